// Finds what was edited in a value by comparing it with the one that was read, without encoding either.

import { withinDepth } from "../../../model/bson/limits.ts"
import { type Doc, isPathKey, isRecordLike, own, put } from "../../../model/bson/values.ts"
import { complete } from "../../../model/codec/complete.ts"
import { decode, finishDocument } from "../../../model/codec/decode.ts"
import { encode } from "../../../model/codec/encode.ts"
import { valueKey } from "../../../model/codec/sameValue.ts"
import type { Runner } from "../../../model/codec/syncRunner.ts"
import { coreOf, type Document, elementOf, type Node, someNode } from "../../../model/plan/nodes.ts"
import { joinPath } from "../../../model/plan/paths.ts"
import { takesMember } from "../../../model/plan/valuesAlong.ts"
import { isRefusal, refuse, type Walked, whenAccepted } from "../../../model/refusal.ts"

export interface ChangedPath {
  /** In the model's names. */
  readonly path: string
  readonly before: unknown
  readonly after: unknown
}

/** The struct, the class or the record that both values are, if its keys can be told apart. */
const sharedDocument = (node: Node, before: unknown, after: unknown, run: Runner): Document | undefined => {
  const core = coreOf(node)
  if (!isRecordLike(before) || !isRecordLike(after)) return undefined
  if (core.kind === "document") return core.inline || core.rest.length > 1 ? undefined : core
  const variant = (core.kind === "union" ? core.variants : undefined)?.find((each) =>
    [before, after].every((value) => takesMember({ node: core, variant: each }, value, run))
  )
  return variant && sharedDocument(variant.node, before, after, run)
}

const nodeAt = ({ byName, rest }: Document, key: string): Node | undefined => (byName.get(key) ?? rest[0])?.node

/** The keys under which two documents do not hold the very same thing. Most of an edited value is shared or primitive. */
const keysToCompare = (before: Doc, after: Doc): ReadonlyArray<string> => {
  const keys = Object.keys(after).filter((key) => after[key] !== own(before, key))
  for (const key of Object.keys(before)) if (!Object.hasOwn(after, key)) keys.push(key)
  return keys
}

const isUnchanged = (node: Node | undefined, before: unknown, after: unknown, run: Runner): boolean => {
  if (before === after) return true
  if (node === undefined) return false
  const document = sharedDocument(node, before, after, run)
  if (document) {
    return keysToCompare(before as Doc, after as Doc).every((key) =>
      isUnchanged(nodeAt(document, key), own(before as Doc, key), own(after as Doc, key), run)
    )
  }
  const element = elementOf(coreOf(node))
  if (element && Array.isArray(before) && Array.isArray(after))
    return before.length === after.length && before.every((each, at) => isUnchanged(element, each, after[at], run))
  const isWritable = !isRefusal(withinDepth(() => encode(node, after, run, 0)))
  return isWritable && valueKey(node, before, run) === valueKey(node, after, run)
}

const hasParts = (root: Node): boolean =>
  someNode(root, ({ kind }) => kind === "list" || kind === "untyped" || kind === "document")

/**
 * The value that a read would give once `after` is saved, with the paths at which it differs from `before` added to
 * `found`. A refusal means only that a patch cannot say it.
 */
export const changedPaths = (
  node: Node,
  before: unknown,
  after: unknown,
  run: Runner,
  found: Array<ChangedPath>,
  path = ""
): Walked => {
  const document = sharedDocument(node, before, after, run)
  if (document === undefined) {
    if (isUnchanged(node, before, after, run)) return before as Walked
    if (before !== undefined && hasParts(node)) return refuse("Its unchanged parts must keep their stored bytes")
    found.push({ path, before, after })
    if (after === undefined) return node.kind === "maybe" && node.absent ? undefined : refuse("It needs a value")
    const stored = withinDepth(() => encode(node, complete(node, after, run, false), run, 0))
    return whenAccepted(stored, (accepted) => decode(node, accepted, run))
  }
  const known = found.length
  const changes: Array<readonly [string, unknown]> = []
  for (const key of keysToCompare(before as Doc, after as Doc)) {
    const [child, count] = [nodeAt(document, key), found.length]
    if (child === undefined) return refuse("The key is unknown")
    if (!document.byName.has(key) && !Object.hasOwn(after as Doc, key)) {
      if (!isPathKey(key) || document.rest[0]?.writeKey(key, run) !== key) return refuse("No path names the key")
      found.push({ path: joinPath(path, key), before: own(before as Doc, key), after: undefined })
      changes.push([key, undefined])
      continue
    }
    const value = changedPaths(child, own(before as Doc, key), own(after as Doc, key), run, found, joinPath(path, key))
    if (isRefusal(value)) return value
    if (found.length === count) continue
    const isAsWritten = document.byName.has(key) || document.rest[0]?.writeKey(key, run) === key
    if (!isPathKey(key) || !isAsWritten) return refuse("No path names the key")
    changes.push([key, value])
  }
  if (found.length === known) return before as Walked
  const fields: Doc = { ...(before as Doc) }
  for (const [key, value] of changes)
    if (value === undefined && !document.byName.get(key)?.required) delete fields[key]
    else put(fields, key, value)
  return finishDocument(document, fields, run)
}
