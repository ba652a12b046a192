import { Array as Arr, Effect } from "effect"
import { MAX_BATCH_COUNT } from "../../database/batching.ts"
import { idArgument } from "../../model/codec/documents.ts"
import { walkEach } from "../../model/codec/syncRunner.ts"
import type { Layout } from "../../model/plan/layout.ts"
import { and, or } from "../../query/predicate/predicate.ts"
import * as Where from "../../query/Where.ts"
import type { ReadError } from "../call.ts"
import type { Call } from "../engine.ts"
import { expectArray, inputsOf, type Method, readMethod } from "../method.ts"
import { batchScopeOf, hasId, selectionOf, traceQuery } from "../selection.ts"
import { lookUp } from "./cursor/batchedLookup.ts"
import { readRows, wholeValues } from "./cursor/rows.ts"

const idsOf = (given: unknown, layout: Layout): ReadonlyArray<unknown> =>
  inputsOf(given).map((id) => idArgument(layout, id))

/** Each id is looked up as by `findById`, so the two agree on collations and stored forms. The lookups share a query. */
const findValues: (call: Call, ids: unknown) => Effect.Effect<Array<unknown>, ReadError> = Effect.fnUntraced(
  function* (call, ids) {
    yield* expectArray(ids)
    const tests = yield* walkEach(idsOf(ids, call.layout), (id, run) => hasId(call, id, run), call.engine.services)
    const wellFormed = tests.filter((test) => test !== undefined)
    const scope = batchScopeOf(call)
    const values: Array<unknown> = []
    for (const chunk of Arr.chunksOf(wellFormed, MAX_BATCH_COUNT)) {
      yield* traceQuery(call, selectionOf(and([or(chunk), scope.predicate])))
      const found = yield* Effect.forEach(chunk, (id) => lookUp(call.target, scope, id), { concurrency: "unbounded" })
      const documents = found.filter((bytes) => bytes !== undefined)
      values.push(...(yield* readRows(call, wholeValues(call.layout), documents)))
    }
    return values
  }
)

export const findByIds: Method = readMethod("find", {
  parts: ([ids], layout) => ({ filter: { [layout.id.name]: Where.in(idsOf(ids, layout)) } }),
  handle: findValues
})
