import { Effect } from "effect"
import { shapeOf } from "../../database/telemetry.ts"
import type { DatabaseError, NotFound } from "../../Errors.ts"
import { walkOnce } from "../../model/codec/syncRunner.ts"
import { and } from "../../query/predicate/predicate.ts"
import { toMongo } from "../../query/predicate/toMongo.ts"
import { narrowErrors, notFound } from "../call.ts"
import type { Call, Engine } from "../engine.ts"
import { acceptingDriverIds, idParts, type Method, optional, readMethod } from "../method.ts"
import { hasId, scopeOfCall, selectionOf, traceQuery, withId } from "../selection.ts"
import { type BatchScope, batchScopeOf, lookUp } from "./cursor/batching.ts"
import { readRows, wholeValues } from "./cursor/rows.ts"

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

const findValue = (call: Call, id: unknown): Effect.Effect<unknown, NotFound | DatabaseError> =>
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
          call.operation.checkPlan
            ? Effect.andThen(traceQuery(call, selectionOf(and([identified, scope.predicate]))), lookup)
            : lookup
        ),
        (bytes): Effect.Effect<unknown, NotFound | DatabaseError> =>
          bytes
            ? Effect.map(readRows(call, wholeValues(call.layout), [bytes]), (rows) => rows[0])
            : Effect.fail(notFound(call, id))
      )
    }
  )

export const findById: Method = acceptingDriverIds(readMethod("findById", { parts: idParts, handle: findValue }))

export const findByIdOption: Method = optional(findById)
