// Helpers that every repository method uses to check its input and to turn refusals into errors.

import { Effect } from "effect"
import {
  type Conflict,
  type DatabaseError,
  databaseError,
  invalid,
  isDatabaseError,
  isNotFound,
  NotFound,
  Validation
} from "../Errors.ts"
import { type Doc, isPlain } from "../model/bson/values.ts"
import { type Runner, walkThen } from "../model/codec/syncRunner.ts"
import { isRefusal, type Refusal, refuse } from "../model/refusal.ts"
import type { Call } from "./engine.ts"
import type { Operation } from "./middleware/operation.ts"

export const orValidation = <A>(result: A | Refusal): Effect.Effect<A, Validation> =>
  isRefusal(result) ? Effect.fail(new Validation({ issues: result.issues })) : Effect.succeed(result)

/** Runs synchronous codec work with the schema's services (see syncRunner.ts). A `Refusal` fails as `Validation`. */
export const runWalk = <A>({ engine }: Call, job: (run: Runner) => A | Refusal): Effect.Effect<A, Validation> =>
  walkThen(job, engine.services, orValidation)

/** Options of Mongoose and the driver, and what to write instead. */
const HABITS: ReadonlyMap<string, string> = new Map([
  [
    "populate",
    "Relations go in a specification, Spec.make(model, { populate }), or are loaded afterwards by Populate.many"
  ],
  ["new", 'Unknown option. An update gives the new value. For the old one, pass returning: "before"'],
  ["upsert", "Unknown option. Use the method upsert(where, { create, update })"],
  ["arrayFilters", "Unknown option. To change elements of an array, use Update.elements(test, change)"],
  ["runValidators", "Unknown option. Every write is validated, so leave it out"],
  ["lean", "Unknown option. Every read gives plain data, so leave it out"],
  ["session", "Unknown option. A call inside Transaction.run joins the transaction by itself"]
])

/** Refuses an unknown option, so that a misspelt one is not silently ignored. */
export const knownOptions = (options: unknown, known: ReadonlyArray<string>): Doc | Refusal => {
  if (options === undefined) return {}
  if (!isPlain(options)) return refuse("Expected an object of options")
  const stray = Object.keys(options).find((key) => !known.includes(key))
  if (stray === undefined) return options
  return refuse(HABITS.get(stray) ?? `Unknown option. The options here are ${known.join(", ")}`, [stray])
}

const BY_FILTER: ReadonlyArray<Operation["name"]> = [
  "findOne",
  "updateOne",
  "deleteOne",
  "upsert",
  "updateMany",
  "deleteMany"
]

export const notFound = ({ layout, operation }: Call, id?: unknown): NotFound =>
  new NotFound({ collection: layout.collection, ...(BY_FILTER.includes(operation.name) ? {} : { id }) })

/** For a method whose input cannot be at fault, and whose type therefore lists neither `Validation` nor `Conflict`. */
export const narrowErrors = <A, E extends NotFound | DatabaseError, R>(
  { layout }: Call,
  effect: Effect.Effect<A, E | Validation | Conflict, R>
): Effect.Effect<A, E | DatabaseError, R> =>
  Effect.mapErrorEager(effect, (error) =>
    isNotFound(error) || isDatabaseError(error)
      ? error
      : databaseError("CommandFailed", error.message, layout.collection)
  )

/** What any read can fail with. */
export type ReadError = Validation | DatabaseError

/** An option that is true, false or left out. */
export const booleanOption = (name: string, given: unknown, otherwise: boolean): Effect.Effect<boolean, Validation> =>
  given === undefined || typeof given === "boolean"
    ? Effect.succeed(given ?? otherwise)
    : Effect.fail(invalid([name], "Expected true or false"))
