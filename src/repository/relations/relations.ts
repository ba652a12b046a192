import { Effect, Stream } from "effect"
import { type DatabaseError, invalid, NotFound, type Validation } from "../../Errors.ts"
import { withinDepth } from "../../model/bson/limits.ts"
import { type Doc, fingerprint, isRecordLike, own } from "../../model/bson/values.ts"
import { encode } from "../../model/codec/encode.ts"
import { unchecked, walkEach } from "../../model/codec/syncRunner.ts"
import { issuePath, type Route } from "../../model/plan/paths.ts"
import { gather, isRefusal } from "../../model/refusal.ts"
import { orValidation } from "../call.ts"
import { idsIn, mapHolders, mapIds, type Reference, withKey } from "./references.ts"
import { findRelated, type Wanted } from "./related.ts"
import type { Link } from "./relationPlan.ts"

type Failure = NotFound | Validation | DatabaseError

// A command is limited to 16 MiB, and some queries list each id twice.
const CHUNK_IDS = 10_000
const CHUNK_CHARACTERS = 2_000_000

interface Keyed extends Wanted {
  /** The same for equal ids, also where they are objects. */
  readonly key: string
}

/** Each id with its stored form, less those that no document can hold. */
const keyed = (
  { engine }: Link,
  { routes }: Reference,
  ids: Iterable<unknown>
): Effect.Effect<ReadonlyMap<unknown, Keyed>> => {
  const { node } = routes[0] as Route
  return Effect.map(
    walkEach(
      [...new Set(ids)].filter((id) => id !== undefined),
      (id, run): ReadonlyArray<readonly [unknown, Keyed]> => {
        const stored = withinDepth(() => encode(node, id, unchecked(run), 1))
        return isRefusal(stored) ? [] : [[id, { id, stored, key: fingerprint(stored) }]]
      },
      engine.services
    ),
    (entries) => new Map(entries.flat())
  )
}

const chunksOf = (ids: Iterable<Keyed>): ReadonlyArray<ReadonlyArray<Keyed>> => {
  const chunks: Array<Array<Keyed>> = []
  let characters = 0
  for (const id of new Map(Array.from(ids, (each) => [each.key, each])).values()) {
    characters += id.key.length
    const last = chunks.at(-1)
    if (last && last.length < CHUNK_IDS && characters <= CHUNK_CHARACTERS) last.push(id)
    else {
      chunks.push([id])
      characters = id.key.length
    }
  }
  return chunks
}

/** Loads the documents of the ids, with their own relations, and returns a function that looks them up. */
const lookupFor = Effect.fnUntraced(function* (link: Link, ids: ReadonlyArray<unknown>) {
  const wanted = yield* keyed(link, link.theirs, ids)
  // An id that only the target's schema refuses is dangling. A value that the field's own schema refuses, such as an
  // already loaded document, is not an id at all.
  const refused = ids.filter((id) => id !== undefined && !wanted.has(id))
  const genuine = yield* keyed(link, link.ours, refused)
  if (refused.some((id) => !genuine.has(id)))
    return yield* invalid(
      ["populate", ...issuePath(link.name)],
      "A value holds something other than an id here. Is it loaded already?"
    )
  const limit = (link.options.limit as number | undefined) ?? Number.POSITIVE_INFINITY
  const rows: Array<unknown> = []
  const positions = new Map<string | undefined, Array<number>>()
  for (const chunk of limit === 0 ? [] : chunksOf(wanted.values())) {
    const related = yield* findRelated(link, chunk)
    const held = yield* keyed(
      link,
      link.theirs,
      related.flatMap((each) => each.ids)
    )
    const groups = new Map<string | undefined, Array<number>>(chunk.map(({ key }) => [key, []]))
    for (const { row, ids: owners } of related) {
      const position = rows.push(row) - 1
      for (const owner of owners) {
        const group = groups.get(held.get(owner)?.key)
        if (group && group.length < limit && group.at(-1) !== position) group.push(position)
      }
    }
    for (const [key, group] of groups) positions.set(key, group)
  }
  const loaded = yield* loadRelations(link.nested, rows)
  return (id: unknown): Array<unknown> => (positions.get(wanted.get(id)?.key) ?? []).map((at) => loaded[at])
})

/** Loads one relation for all the values, and returns a function that attaches it to each. */
const load = Effect.fnUntraced(function* (link: Link, values: ReadonlyArray<unknown>) {
  const { name, ours, options } = link
  const { collection } = link.engine.model
  const field = ours.keys.at(-1) as string
  const ids = idsIn(values, ours)
  if (isRefusal(ids)) return yield* orValidation<never>(gather(undefined, ids, "populate", ...issuePath(name)))
  if (link.reverse && ids.includes(undefined))
    return yield* invalid(["populate", ...issuePath(name)], `A value has no "${field}", which this relation needs`)
  if (options.required && ids.includes(undefined)) return yield* new NotFound({ collection })
  const lookup = yield* lookupFor(link, ids)
  if (link.reverse) return (value: unknown): unknown => withKey(value as Doc, name, lookup(own(value as Doc, field)))

  if (options.required || options.dangling === "fail") {
    const id = ids.find((each) => each !== undefined && lookup(each).length === 0)
    if (id !== undefined) return yield* new NotFound({ collection, id })
  }
  const fill = (holder: Doc): Doc => {
    if (!Object.hasOwn(holder, field)) return holder
    const loaded = mapIds(holder[field], (id) => lookup(id)[0], options.dangling === "skip")
    return withKey(holder, (options.as as string | undefined) ?? field, loaded)
  }
  return (value: unknown): unknown => mapHolders(value, ours, fill)
})

/** Copies of the values with their relations, which are loaded concurrently. */
export const loadRelations = (
  links: ReadonlyArray<Link>,
  values: ReadonlyArray<unknown>
): Effect.Effect<Array<unknown>, Failure> => {
  const stray = links.length > 0 ? values.findIndex((value) => !isRecordLike(value)) : -1
  if (stray >= 0) return Effect.fail(invalid([stray], "Expected a value of the model"))
  return Effect.map(
    Effect.forEach(links, (link) => load(link, values), { concurrency: "unbounded" }),
    (fills) => values.map((value) => fills.reduce((filled, fill) => fill(filled), value))
  )
}

/** Loads the relations for each batch of a stream, when that batch is pulled. */
export const streamRelations = <E, R>(
  links: ReadonlyArray<Link>,
  values: Stream.Stream<unknown, E, R>
): Stream.Stream<unknown, E | Failure, R> =>
  Stream.mapArrayEffect(
    values,
    // There are as many copies as values.
    (batch) => loadRelations(links, batch) as Effect.Effect<[unknown, ...Array<unknown>], Failure>
  )
