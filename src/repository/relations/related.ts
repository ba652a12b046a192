import { Effect } from "effect"
import { aggregate } from "../../database/commands/aggregation.ts"
import { CurrentTransaction } from "../../database/transaction/openTransaction.ts"
import type { DatabaseError } from "../../Errors.ts"
import { asDoc } from "../../model/bson/values.ts"
import { decodeDocument, parse, unreadable } from "../../model/codec/documents.ts"
import { type Runner, walkEach } from "../../model/codec/syncRunner.ts"
import { crossesList, type Route } from "../../model/plan/paths.ts"
import { isRefusal } from "../../model/refusal.ts"
import { anyStoredForm, hasOtherForms } from "../../query/filter/equality.ts"
import { lift, plainContext } from "../../query/filter/lift.ts"
import { textOrderOf } from "../../query/order/collation.ts"
import { firstOfEach } from "../../query/pipeline/firstOfEach.ts"
import { or, test, under } from "../../query/predicate/predicate.ts"
import { compileSelect, type Projection, projectionSpec, WHOLE } from "../../query/select/projection.ts"
import * as Where from "../../query/Where.ts"
import { type ReadError, runWalk } from "../call.ts"
import { type Call, operationRunner } from "../engine.ts"
import { collect } from "../reads/cursor/fetching.ts"
import { readRows } from "../reads/cursor/rows.ts"
import { openInOrder, sortingOf } from "../reads/cursor/sorted.ts"
import { checkRead, FIND_OPTIONS } from "../reads/options/checkRead.ts"
import { narrowed, traceQuery } from "../selection.ts"
import { idsAt } from "./references.ts"
import type { Link } from "./relationPlan.ts"

/** An id, as the program has it and as the other collection stores it. */
export interface Wanted {
  readonly id: unknown
  readonly stored: unknown
}

/** A document of the target, and the ids by which it belongs to values. */
interface Related {
  readonly row: unknown
  readonly ids: ReadonlyArray<unknown>
}

/** The server's first batch would otherwise end at 101 documents. */
const atOnce = { batchSize: 2 ** 31 - 1 }

/** Whether a declared index can take the server straight to the documents with one id. */
const isIndexed = ({ engine: { model, layout }, theirs }: Link): boolean =>
  (model.options.indexes ?? []).some(({ keys, where, hidden, collation }) => {
    const [path, kind] = Object.entries(keys).find(([key]) => key !== layout.tenant?.name) ?? []
    return path === theirs.keys.join(".") && kind !== "text" && !where && !hidden && !collation
  })

/** A row that `select` made may lack the join field, which is then decoded separately. */
const pairingValues = (
  call: Call,
  { layout }: Projection,
  documents: ReadonlyArray<Uint8Array>
): Effect.Effect<Array<unknown>, DatabaseError> => {
  const readOne = (bytes: Uint8Array, run: Runner): Effect.Effect<unknown, DatabaseError> => {
    const parsed = parse(bytes, false)
    const stored = asDoc(parsed[WHOLE]) ?? parsed
    const value = decodeDocument(layout, stored, { ...run, dropped: { count: 0 } })
    return isRefusal(value) ? Effect.fail(unreadable(layout, stored, value, run)) : Effect.succeed(value)
  }
  return Effect.flatMap(walkEach(documents, readOne, call.engine.services), (results) => Effect.all(results))
}

const fetch = Effect.fnUntraced(function* (call: Call, link: Link, where: unknown, wanted: ReadonlyArray<Wanted>) {
  const { routes, keys } = link.theirs
  const { select, sort = {}, limit, maxTimeMS, readPreference } = link.options
  const reading = yield* checkRead(call, where, { select, sort, maxTimeMS, readPreference }, FIND_OPTIONS)
  const pairing = yield* runWalk(call, () => compileSelect(call.layout, [keys.join(".")]))
  const fields = pairing.paths && projectionSpec(reading.projection, pairing.paths)
  const { projection: _, sort: order, ...passed } = reading.options
  const route = routes[0] as Route
  const stored = wanted.map((each) => each.stored)
  const varied = hasOtherForms(route.node)
  const paired = yield* runWalk(call, (run) => {
    const context = plainContext(run, textOrderOf(call.layout.collation))
    const among = varied
      ? or(wanted.map((each) => anyStoredForm(route.node, each.id, each.stored, context)))
      : test("$in", stored)
    return link.reverse ? or(routes.map((each) => lift(each, among, context))) : under(route.stored, among)
  })
  const options = { ...passed, ...(order ? { sort: order } : {}), ...(fields && { projection: fields }) }
  const selection = yield* traceQuery(call, narrowed({ ...reading, options }, paired))

  // Up to MongoDB 7.0, a transaction cannot join a sharded collection.
  const canJoin = call.layout.shardKey === undefined || (yield* CurrentTransaction) === undefined
  // The server can apply the limit for each id only when sorting by stored values. Otherwise it is applied in memory.
  const limited =
    typeof limit === "number" && canJoin && !varied && (yield* sortingOf(call, selection)).stages === undefined
  const documents = yield* collect(
    limited
      ? aggregate(
          call.target,
          firstOfEach({
            collection: call.layout.collection,
            all: selection.query,
            each: reading.query,
            path: route.stored,
            ids: stored,
            sort: order,
            limit,
            fields,
            shared: routes.some(crossesList),
            indexed: isIndexed(link)
          }),
          { ...passed, ...atOnce }
        )
      : openInOrder(call, { ...selection, options: { ...options, ...atOnce } })
  )
  const rows = yield* readRows(call, reading.projection, documents)
  const holders = select === undefined ? rows : yield* pairingValues(call, pairing, documents)
  return rows.map((row, at): Related => ({ row, ids: idsAt(holders[at], keys) }))
})

/** The target's documents for some ids, in one query. To its middleware, this is a `find`. */
export const findRelated = (link: Link, wanted: ReadonlyArray<Wanted>): Effect.Effect<Array<Related>, ReadError> => {
  const { where } = link.options
  const byIds = { [link.theirs.keys.join(".")]: Where.in(wanted.map(({ id }) => id)) }
  const perform = operationRunner(link.engine, "find", "read")
  return perform({ filter: where === undefined ? byIds : Where.and(byIds, where) }, (call) =>
    fetch(call, link, where ?? Where.all, wanted)
  )
}
