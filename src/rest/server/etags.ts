import { Effect } from "effect"
import { Conflict, invalid } from "../../Errors.ts"
import type { Doc } from "../../model/bson/values.ts"
import type { Layout } from "../../model/plan/layout.ts"
import { HttpFailure } from "./problems.ts"

export const versionOf = ({ version }: Layout, value: Doc): number | undefined =>
  version && (value[version.name] as number | undefined)

export const etagOf = (version: number): string => `"${version}"`

const tagsIn = (header: string): ReadonlyArray<string> => header.split(",").map((tag) => tag.trim())

/** Whether `If-None-Match` names the copy that the client has. It compares weakly, as RFC 9110 says. */
export const isUnmodified = (header: string | undefined, version: number | undefined): boolean =>
  tagsIn(header ?? "").some(
    (tag) => tag === "*" || (version !== undefined && tag.replace(/^W\//, "") === etagOf(version))
  )

/** Whether `If-Match` asks for more than that the item exists. */
export const isConditional = (header: string | undefined): header is string =>
  header !== undefined && header.trim() !== "*"

/** Fails with 412 unless `If-Match` allows a write to `current`. It compares strongly. */
export const expectMatch = (
  layout: Layout,
  header: string | undefined,
  current: Doc
): Effect.Effect<void, HttpFailure> => {
  if (!isConditional(header)) return Effect.void
  const actual = versionOf(layout, current)
  if (actual === undefined)
    return Effect.fail(new HttpFailure(412, invalid(["version"], "The item has no version, so no ETag can match")))
  if (tagsIn(header).includes(etagOf(actual))) return Effect.void
  const expected = Number(/^\s*"(\d{1,15})"/.exec(header)?.[1] ?? -1)
  const reason = { _tag: "StaleVersion", expected, actual } as const
  return Effect.fail(new HttpFailure(412, new Conflict({ collection: layout.collection, reason })))
}
