// The part of a plan that makes a collection a time series or a capped one, and keeps its settings as they are declared.

import type { ListedOptions } from "../database/commands/catalog.ts"
import { layoutFor, type Model } from "../model/definition.ts"
import type { Layout } from "../model/plan/layout.ts"
import { settingChanges, spellLimits, wrongKind } from "../repository/setup/collectionKind.ts"
import { type Step, withAction } from "./steps.ts"

/** What a step that creates the model's collection calls it. */
export const describeKind = ({ timeseries, capped }: Layout): string => {
  if (capped) return `the collection, capped at ${spellLimits(capped)}`
  if (timeseries === undefined) return "the collection"
  const { time, meta, granularity, expireAfterSeconds } = timeseries
  const traits = [
    `time ${time.name}`,
    meta && `meta ${meta.name}`,
    granularity && `granularity ${granularity}`,
    expireAfterSeconds !== undefined && `expiry after ${expireAfterSeconds} s`
  ]
  return `the time series (${traits.filter(Boolean).join(", ")})`
}

/** The steps and the obstacles for a collection that exists. */
export const kindSteps = (
  model: Model,
  listed: ListedOptions
): { readonly steps: ReadonlyArray<Step>; readonly obstacles: ReadonlyArray<string> } => {
  const layout = layoutFor(model)
  const fault = wrongKind(layout, listed)
  if (fault) return { steps: [], obstacles: [fault] }
  const all = settingChanges(layout, listed)
  return {
    // These share the tag of the other changes in place, so that a program's switch over the tags stays exhaustive.
    steps: all.flatMap(({ summary, reason, loss, changes }) =>
      changes
        ? withAction(
            {
              _tag: "ChangeIndex",
              collection: model.collection,
              summary,
              reason: loss ? `${reason}. ${loss}` : reason
            },
            { kind: "settings", model, changes }
          )
        : []
    ),
    obstacles: all.flatMap(({ reason, changes }) => (changes ? [] : reason))
  }
}
