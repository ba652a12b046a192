// The server form of a patch.

import { type Doc, put } from "../../model/bson/values.ts"
import type { Checked } from "../../model/refusal.ts"
import type { Predicate } from "../predicate/predicate.ts"
import { always, isAlways, isNever, test, under } from "../predicate/predicate.ts"
import { toMongo } from "../predicate/toMongo.ts"

/** The server's operators. "$compute" stands for a field of a pipeline update, and has an expression as its operand. */
export type UpdateOperator =
  "$set" | "$unset" | "$inc" | "$mul" | "$min" | "$max" | "$push" | "$addToSet" | "$pull" | "$pop" | "$compute"

/** One operator on one stored path. */
export interface Instruction {
  readonly operator: UpdateOperator
  readonly path: string
  readonly operand: unknown
  /** Set where the array holds a set. */
  readonly unordered?: boolean
  /** For each `$[]` in the path, the test of the elements that are meant. */
  readonly elements?: ReadonlyArray<Predicate>
}

/**
 * An update that the server can apply by itself. Passing the guard ensures a valid result. A document that fails it is
 * read, patched and validated in memory instead.
 */
export interface Command {
  readonly instructions: ReadonlyArray<Instruction>
  readonly guard: Predicate
}

/** An update as the driver takes it: operators or a pipeline, and the options that must go with them. */
export interface ServerUpdate {
  readonly update: Doc | ReadonlyArray<Doc>
  readonly options: { readonly arrayFilters?: ReadonlyArray<Doc> }
}

export const setOrUnset = <A>(path: string, stored: Checked<A>): Instruction =>
  stored === undefined ? { operator: "$unset", path, operand: "" } : { operator: "$set", path, operand: stored }

/** The update document with the instructions, and with whatever `raw` has. */
export const toUpdate = (instructions: ReadonlyArray<Instruction>, raw: Doc = {}): Doc => {
  const update: Record<string, Doc> = {}
  for (const operator in raw) update[operator] = { ...(raw[operator] as Doc) }
  for (const { operator, path, operand } of instructions) {
    update[operator] ??= {}
    put(update[operator], path, operand)
  }
  return update
}

export const isComputed = ({ operator }: Instruction): boolean => operator === "$compute"

/** The value that the instruction gives its path, as an expression; unset if there is none that means the same. */
export const expressionOfInstruction = ({ operator, path, operand, elements }: Instruction): unknown => {
  const [field, value] = [`$${path}`, { $literal: operand }]
  if (elements) return undefined
  if (operator === "$compute") return operand
  if (operator === "$set") return value
  if (operator === "$unset") return "$$REMOVE"
  if (operator === "$inc") return { $add: [{ $ifNull: [field, 0] }, value] }
  if (operator === "$mul") return { $multiply: [field, value] }
  const { $each, ...options } = operator === "$push" ? (operand as Doc) : { $each: undefined }
  return $each && Object.keys(options).length === 0
    ? { $concatArrays: [{ $ifNull: [field, []] }, { $literal: $each }] }
    : undefined
}

/** One `$set` stage, whose expressions all see the document as it was. New fields get the order that operators give. */
const toStages = (instructions: ReadonlyArray<Instruction>): ReadonlyArray<Doc> => {
  const sorted = instructions.toSorted((a, b) => (a.path < b.path ? -1 : 1))
  const set = sorted.filter(({ operator }) => operator !== "$unset")
  // Removing a path by `$set` would make its parents.
  const unset = sorted.filter(({ operator }) => operator === "$unset").map(({ path }) => path)
  const $set = Object.fromEntries(set.map((instruction) => [instruction.path, expressionOfInstruction(instruction)]))
  return unset.length === 0 ? [{ $set }] : [{ $set }, { $unset: unset }]
}

/** The part of a path that stands for elements of an array. No stored key on a path begins with `$`. */
export const EACH = "$[]"

/** The command as it is sent, with the instructions that move the version and the timestamp. */
export const serverUpdate = ({ instructions }: Command, stamps: ReadonlyArray<Instruction>): ServerUpdate => {
  if (instructions.some(isComputed)) return { update: toStages([...instructions, ...stamps]), options: {} }
  if (!instructions.some(({ elements }) => elements))
    return { update: toUpdate([...instructions, ...stamps]), options: {} }
  const names = new Map<Predicate, string>()
  const nameOf = (test: Predicate): string =>
    isAlways(test) ? "" : (names.get(test) ?? (names.set(test, `e${names.size}`).get(test) as string))
  const named = instructions.map(({ elements = [], ...instruction }) => {
    let at = 0
    return {
      ...instruction,
      path: instruction.path.replace(/(?<=\.)\$\[\](?=\.|$)/g, () => `$[${nameOf(elements[at++] ?? always)}]`)
    }
  })
  const arrayFilters = Array.from(names, ([part, name]) => toMongo(under(name, isNever(part) ? test("$in", []) : part)))
  return { update: toUpdate([...named, ...stamps]), options: names.size > 0 ? { arrayFilters } : {} }
}

/** The server's time grows with the square of the paths in one update, so a larger one is sent in another way. */
export const MAX_PATHS = 1000
