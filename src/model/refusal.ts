import { Cause, Option, Predicate, SchemaIssue } from "effect"
import type { Issue } from "../Errors.ts"

/** What a walk over the plan gives in place of a value that it cannot accept. */
export class Refusal {
  readonly issues: Array<Issue>
  constructor(issues: Array<Issue>) {
    this.issues = issues
  }
}

export const refuse = (message: string, path: Issue["path"] = []): Refusal => new Refusal([{ path, message }])

/** Adds the issues of the child at `keys` to those of its parent. */
export const gather = (parent: Refusal | undefined, child: Refusal, ...keys: Issue["path"]): Refusal => {
  const all = parent ?? new Refusal([])
  for (const { path, message } of child.issues) all.issues.push({ path: [...keys, ...path], message })
  return all
}

const format = SchemaIssue.makeFormatterStandardSchemaV1()

const toKey = (segment: PropertyKey | { readonly key: PropertyKey }): string | number => {
  const key = typeof segment === "object" ? segment.key : segment
  return typeof key === "number" ? key : String(key)
}

/** Only the name of what was thrown is kept: its message may quote the value. */
export const threw = (what: string, thrown: unknown): Refusal =>
  refuse(`${what} threw ${Predicate.isError(thrown) ? thrown.name : "an exception"}`)

export const fromCause = (cause: Cause.Cause<SchemaIssue.Issue>): Refusal =>
  Option.match(Cause.findErrorOption(cause), {
    onNone: () => threw("A check or transformation", Cause.squash(cause)),
    onSome: (issue) =>
      new Refusal(format(issue).issues.map(({ path = [], message }) => ({ path: path.map(toKey), message })))
  })
