// Validation failures as plain return values, for synchronous code that does not run in an Effect.

import { Cause, Option, SchemaIssue } from "effect"
import type { Issue } from "../Errors.ts"
import { isError } from "./builtins.ts"

// A schema or a model may come from another copy of this package, whose refusals are of another class.
const RefusalKey: unique symbol = Symbol.for("effect-mongo-repo/Refusal")

/** The validation issues that synchronous code returns in place of a value that it cannot accept. */
export class Refusal {
  readonly issues: Array<Issue>
  constructor(issues: Array<Issue>) {
    this.issues = issues
  }
  get [RefusalKey](): true {
    return true
  }
}

/** Any value but a refusal. A `Walked` is assignable to it only after an `isRefusal` check. */
export type Accepted =
  null | undefined | string | number | bigint | boolean | symbol | (object & { readonly [RefusalKey]?: never })

/** The result of encoding or decoding: a value or a `Refusal`. */
export type Walked = Accepted | Refusal

/** The type of a parameter that takes a value of any type, but not the unchecked result of a walk. */
export type Checked<A> = A & ([Extract<A, Refusal>] extends [never] ? unknown : "Ask isRefusal first")

export const isRefusal = (value: unknown): value is Refusal =>
  typeof value === "object" && value !== null && RefusalKey in value

export const refuse = (message: string, path: Issue["path"] = []): Refusal => new Refusal([{ path, message }])

/** Adds the issues of the child at `keys` to those of its parent. */
export const gather = (parent: Refusal | undefined, child: Refusal, ...keys: Issue["path"]): Refusal => {
  const all = parent ?? new Refusal([])
  for (const { path, message } of child.issues) all.issues.push({ path: [...keys, ...path], message })
  return all
}

/** `next` of the result, unless that is a refusal. */
export const whenAccepted = <A, B>(result: A | Refusal, next: (value: A) => B | Refusal): B | Refusal =>
  isRefusal(result) ? result : next(result)

/** The results, or the issues of all that are refusals. */
export const allAccepted = <A>(results: ReadonlyArray<A | Refusal>): ReadonlyArray<A> | Refusal => {
  let refusal: Refusal | undefined
  for (const result of results) if (isRefusal(result)) refusal = gather(refusal, result)
  return refusal ?? (results as ReadonlyArray<A>)
}

const format = SchemaIssue.makeFormatterStandardSchemaV1()

const toKey = (segment: PropertyKey | { readonly key: PropertyKey }): string | number => {
  const key = typeof segment === "object" ? segment.key : segment
  return typeof key === "number" ? key : String(key)
}

/** Only the name of what was thrown is kept: its message may quote the value. */
export const threw = (what: string, thrown: unknown): Refusal =>
  refuse(`${what} threw ${isError(thrown) ? thrown.name : "an exception"}`)

export const fromCause = (cause: Cause.Cause<SchemaIssue.Issue>): Refusal =>
  Option.match(Cause.findErrorOption(cause), {
    onNone: () => threw("A check or transformation", Cause.squash(cause)),
    onSome: (issue) =>
      new Refusal(format(issue).issues.map(({ path = [], message }) => ({ path: path.map(toKey), message })))
  })
