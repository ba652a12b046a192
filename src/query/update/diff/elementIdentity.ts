import { asDoc, fingerprint } from "../../../model/bson/values.ts"

// Which element of a changed array is which of the old one, so that each keeps the fields that the model does not know.

type Pairing = Array<number | undefined>

/** Pairs the free elements that have the same key. Where a key has become rarer or more frequent, position decides first. */
const pairByKey = (
  before: ReadonlyArray<string | undefined>,
  after: ReadonlyArray<string | undefined>,
  origins: Pairing
): void => {
  const taken = new Set(origins)
  const free = new Map<string | undefined, Array<number>>()
  const wanted = new Map<string | undefined, number>()
  for (let at = before.length - 1; at >= 0; at--) {
    if (before[at] === undefined || taken.has(at)) continue
    if (!free.get(before[at])?.push(at)) free.set(before[at], [at])
  }
  const open = after.flatMap((key, at) => (origins[at] === undefined && free.has(key) ? at : []))
  for (const at of open) wanted.set(after[at], (wanted.get(after[at]) ?? 0) + 1)
  const stays = (at: number): boolean =>
    before[at] === after[at] && !taken.has(at) && wanted.get(after[at]) !== free.get(after[at])?.length
  for (const at of open.filter(stays)) {
    origins[at] = at
    taken.add(at)
  }
  for (const at of open) {
    const candidates = free.get(after[at]) ?? []
    while (taken.has(candidates.at(-1) ?? -1)) candidates.pop()
    origins[at] ??= candidates.pop()
  }
}

const leavesIn = (value: unknown, path = "", leaves = new Map<string, string>()): Map<string, string> => {
  const parts = Array.isArray(value) ? value : asDoc(value)
  if (parts === undefined) return leaves.set(path, fingerprint(value))
  for (const [key, part] of Object.entries(parts)) {
    // An array inside is one value, since an insertion would shift all that follows.
    if (Array.isArray(part)) leaves.set(`${path}\0${key}`, fingerprint(part))
    else leavesIn(part, `${path}\0${key}`, leaves)
  }
  return leaves
}

/** How many values two elements share, if at least half are the same; and else 0. */
const likeness = (before: ReadonlyMap<string, string>, after: ReadonlyMap<string, string>): number => {
  const shared = [...after].filter(([path, value]) => before.get(path) === value).length
  return 2 * shared >= new Set([...before.keys(), ...after.keys()]).size ? shared : 0
}

/** How far from its own place an edited element is looked for, where others were added or removed beside it. */
const REACH = 8

/** Pairs each edited element with the old one that is most like it, among those that lay between the same neighbours. */
const pairByLikeness = (before: ReadonlyArray<unknown>, after: ReadonlyArray<unknown>, origins: Pairing): void => {
  const taken = new Set(origins)
  const isFree = (element: unknown): boolean =>
    (Array.isArray(element) || asDoc(element) !== undefined) && asDoc(element)?._id === undefined
  const known = new Map<number, ReadonlyMap<string, string>>()
  const leavesAt = (at: number): ReadonlyMap<string, string> =>
    known.get(at) ?? (known.set(at, leavesIn(before[at])).get(at) as Map<string, string>)
  const pairs: Array<{ at: number; from: number; score: number; distance: number }> = []
  for (let at = 0, anchor = -1, offset = 0; at < after.length; at++) {
    const origin = origins[at]
    if (origin !== undefined) [anchor, offset] = [origin, 0]
    else if (++offset && isFree(after[at])) {
      const leaves = leavesIn(after[at])
      const candidates = new Set(before.length === after.length ? [at] : [])
      for (let from = anchor + Math.max(1, offset - REACH); from <= anchor + offset + REACH && !taken.has(from); from++)
        candidates.add(from)
      for (const from of candidates) {
        const score = isFree(before[from]) && !taken.has(from) ? likeness(leavesAt(from), leaves) : 0
        if (score > 0) pairs.push({ at, from, score, distance: Math.abs(from - anchor - offset) })
      }
    }
  }
  for (const { at, from } of pairs.sort((a, b) => b.score - a.score || a.distance - b.distance)) {
    if (origins[at] !== undefined || taken.has(from)) continue
    origins[at] = from
    taken.add(from)
  }
}

const idKey = (element: unknown): string | undefined => {
  const id = asDoc(element)?._id
  return id === undefined ? undefined : fingerprint(id)
}

/**
 * For each element of `after`, its position in `before`, if it is not new. An element is the same one if it has the same
 * value, or else the same `_id`, or else, without an `_id`, the same place and at least half of its values.
 */
export const originsOf = (
  before: ReadonlyArray<unknown>,
  after: ReadonlyArray<unknown>
): ReadonlyArray<number | undefined> => {
  const origins: Pairing = after.map(() => undefined)
  const keysOf = (elements: ReadonlyArray<unknown>): ReadonlyArray<string> =>
    elements.map((element) => fingerprint(element))
  pairByKey(keysOf(before), keysOf(after), origins)
  if (origins.includes(undefined)) {
    pairByKey(before.map(idKey), after.map(idKey), origins)
    pairByLikeness(before, after, origins)
  }
  return origins
}
