// How a pipeline begins: its first filters, a search, and the scope of its repository.

import type { CollationOptions } from "mongodb"
import { asDoc, type Doc } from "../../model/bson/values.ts"
import type { Runner } from "../../model/codec/syncRunner.ts"
import type { Layout } from "../../model/plan/layout.ts"
import { gather, isRefusal, type Refusal } from "../../model/refusal.ts"
import { compileFilter } from "../filter/filter.ts"
import { isNear } from "../filter/geo.ts"
import { and, type Predicate, raw } from "../predicate/predicate.ts"
import { toMongo } from "../predicate/toMongo.ts"
import { keyIn } from "./reshaping.ts"
import type { Stage } from "./stages.ts"

/** The documents that a pipeline, or one of its joins, may read. */
export interface Source {
  readonly layout: Layout
  readonly scope: Predicate
  /** That of the call, or else of the model that the pipeline starts from. It holds in joins too. */
  readonly collation: CollationOptions | undefined
  /** The scope of the repository that a join names. */
  readonly scopeOf: (join: Stage) => Predicate
  /** Whether it is joined to a pipeline that has a scope. */
  readonly insideScope?: boolean
  /** Whether the stages are in a branch of a facet, at any depth. */
  readonly insideFacet?: boolean
}

export const hasText = (filter: Doc): boolean => keyIn(filter, ["$text"]) !== undefined

export const matching = (predicate: Predicate): ReadonlyArray<Doc> => {
  const query = toMongo(predicate)
  return Object.keys(query).length === 0 ? [] : [{ $match: query }]
}

/** The key of the stamp, if a record at the top of the model would read it as one of its entries. */
export const stampsIn = ({ stamp, upgrades, documents }: Layout): ReadonlyArray<string> =>
  stamp && upgrades.length > 0 && documents.some(({ rest, inline }) => rest.length > 0 || inline) ? [stamp.name] : []

export const unstamp = (layout: Layout): ReadonlyArray<Doc> => stampsIn(layout).map(($unset) => ({ $unset }))

/** A raw stage that has to stay the first, with the scope inside it if it takes a filter, and else directly after it. */
export const scopeAround = (stage: Doc, scope: Predicate): ReadonlyArray<Doc> => {
  const within = (filter: unknown): Doc => toMongo(and([raw(asDoc(filter) ?? { $and: [filter] }), scope]))
  const near = asDoc(stage.$geoNear)
  if (near) return [{ $geoNear: { ...near, query: within(near.query ?? {}) } }]
  return stage.$match === undefined ? [stage, ...matching(scope)] : [{ $match: within(stage.$match) }]
}

/** The `match` stages that open a pipeline. */
interface Opening {
  readonly length: number
  /** Those of their filters that are sound, without the scope. */
  readonly filter: Predicate
  readonly refusal: Refusal | undefined
}

export const openingOf = (
  { layout, collation, insideFacet }: Pick<Source, "layout" | "collation" | "insideFacet">,
  all: ReadonlyArray<Stage>,
  run: Runner
): Opening => {
  const found = all.findIndex(({ name }) => name !== "match")
  const leading = (found === -1 ? all : all.slice(0, found)).map(({ args }) => args[0])
  const searchesText = leading.some((where) => {
    const filter = compileFilter(layout, where, run)
    return !isRefusal(filter) && hasText(filter.query)
  })
  const filters: Array<Predicate> = []
  let refusal: Refusal | undefined
  for (const [at, where] of leading.entries()) {
    // The server orders by one distance, and by none beside a text search or inside a facet.
    const ordering = !searchesText && !insideFacet && !isNear(toMongo(and(filters)))
    const filter = compileFilter(layout, where, run, { ordering, collation })
    if (isRefusal(filter)) refusal = gather(refusal, filter, at, "match")
    else filters.push(filter.predicate)
  }
  return { length: leading.length, filter: and(filters), refusal }
}
