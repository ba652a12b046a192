import { Effect, Schema } from "effect"
import { BSON } from "mongodb"
import * as commands from "../../database/commands/commands.ts"
import { type DatabaseError, invalid, type Validation } from "../../Errors.ts"
import type { Doc } from "../../model/bson/values.ts"
import { parse } from "../../model/codec/documents.ts"
import { planOf } from "../../model/derive/derivePlan.ts"
import { routeToSelf } from "../../model/plan/paths.ts"
import { gather, isRefusal } from "../../model/refusal.ts"
import { geoNear } from "../../query/filter/geo.ts"
import { beyond, keysetRefusal, reversed, withTieBreaker } from "../../query/pagination/keyset.ts"
import { fromCursor, orderOf, toCursor } from "../../query/pagination/pageCursor.ts"
import { storedAt } from "../../query/predicate/matches.ts"
import { always } from "../../query/predicate/predicate.ts"
import { toMongo } from "../../query/predicate/toMongo.ts"
import { projectionSpec } from "../../query/select/projection.ts"
import { type SortKey, sortSpec } from "../../query/sort.ts"
import { orValidation } from "../call.ts"
import type { Call } from "../engine.ts"
import { filterParts, type Method, orAll, readMethod } from "../method.ts"
import { loadRelations } from "../relations/relations.ts"
import { acceptingSpecs } from "../relations/specs.ts"
import { narrowed, traceQuery } from "../selection.ts"
import { collect, fetchAll } from "./cursor/fetching.ts"
import { readRows } from "./cursor/rows.ts"
import { KEYS, keyPath, openSorted, sortingOf } from "./cursor/sorted.ts"
import { checkRead, QUERY_OPTIONS, type Reading, ROW_OPTIONS } from "./options/checkRead.ts"

/** One page of results. */
export interface Page<A> {
  readonly items: Array<A>
  /** Pass it as `after` for the page that follows. Absent on the last page. */
  readonly next?: string
  /** Pass it as `before` for the page that comes before. Absent on the first page. */
  readonly previous?: string
  /** How many documents match the filter, if `total: true` asked for it. */
  readonly total?: number
}

const PAGE_OPTIONS = [...ROW_OPTIONS, "limit", "after", "before", "offset", "total"]

/** A document of a page, and what holds its sort values. */
interface Row {
  readonly bytes: Uint8Array
  readonly keys: () => Doc
}

const distanceKey: SortKey = {
  path: "distance",
  routes: [routeToSelf(planOf(Schema.Finite.ast))],
  stored: keyPath(0),
  direction: 1
}

/** Without a sort, `Where.near` gives the nearest first, unless the cursor given is one for the order by id. */
const orderFor = (
  call: Call,
  reading: Reading,
  cursor: unknown
): { readonly keys: ReadonlyArray<SortKey>; readonly order: string } => {
  const by = (sort: ReadonlyArray<SortKey>): ReturnType<typeof orderFor> => {
    const keys = withTieBreaker(call.layout, sort)
    return { keys, order: orderOf(call.layout.collection, keys, reading.options.collation as object | undefined) }
  }
  const usual = by(reading.sort)
  return reading.nearest && isRefusal(fromCursor(usual.order, usual.keys, cursor)) ? by([distanceKey]) : usual
}

/** The computed sort keys come back beside the document, not in it, so that they are not decoded as its fields. */
const fetchComputed = (
  call: Call,
  stages: ReadonlyArray<Doc>,
  window: Doc
): Effect.Effect<ReadonlyArray<Row>, Validation | DatabaseError> => {
  const apart = [{ $replaceWith: { row: "$$ROOT", [KEYS]: `$${KEYS}` } }, { $unset: `row.${KEYS}` }]
  return Effect.map(collect(openSorted(call, stages, window, apart)), (found) =>
    found.map((both) => {
      const [[, , , at, length] = [0, 0, 0, 0, 0]] = BSON.onDemand.parseToElements(both, 0)
      const keys = (): Doc => {
        const { row, ...computed } = parse(both, false)
        return { ...(row as Doc), ...computed }
      }
      return { bytes: both.subarray(at, at + length), keys }
    })
  )
}

const fetchPage: (
  call: Call,
  where: unknown,
  options: unknown
) => Effect.Effect<Page<unknown>, Validation | DatabaseError> = Effect.fnUntraced(function* (call, where, options) {
  const reading = yield* checkRead(call, orAll(where), options, PAGE_OPTIONS)
  const { given, nearest } = reading
  const [start, second] = ["after", "before", "offset"].filter((option) => given[option] !== undefined)
  if (second) return yield* invalid([second], "Give only one of after, before and offset")

  const backward = start === "before"
  const { keys, order } = orderFor(call, reading, given.after ?? given.before)
  const noCursors = keysetRefusal(keys)
  if (noCursors && start !== "offset") return yield* orValidation<never>(noCursors)
  const values = start === "after" || backward ? fromCursor(order, keys, given[start]) : undefined
  if (isRefusal(values)) return yield* orValidation<never>(gather(undefined, values, start as string))

  const { keys: sent, stages } =
    nearest && keys[0] === distanceKey
      ? { keys, stages: geoNear(narrowed(reading, nearest).query, keyPath(0)).slice(0, 1) }
      : yield* sortingOf(call, reading, keys)
  const direction = backward ? reversed(sent) : sent
  const further = values
    ? beyond(
        direction,
        values.map((value, at) => value ?? (sent[at] === keys[at] ? null : (keys[at]?.computed?.gap ?? null)))
      )
    : always
  const { pageSize, maxPageSize } = call.engine.settings
  const size = Math.min((given.limit as number | undefined) ?? pageSize, maxPageSize)
  const projection = stages ? { ...reading.projection, paths: undefined } : reading.projection
  const fields = projectionSpec(
    projection,
    noCursors ? [] : keys.map(({ stored }) => stored.replace(/\.\d+(\..*)?$/, ""))
  )
  // One more than the page holds shows whether another follows.
  const window = {
    ...reading.options,
    sort: sortSpec(direction),
    limit: size + 1,
    batchSize: size + 2,
    skip: given.offset ?? 0,
    ...(fields && { projection: fields })
  }
  const selection = yield* traceQuery(call, stages ? reading : narrowed({ ...reading, options: window }, further))
  const fetched = stages
    ? yield* fetchComputed(call, [...stages, { $match: toMongo(further) }], window)
    : (yield* fetchAll(call.target, selection.query, selection.options)).map(
        (bytes): Row => ({ bytes, keys: () => parse(bytes, false) })
      )
  const rows = backward ? fetched.slice(0, size).reverse() : fetched.slice(0, size)
  const items = yield* readRows(
    call,
    projection,
    rows.map(({ bytes }) => bytes),
    given.onUnreadable
  )

  const cursorAt = (row: Row | undefined, wanted: boolean): string | undefined => {
    const stored = wanted && !noCursors ? row?.keys() : undefined
    return (
      stored &&
      toCursor(
        order,
        keys.map(
          (key, at) => storedAt(stored, (key.computed?.gap === undefined ? (sent[at] as SortKey) : key).stored) ?? null
        )
      )
    )
  }
  const more = fetched.length > size
  const next = cursorAt(rows.at(-1), backward || more)
  const previous = cursorAt(rows[0], backward ? more : start === "after" || Boolean(given.offset))
  const counting = Object.fromEntries(
    Object.entries(reading.options).filter(([option]) => QUERY_OPTIONS.includes(option))
  )
  const total = given.total ? yield* commands.count(call.target, reading.query, counting) : undefined
  return { items, ...(next && { next }), ...(previous && { previous }), ...(total === undefined ? {} : { total }) }
})

export const page: Method = acceptingSpecs(readMethod("page", { parts: filterParts, handle: fetchPage }), {
  parts: ["sort", "limit"],
  populate: (links, found: Page<unknown>) =>
    Effect.map(loadRelations(links, found.items), (items) => ({ ...found, items }))
})
