// A write by filter must find the same documents by every route, and with every option.
import { Effect } from "effect"
import type { Check } from "../cases.ts"
import { collations } from "../draw/worlds.ts"
import { onlyOutcome, type Stage } from "./stage.ts"

export interface Variation {
  readonly name: string
  readonly check: Check
  /** What the check takes for the repository. */
  readonly repository: (stage: Stage) => Effect.Effect<any, unknown, any>
}

const limits = { hint: "_id_", maxTimeMS: 60_000 }

/** The methods that a check calls, with these options. */
const routes: Record<string, (stage: Stage, options: object) => Effect.Effect<object, unknown, any>> = {
  direct: ({ repository }, options) =>
    Effect.succeed({
      updateMany: (where, patch) => repository.updateMany(where, patch, { ...options, ...limits }),
      deleteMany: (where) => repository.deleteMany(where, { ...options, ...limits }),
      upsert: (where, change) => repository.upsert(where, change, { ...options, ...limits })
    }),
  checked: ({ beforeHook, repository }, options) =>
    Effect.map(beforeHook, (hooked) => ({
      updateMany: (where, patch) => hooked.updateMany(where, patch, options),
      deleteMany: (where) => hooked.deleteMany(where, options),
      upsert: (where, change) => onlyOutcome(repository.bulk([{ upsert: where, ...change, ...options }]))
    }))
}

const BY_FILTER = ["updateMany", "deleteMany", "upsert"]

/** The check as it was drawn, and for a write by filter its other forms. */
export const variationsOf = (check: Check): ReadonlyArray<Variation> => [
  { name: "", check, repository: ({ repository }) => Effect.succeed(repository) },
  ...(BY_FILTER.includes(check.op) ? Object.entries(routes) : []).flatMap(([route, methods]) =>
    [undefined, collations[0]].map((collation) => ({
      name: `${route}${collation ? ", collated" : ""}: `,
      check: collation ? { ...check, collation } : check,
      repository: (stage: Stage) => methods(stage, collation ? { collation } : {})
    }))
  )
]
