import { type Doc, put } from "../../bson/values.ts"
import type { Field } from "../../plan/nodes.ts"
import * as B from "./bytes.ts"
import { canGenerate, generate, objectLines, WARM } from "./generate.ts"
import type { ValueReader } from "./leaves.ts"

const { ABSENT, DOCUMENT, DOLLAR, afterKey, byte, endOf, isSound, startsWith, terminated } = B
const MISS: unknown = B.MISS

/** A stored key of a struct, and how to read it. */
export interface Member extends Pick<Field, "name" | "stored" | "required"> {
  readonly step: ValueReader
}

/** Passes over an undeclared element whose key begins at `at`. Gives the position after it, or -1. */
type Skip = (bytes: Buffer, type: number, at: number, last: number) => number

const skipSound: Skip = (bytes, type, at, last) => {
  const from = afterKey(bytes, at, last)
  const end = bytes[at] === DOLLAR ? -1 : endOf(bytes, type, from, last)
  return end >= 0 && isSound(bytes, type, from, end, 0) ? end : -1
}

const skipNone: Skip = () => -1

/** One pass finds where each member is, in any order; then they are read in the order of the schema. */
const looping = (members: ReadonlyArray<Member>, skip: Skip): ValueReader => {
  const keys = members.map(({ stored }) => terminated(stored))
  // Most documents have their keys in the schema's order, so the search begins after the last one found.
  const search = (bytes: Buffer, at: number, last: number, previous: number): number => {
    for (let offset = 1; offset <= keys.length; offset++) {
      const index = (previous + offset) % keys.length
      if (startsWith(bytes, at, last, keys[index] as Buffer)) return index
    }
    return -1
  }
  return (bytes, type, start, end, run) => {
    if (type !== DOCUMENT) return MISS
    // For each member: its type, and where its value begins and ends.
    const places = new Array<number>(3 * keys.length).fill(ABSENT)
    const last = end - 1
    for (let at = start + 4, previous = -1; at < last; ) {
      const inner = byte(bytes, at++)
      const index = search(bytes, at, last, previous)
      if (index < 0) at = skip(bytes, inner, at, last)
      else if (places[3 * index] !== ABSENT) return MISS
      else {
        const from = at + (keys[index] as Buffer).length
        at = endOf(bytes, inner, from, last)
        places[3 * index] = inner
        places[3 * index + 1] = from
        places[3 * index + 2] = at
        previous = index
      }
      if (at < 0) return MISS
    }
    const value: Doc = {}
    let at = 0
    for (const { name, required, step } of members) {
      const child = step(bytes, places[at++] as number, places[at++] as number, places[at++] as number, run)
      if (child === MISS) return MISS
      if (child !== undefined || required) put(value, name, child)
    }
    return value
  }
}

/** `looping`, written out for one shape: keys are compared with constants, and the value is an object literal. */
const unrolled = (members: ReadonlyArray<Member>, skip: Skip): ValueReader | undefined => {
  const keys = members.map(({ stored }, n) => ({ n, codes: [...terminated(stored)] }))
  // A comparison stops at the first byte that differs, which is at the latest the zero that closes the document.
  const matching = (first: number | undefined): ReadonlyArray<string> =>
    keys
      .filter(({ codes }) => codes[0] === first)
      .map(({ n, codes }) => {
        const rest = codes.map((code, at) => (at === 0 ? "true" : `bytes[at + ${at}] === ${code}`)).join(" && ")
        return `if (${rest}) { index = ${n}; from = at + ${codes.length}; break; }`
      })
  return generate<ValueReader>({ steps: members.map(({ step }) => step), skip, endOf, MISS }, [
    ...keys.map(({ n }) => `const step${n} = steps[${n}];`),
    "return (bytes, type, start, end, run) => {",
    `if (type !== ${DOCUMENT}) return MISS;`,
    ...keys.map(({ n }) => `let type${n} = ${ABSENT}, from${n} = 0, to${n} = 0;`),
    "for (let at = start + 4, last = end - 1; at < last; ) {",
    "const inner = bytes[at++]; let index = -1, from = 0;",
    "switch (bytes[at]) {",
    ...[...new Set(keys.map(({ codes }) => codes[0]))].flatMap((code) => [
      `case ${code}:`,
      ...matching(code),
      "break;"
    ]),
    "}",
    "at = index < 0 ? skip(bytes, inner, at, last) : endOf(bytes, inner, from, last);",
    "if (at < 0) return MISS;",
    "switch (index) {",
    ...keys.map(
      ({ n }) =>
        `case ${n}: if (type${n} !== ${ABSENT}) return MISS; type${n} = inner; from${n} = from; to${n} = at; break;`
    ),
    "} }",
    ...keys.map(
      ({ n }) =>
        `const v${n} = step${n}(bytes, type${n}, from${n}, to${n}, run); if (typeof v${n} === "symbol") return MISS;`
    ),
    ...objectLines("value", "v", members),
    "return value; };"
  ])
}

/** Generated code tries the keys one by one, where the loop first tries the one that comes next. */
const MAX_UNROLLED = 100

/** The fields of a struct, as a plain object. A repeated key is left to the general path. */
export const structReader = (members: ReadonlyArray<Member>, closed: boolean): ValueReader => {
  const skip = closed ? skipNone : skipSound
  let step = looping(members, skip)
  let uses = canGenerate(members) && members.length <= MAX_UNROLLED ? 0 : WARM + 1
  return (bytes, type, at, end, run) => {
    if (uses <= WARM && uses++ === WARM) step = unrolled(members, skip) ?? step
    return step(bytes, type, at, end, run)
  }
}
