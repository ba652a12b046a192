import { Effect } from "effect"
import * as commands from "../../database/commands.ts"
import { type DatabaseError, invalid, type Validation } from "../../Errors.ts"
import { parse } from "../../model/documents.ts"
import { gather, Refusal } from "../../model/refusal.ts"
import { valueAt } from "../../query/filter/matches.ts"
import { always } from "../../query/filter/predicate.ts"
import { beyond, keysetRefusal, reversed, withTieBreaker } from "../../query/keyset.ts"
import { fromCursor, orderOf, toCursor } from "../../query/pageCursor.ts"
import { projectionSpec } from "../../query/projection.ts"
import { sortSpec } from "../../query/sort.ts"
import { accepted } from "../call.ts"
import type { Call } from "../engine.ts"
import { announce, narrowed } from "../selection.ts"
import { checkRead, QUERY_OPTIONS, ROW_OPTIONS } from "./readOptions.ts"
import { fetchAll } from "./reads.ts"
import { readRows } from "./rows.ts"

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

export const page: (
  call: Call,
  where: unknown,
  options: unknown
) => Effect.Effect<Page<unknown>, Validation | DatabaseError> = Effect.fnUntraced(function* (call, where, options) {
  const reading = yield* checkRead(call, where, options, PAGE_OPTIONS)
  const { given, projection } = reading
  const [start, second] = ["after", "before", "offset"].filter((option) => given[option] !== undefined)
  if (second) return yield* invalid([second], "Give only one of after, before and offset")

  const keys = withTieBreaker(call.layout, reading.sort)
  const noCursors = keysetRefusal(keys)
  if (noCursors && start !== "offset") return yield* accepted<never>(noCursors)
  const order = orderOf(call.layout.collection, keys, reading.options.collation as object | undefined)
  const backward = start === "before"
  const direction = backward ? reversed(keys) : keys
  const values = start === "after" || backward ? fromCursor(order, keys, given[start]) : undefined
  if (values instanceof Refusal) return yield* accepted<never>(gather(undefined, values, start as string))

  const { pageSize, maxPageSize } = call.engine.settings
  const size = Math.min((given.limit as number | undefined) ?? pageSize, maxPageSize)
  const fields = projectionSpec(
    projection,
    noCursors ? [] : keys.map(({ stored }) => stored.replace(/\.\d+(\..*)?$/, ""))
  )
  // One more than the page holds shows whether another follows.
  const window = {
    sort: sortSpec(direction),
    limit: size + 1,
    batchSize: size + 2,
    skip: given.offset ?? 0,
    ...(fields && { projection: fields })
  }
  const selection = narrowed(
    { ...reading, options: { ...reading.options, ...window } },
    values ? beyond(direction, values) : always
  )
  const fetched = yield* fetchAll(call, yield* announce(call, selection))
  const documents = backward ? fetched.slice(0, size).reverse() : fetched.slice(0, size)
  const items = yield* readRows(call, projection, documents, given.onUnreadable)

  const cursorAt = (bytes: Uint8Array | undefined, wanted: boolean): string | undefined => {
    const stored = bytes && wanted && !noCursors ? parse(bytes, false) : undefined
    return (
      stored &&
      toCursor(
        order,
        keys.map((key) => valueAt(stored, key.stored) ?? null)
      )
    )
  }
  const more = fetched.length > size
  const next = cursorAt(documents.at(-1), backward || more)
  const previous = cursorAt(documents[0], backward ? more : start === "after" || Boolean(given.offset))
  const counting = Object.fromEntries(
    Object.entries(reading.options).filter(([option]) => QUERY_OPTIONS.includes(option))
  )
  const total = given.total ? yield* commands.count(call.target, reading.query, counting) : undefined
  return { items, ...(next && { next }), ...(previous && { previous }), ...(total === undefined ? {} : { total }) }
})
