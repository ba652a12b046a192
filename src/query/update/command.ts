// The server form of a patch.

import { type Doc, put } from "../../model/bson/values.ts"
import type { Checked } from "../../model/refusal.ts"
import type { Predicate } from "../predicate/predicate.ts"

export type UpdateOperator = "$set" | "$unset" | "$inc" | "$mul" | "$min" | "$max" | "$push" | "$addToSet" | "$pull"

/** One operator on one stored path. */
export interface Instruction {
  readonly operator: UpdateOperator
  readonly path: string
  readonly operand: unknown
  /** Set where the array holds a set. */
  readonly unordered?: boolean
}

/**
 * An update that the server can apply by itself. Passing the guard ensures a valid result. A document that fails it is
 * read, patched and validated in memory instead.
 */
export interface Command {
  readonly instructions: ReadonlyArray<Instruction>
  readonly guard: Predicate
  /** They say which elements the paths with `$[name]` in them mean. */
  readonly arrayFilters?: ReadonlyArray<Doc> | undefined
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

export const serverUpdate = (
  { instructions, arrayFilters }: Command,
  stamps: ReadonlyArray<Instruction>
): ServerUpdate => ({
  update: toUpdate([...instructions, ...stamps]),
  options: arrayFilters?.length ? { arrayFilters } : {}
})

/** The server's time grows with the square of the paths in one update, so a larger one is sent in another way. */
export const MAX_PATHS = 1000
