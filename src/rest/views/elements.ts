// A client sends an array back whole. This matches each element of that JSON with the stored element that it came from,
// so that what the client cannot see or express (secrets, stored types) stays with its element.

import { isPlain, own } from "../../model/bson/values.ts"

/** The old element that a new one came from, as positions in the old array. */
interface ElementMatch {
  /** The matching element: one with the same content or id, or else the one at the same position. */
  readonly index: number | undefined
  /** An element elsewhere that it has much in common with. It may be that one, moved and edited, or it may be new. */
  readonly resembles: number | undefined
}

const idOf = (json: unknown): unknown =>
  isPlain(json) ? (own(json, "id") ?? own(json, "_id") ?? undefined) : undefined

/** Text that is the same for equal JSON, whatever the order of its keys. */
const canonicalJson = (json: unknown): string =>
  JSON.stringify(json ?? null, (_, entry) =>
    isPlain(entry) ? Object.fromEntries(Object.entries(entry).sort(([a], [b]) => (a < b ? -1 : 1))) : entry
  )

/** Each single value in some JSON, with its path. Positions are left out, since inner arrays can be reordered too. */
export const jsonLeaves = (json: unknown, path = ""): Array<string> => {
  if (Array.isArray(json)) return json.flatMap((each) => jsonLeaves(each, `${path}[]`))
  return isPlain(json)
    ? Object.entries(json).flatMap(([key, entry]) => jsonLeaves(entry, `${path}.${key}`))
    : [`${path}=${JSON.stringify(json)}`]
}

type Key = string | undefined

const positionsOf = (keys: Iterable<readonly [number, Key]>): Map<Key, Array<number>> => {
  const positions = new Map<Key, Array<number>>()
  for (const [at, key] of keys) if (key !== undefined && !positions.get(key)?.push(at)) positions.set(key, [at])
  return positions
}

/** The pairs that are found so far. An old element has at most one successor. */
class Pairs {
  readonly origins: Array<number | undefined>
  readonly free: Set<number>
  constructor(oldLength: number, newLength: number) {
    this.origins = Array.from({ length: newLength })
    this.free = new Set(Array(oldLength).keys())
  }
  isOpen(at: number): boolean {
    return this.origins[at] === undefined
  }
  add(at: number, index: number | undefined): void {
    if (this.isOpen(at) && index !== undefined && this.free.delete(index)) this.origins[at] = index
  }
}

const pairEqual = (pairs: Pairs, before: ReadonlyArray<Key>, after: ReadonlyArray<Key>): void => {
  // Among equal elements, one that has kept its position is matched with itself.
  if (before.length === after.length)
    for (const [at, key] of after.entries()) if (key !== undefined && key === before[at]) pairs.add(at, at)
  // The first pass takes the first equal element after the left neighbour's match. The second takes any equal element
  // that is left.
  for (const inOrder of [true, false]) {
    const candidates = positionsOf([...pairs.free].reverse().map((index) => [index, before[index]]))
    const repeated = new Set([...candidates.values()].filter(({ length }) => inOrder && length > 1))
    let previous = -1
    for (const [at, key] of after.entries()) {
      const stack = (pairs.isOpen(at) && candidates.get(key)) || []
      while (repeated.has(stack) && (stack.at(-1) ?? previous) < previous) stack.pop()
      pairs.add(at, stack.pop())
      previous = pairs.origins[at] ?? previous
    }
  }
}

/**
 * Gives a function that lists the old elements which resemble a new one, the closest first, each with the number of
 * values in common. To resemble it, an old element must share a value that no other old element has, and at least half
 * of the values of the smaller of the two.
 */
const resemblances = (old: ReadonlyArray<unknown>, candidates: ReadonlySet<number>) => {
  const leaves = old.map((each) => new Set(jsonLeaves(each)))
  const holders = positionsOf(leaves.flatMap((each, index) => [...each].map((leaf) => [index, leaf] as const)))
  return (json: unknown): Array<{ readonly index: number; readonly shared: number }> => {
    const values = new Set(jsonLeaves(json))
    const sole = [...values].flatMap((leaf) => (holders.get(leaf)?.length === 1 ? (holders.get(leaf) ?? []) : []))
    return [...new Set(sole)]
      .flatMap((index) => {
        const theirs = leaves[index] as Set<string>
        const [few, many] = theirs.size < values.size ? [theirs, values] : [values, theirs]
        const shared = [...few].filter((leaf) => many.has(leaf)).length
        return candidates.has(index) && shared * 2 >= few.size ? [{ index, shared }] : []
      })
      .sort((a, b) => b.shared - a.shared)
  }
}

/** The origin of each element of `next`. Both arrays are JSON, and hold only what a client can see. */
export const matchJsonElements = (old: ReadonlyArray<unknown>, next: ReadonlyArray<unknown>): Array<ElementMatch> => {
  const pairs = new Pairs(old.length, next.length)
  const idText = (json: unknown): Key => (idOf(json) === undefined ? undefined : canonicalJson(idOf(json)))
  pairEqual(pairs, old.map(canonicalJson), next.map(canonicalJson))
  pairEqual(pairs, old.map(idText), next.map(idText))

  // The remaining elements were edited or are new. Those with an id are already decided, so only those without one are
  // guessed at.
  const edited = [...next.keys()].filter((at) => pairs.isOpen(at) && idOf(next[at]) === undefined)
  const candidates = new Set([...pairs.free].filter((index) => idOf(old[index]) === undefined))
  const resembling = edited.length > 0 && candidates.size > 0 ? resemblances(old, candidates) : () => []
  const closest = new Map(edited.map((at) => [at, resembling(next[at])]))
  // Once elements are removed, a position no longer says which one was edited.
  const inPlace = next.length < old.length ? [] : edited.filter((at) => candidates.has(at))
  for (const at of inPlace) {
    const [first, second] = closest.get(at) ?? []
    if (first?.index === at && first.shared > (second?.shared ?? 0)) pairs.add(at, at)
  }
  const rivals = next.map((_, at) =>
    pairs.isOpen(at)
      ? closest.get(at)?.find(({ index }) => pairs.free.has(index) && (index !== at || next.length < old.length))?.index
      : undefined
  )
  for (const at of inPlace) pairs.add(at, at)
  return pairs.origins.map((index, at) => ({ index, resembles: rivals[at] }))
}
