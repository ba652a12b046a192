// What compiling a condition gives, and the ways to join such results.

import { Predicate as Is } from "effect"
import type { Runner } from "../../model/codec/syncRunner.ts"
import { allAccepted, isRefusal, Refusal } from "../../model/refusal.ts"
import type { TextOrder } from "../order/collation.ts"
import { and, not, or, type Predicate } from "../predicate/predicate.ts"

/** A compiled condition, in a server form and an in-memory form. Property tests check that the two agree. */
export interface Meaning {
  /** Its server form: a predicate on the stored value. */
  readonly server: Predicate
  /**
   * Its in-memory form: a test of decoded values. It is built for each `Runner`, since it may need the schema's
   * effects.
   */
  readonly memory: (run: Runner) => (value: unknown) => boolean
}

export type Compiled = Meaning | Refusal

/** The settings for compiling a filter, and the flags that compiling sets. */
export interface FilterContext {
  readonly run: Runner
  readonly text: TextOrder
  /** Set for the filter of a partial index, which takes few operators: only the form that a write stores is matched. */
  readonly asWritten: boolean
  /** Set where a filter must find what a write of its operands would store, though that rounds them: in `upsert` and in scopes. */
  readonly roundsOperands: boolean
  /** Whether the other spellings of a number are matched too. See spellings.ts. */
  spellings: boolean
  /** The one `Where.near` that also orders the results, by its operands. */
  readonly nearest: unknown
  /** Set on meeting an empty filter, group or branch, or a condition that every value passes. */
  vacuous: boolean
  /** Set on meeting a condition that has no meaning in memory. */
  serverOnly: boolean
  /** Set on meeting transformed text, which another program may have stored in a spelling that only a read knows. */
  encodedText: boolean
}

/**
 * A refusal that fails the whole filter, even if another union member accepts the condition. This member can hold such
 * values but the server cannot test them, so skipping it would miss documents.
 */
export const unsound = ({ issues }: Refusal): Refusal => Object.assign(new Refusal(issues), { unsound: true })

export const isUnsound = (result: unknown): result is Refusal => isRefusal(result) && "unsound" in result

export const allOf = (parts: ReadonlyArray<Meaning>): Meaning => ({
  server: and(parts.map(({ server }) => server)),
  memory: (run) => Is.every(parts.map(({ memory }) => memory(run)))
})

export const anyOf = (parts: ReadonlyArray<Meaning>): Meaning => ({
  server: or(parts.map(({ server }) => server)),
  memory: (run) => Is.some(parts.map(({ memory }) => memory(run)))
})

export const negation = ({ server, memory }: Meaning): Meaning => ({
  server: not(server),
  memory: (run) => Is.not(memory(run))
})

/** `join` of the parts, or the issues of all that were refused. */
export const joinAccepted = <A, B>(
  parts: ReadonlyArray<A | Refusal>,
  join: (parts: ReadonlyArray<A>) => B
): B | Refusal => {
  const all = allAccepted(parts)
  if (!isRefusal(all)) return join(all)
  return parts.some(isUnsound) ? unsound(all) : all
}

/** A condition that only the server can test. */
export const onServerOnly = (server: Predicate, context: FilterContext): Meaning => {
  context.serverOnly = true
  return { server, memory: () => () => false }
}

/** Compiles something that matches a number only in the spelling that a write gives it. */
export const withoutSpellings = <A>(context: FilterContext, compile: () => A): A => {
  const { spellings } = context
  context.spellings = false
  const compiled = compile()
  context.spellings = spellings
  return compiled
}
