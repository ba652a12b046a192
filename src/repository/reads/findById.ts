import { Effect } from "effect"
import type { DatabaseError, NotFound } from "../../Errors.ts"
import { walkThen } from "../../model/codec/syncRunner.ts"
import { and } from "../../query/predicate/predicate.ts"
import { narrowErrors, notFound } from "../call.ts"
import type { Call } from "../engine.ts"
import { acceptingDriverIds, idParts, type Method, optional, readMethod } from "../method.ts"
import { batchScopeOf, hasId, selectionOf, traceQuery } from "../selection.ts"
import { aloneBy, lookUp } from "./cursor/batchedLookup.ts"
import { readOne, wholeValues } from "./cursor/rows.ts"

type Found = Effect.Effect<unknown, NotFound | DatabaseError>

const findValue = (call: Call, id: unknown): Found =>
  walkThen(
    (run) => hasId(call, id, run),
    call.engine.services,
    (identified): Found => {
      if (identified === undefined) return Effect.fail(notFound(call, id))
      const scope = batchScopeOf(call)
      const lookup = (call.engine.settings.batching ? lookUp : aloneBy)(call.target, scope, identified)
      return Effect.flatMap(
        narrowErrors<Uint8Array | undefined, NotFound | DatabaseError, never>(
          call,
          call.span || call.operation.checkPlan
            ? Effect.andThen(traceQuery(call, selectionOf(and([identified, scope.predicate]))), lookup)
            : lookup
        ),
        (bytes): Found => (bytes ? readOne(call, wholeValues(call.layout), bytes) : Effect.fail(notFound(call, id)))
      )
    }
  )

export const findById: Method = acceptingDriverIds(readMethod("findById", { parts: idParts, handle: findValue }))

export const findByIdOption: Method = optional(findById)
