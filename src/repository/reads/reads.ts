import { Effect, type Scope } from "effect"
import * as commands from "../../database/commands/commands.ts"
import { shapeOf } from "../../database/telemetry.ts"
import { type DatabaseError, invalid, type NotFound, type Validation } from "../../Errors.ts"
import { walkOnce } from "../../model/codec/syncRunner.ts"
import { and } from "../../query/predicate/predicate.ts"
import { toMongo } from "../../query/predicate/toMongo.ts"
import { narrowErrors, notFound } from "../call.ts"
import type { Call, Engine } from "../engine.ts"
import type { Explanation } from "../middleware/operation.ts"
import {
  anyMatch,
  byId,
  explain as explainSelection,
  hasId,
  type Selection,
  scopeOfCall,
  withId
} from "../selection.ts"
import { type BatchScope, batchScopeOf, lookUp } from "./cursor/batching.ts"
import * as fetching from "./cursor/fetching.ts"
import { readRows, wholeValues } from "./cursor/rows.ts"
import { mayBeComputed, openInOrder } from "./cursor/sorted.ts"
import { FIND_OPTIONS, prepareRead, QUERY_OPTIONS, type Reading, ROW_OPTIONS } from "./options/checkRead.ts"

type Failure = Validation | DatabaseError

/** Calls `each` with every batch of a query, and closes its cursor. */
export const eachBatch = <E>(
  call: Call,
  { query, options }: Selection,
  each: (batch: ReadonlyArray<Uint8Array>) => Effect.Effect<unknown, E>
): Effect.Effect<void, E | Failure> => fetching.drain(commands.find(call.target, query, options), each)

export const fetchAll = (call: Call, { query, options }: Selection): Effect.Effect<Array<Uint8Array>, Failure> =>
  fetching.fetchAll(call.target, query, options)

interface ById extends BatchScope {
  /** The query as a span shows it. */
  readonly shape: string
}

const unnarrowed = new WeakMap<Engine, ById>()

/** It is the same for every call that no middleware has narrowed. */
const scopeById = (call: Call): ById => {
  const constant = call.scope === call.engine.base
  const known = constant ? unnarrowed.get(call.engine) : undefined
  if (known) return known
  const predicate = scopeOfCall(call)
  const scope = { ...batchScopeOf(predicate), shape: shapeOf(toMongo(and([withId(0), predicate]))) }
  if (constant) unnarrowed.set(call.engine, scope)
  return scope
}

export const findById = (call: Call, id: unknown): Effect.Effect<unknown, NotFound | DatabaseError> =>
  Effect.flatMap(
    walkOnce((run) => hasId(call, id, run), call.engine.services),
    (identified): Effect.Effect<unknown, NotFound | DatabaseError> => {
      if (identified === undefined) return Effect.fail(notFound(call, id))
      const scope = scopeById(call)
      call.span.attribute("db.query.text", scope.shape)
      const lookup = lookUp(call.target, scope, identified)
      return Effect.flatMap(
        narrowErrors<Uint8Array | undefined, NotFound | DatabaseError, never>(
          call,
          call.operation.checkPlan ? Effect.andThen(byId(call, id), lookup) : lookup
        ),
        (bytes): Effect.Effect<unknown, NotFound | DatabaseError> =>
          bytes
            ? Effect.map(readRows(call, wholeValues(call.layout), [bytes]), (rows) => rows[0])
            : Effect.fail(notFound(call, id))
      )
    }
  )

const rowsOf = (call: Call, reading: Reading): Effect.Effect<Array<unknown>, Failure> => {
  // To the server, a limit of 0 means none.
  if (reading.options.limit === 0) return Effect.succeed([])
  const batches: Array<Array<unknown>> = []
  const collect = (batch: ReadonlyArray<Uint8Array>): Effect.Effect<unknown, DatabaseError> =>
    Effect.map(readRows(call, reading.projection, batch, reading.given.onUnreadable), (rows) => batches.push(rows))
  return Effect.map(fetching.drain(openInOrder(call, reading, fetching.readingAhead), collect), () => batches.flat())
}

export const find = (call: Call, where: unknown, options: unknown): Effect.Effect<Array<unknown>, Failure> =>
  Effect.flatMap(prepareRead(call, where, options, FIND_OPTIONS), (reading) => rowsOf(call, reading))

const ONE_OPTIONS = [...ROW_OPTIONS.filter((option) => option !== "onUnreadable"), "skip", "single"]

export const findOne: (call: Call, where: unknown, options: unknown) => Effect.Effect<unknown, NotFound | Failure> =
  Effect.fnUntraced(function* (call, where, options) {
    const reading = yield* prepareRead(call, where, options, ONE_OPTIONS)
    const found =
      reading.given.single || mayBeComputed(reading)
        ? yield* fetching.collect(
            openInOrder(call, { ...reading, options: { ...reading.options, limit: reading.given.single ? 2 : 1 } })
          )
        : [yield* commands.findOne(call.target, reading.query, reading.options)].filter((bytes) => bytes !== undefined)
    if (found.length === 0) return yield* notFound(call)
    if (found.length > 1) return yield* invalid(["single"], "More than one document matches the filter")
    return (yield* readRows(call, reading.projection, found))[0]
  })

/** The next rows of a query; none at the end. */
export const openRows: (
  call: Call,
  where: unknown,
  options: unknown
) => Effect.Effect<Effect.Effect<ReadonlyArray<unknown>, Failure>, Failure, Scope.Scope> = Effect.fnUntraced(
  function* (call, where, options) {
    const reading = yield* prepareRead(call, where, options, FIND_OPTIONS)
    if (reading.options.limit === 0) return Effect.succeed([])
    const next = yield* openInOrder(call, reading, fetching.readingAhead)
    const pull: Effect.Effect<ReadonlyArray<unknown>, Failure> = Effect.flatMap(next, (batch) =>
      Effect.flatMap(readRows(call, reading.projection, batch, reading.given.onUnreadable), (rows) =>
        rows.length === 0 && batch.length > 0 ? pull : Effect.succeed(rows)
      )
    )
    return pull
  }
)

export const count = (call: Call, where: unknown, options: unknown): Effect.Effect<number, Failure> =>
  Effect.flatMap(prepareRead(call, where, options, QUERY_OPTIONS), (reading) =>
    commands.count(call.target, reading.query, reading.options)
  )

export const exists = (call: Call, where: unknown, options: unknown): Effect.Effect<boolean, Failure> =>
  Effect.flatMap(prepareRead(call, where, options, QUERY_OPTIONS), (reading) => anyMatch(call, reading))

export const explain = (call: Call, where: unknown, options: unknown): Effect.Effect<Explanation, Failure> =>
  Effect.flatMap(prepareRead(call, where, options, FIND_OPTIONS), (reading) =>
    explainSelection(call, reading, reading.options.limit === 0 ? "queryPlanner" : "executionStats")
  )
