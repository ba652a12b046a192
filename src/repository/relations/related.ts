import { Effect } from "effect"
import { aggregate } from "../../database/aggregation.ts"
import type { DatabaseError, Validation } from "../../Errors.ts"
import { decode, parse, unreadable } from "../../model/documents.ts"
import { Refusal } from "../../model/refusal.ts"
import { crossesList, type Route } from "../../model/routes.ts"
import { type Run, walkEach } from "../../model/run.ts"
import { asDoc, type Doc } from "../../model/values.ts"
import { lift } from "../../query/filter/along.ts"
import { or, test, under } from "../../query/filter/predicate.ts"
import { firstOfEach } from "../../query/firstOfEach.ts"
import { compileSelect, type Projection, projectionSpec, WHOLE } from "../../query/projection.ts"
import * as Where from "../../query/Where.ts"
import { walk } from "../call.ts"
import { type Call, performer } from "../engine.ts"
import { drain, fetchAll } from "../reads/fetching.ts"
import { checkRead, FIND_OPTIONS } from "../reads/readOptions.ts"
import { readRows } from "../reads/rows.ts"
import { announce, narrowed } from "../selection.ts"
import { idsAt } from "./references.ts"
import type { Link } from "./relationPlan.ts"

type Failure = Validation | DatabaseError

/** An id, as the program has it and as the other collection stores it. */
export interface Wanted {
  readonly id: unknown
  readonly stored: unknown
}

/** A document of the target, and the ids by which it belongs to values. */
export interface Related {
  readonly row: unknown
  readonly ids: ReadonlyArray<unknown>
}

/** The server's first batch would otherwise end at 101 documents. */
const atOnce = { batchSize: 2 ** 31 - 1 }

const aggregated = (call: Call, stages: Array<Doc>, options: Doc): Effect.Effect<Array<Uint8Array>, Failure> => {
  const batches: Array<ReadonlyArray<Uint8Array>> = []
  return Effect.map(
    drain(aggregate(call.target, stages, options), (batch) => Effect.sync(() => batches.push(batch))),
    () => batches.flat()
  )
}

/** Whether a declared index can take the server straight to the documents with one id. */
const isIndexed = ({ engine: { model, layout }, theirs }: Link): boolean =>
  (model.options.indexes ?? []).some(({ keys, where, hidden, collation }) => {
    const [path, kind] = Object.entries(keys).find(([key]) => key !== layout.tenant?.name) ?? []
    return path === theirs.keys.join(".") && kind !== "text" && !where && !hidden && !collation
  })

/** A row that `select` made may lack the field that pairs it, which is then read apart. */
const pairingValues = (
  call: Call,
  { layout }: Projection,
  documents: ReadonlyArray<Uint8Array>
): Effect.Effect<Array<unknown>, DatabaseError> => {
  const readOne = (bytes: Uint8Array, run: Run): Effect.Effect<unknown, DatabaseError> => {
    const parsed = parse(bytes, false)
    const stored = asDoc(parsed[WHOLE]) ?? parsed
    const value = decode(layout, stored, { ...run, dropped: { count: 0 } })
    return value instanceof Refusal ? Effect.fail(unreadable(layout, stored, value, run)) : Effect.succeed(value)
  }
  return Effect.flatMap(walkEach(documents, readOne, call.engine.services), (results) => Effect.all(results))
}

const fetch = Effect.fnUntraced(function* (call: Call, link: Link, where: unknown, stored: ReadonlyArray<unknown>) {
  const { routes, keys } = link.theirs
  const { select, sort = {}, limit, maxTimeMS, readPreference } = link.options
  const reading = yield* checkRead(call, where, { select, sort, maxTimeMS, readPreference }, FIND_OPTIONS)
  const pairing = yield* walk(call, () => compileSelect(call.layout, [keys.join(".")]))
  const fields = pairing.paths && projectionSpec(reading.projection, pairing.paths)
  const { projection: _, sort: order, ...passed } = reading.options
  const route = routes[0] as Route
  const among = test("$in", stored)
  const paired = yield* walk(call, (run) =>
    link.reverse ? or(routes.map((each) => lift(each, among, run))) : under(route.stored, among)
  )
  const options = { ...passed, ...(order ? { sort: order } : {}), ...(fields && { projection: fields }) }
  const selection = yield* announce(call, narrowed({ ...reading, options }, paired))

  const documents = yield* typeof limit === "number"
    ? aggregated(
        call,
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
    : fetchAll(call.target, selection.query, { ...options, ...atOnce })
  const rows = yield* readRows(call, reading.projection, documents)
  const holders = select === undefined ? rows : yield* pairingValues(call, pairing, documents)
  return rows.map((row, at): Related => ({ row, ids: idsAt(holders[at], keys) }))
})

/** The target's documents for some ids, in one query. To its middleware, this is a `find`. */
export const findRelated = (link: Link, wanted: ReadonlyArray<Wanted>): Effect.Effect<Array<Related>, Failure> => {
  const { where } = link.options
  const byIds = { [link.theirs.keys.join(".")]: Where.in(wanted.map(({ id }) => id)) }
  const perform = performer(link.engine, "find", "read")
  return perform({ filter: where === undefined ? byIds : Where.and(byIds, where) }, (call) =>
    fetch(
      call,
      link,
      where ?? Where.all,
      wanted.map(({ stored }) => stored)
    )
  )
}
