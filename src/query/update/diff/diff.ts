// Computes the update that stores an edited value, leaving the rest of the document as it is.

import { BSON } from "mongodb"
import { changesBetween, type Exact, holdsUnsendable, originOf, parseExact } from "../../../model/bson/exact.ts"
import { MAX_BYTES, tooLarge } from "../../../model/bson/limits.ts"
import { type Doc, own, same } from "../../../model/bson/values.ts"
import {
  completeValue,
  decodeDocument,
  encodeDocument,
  parse,
  stepsTaken,
  upgrade
} from "../../../model/codec/documents.ts"
import { withStableForms } from "../../../model/codec/sameValue.ts"
import { type Runner, unchecked } from "../../../model/codec/syncRunner.ts"
import { memoize } from "../../../model/memoize.ts"
import { type Layout, managedFields } from "../../../model/plan/layout.ts"
import { type Node, someNode } from "../../../model/plan/nodes.ts"
import { gather, isRefusal, type Refusal, refuse, type Walked, whenAccepted } from "../../../model/refusal.ts"
import { textOrderOf } from "../../order/collation.ts"
import type { Edit } from "../action.ts"
import { applyPatch, originsIn } from "../applyPatch.ts"
import { type Instruction, MAX_PATHS, setOrUnset, toUpdate } from "../command.ts"
import { carryChange, carryUpgrade } from "./edit.ts"
import { changedImmutables } from "./immutables.ts"
import { instructionsFor, replay } from "./replay.ts"
import { expressionFor, type Swap } from "./unchangedFilter.ts"

/** A stored document, and the value that it reads as. */
export interface Loaded {
  readonly bytes: Uint8Array
  readonly stored: Doc
  readonly value: Doc
}

/** A write that holds only while the document is as it was read, and the value that it leaves. */
export interface DocumentDiff extends Swap {
  readonly update: Doc | ReadonlyArray<Doc>
  readonly stored: Doc
  readonly value: Doc
}

interface DiffOptions {
  readonly stamps: ReadonlyArray<Instruction>
  /** Write even if the value has not changed. */
  readonly force: boolean
  /** The patch that the value came from, if it did. */
  readonly edits?: ReadonlyArray<Edit> | undefined
  /** Whether hooks have had the value since the patch. */
  readonly hooked?: boolean
}

const serialize = (doc: Exact): Uint8Array | undefined => {
  try {
    const bytes = BSON.serialize(doc)
    return bytes.length > MAX_BYTES ? undefined : bytes
  } catch {
    return undefined
  }
}

/** A runner that encodes unchanged values as the loaded document stores them, so that the two can be compared. */
export const comparingWith = (layout: Layout, { stored }: Loaded, run: Runner): Runner =>
  withStableForms(layout.root, run, (reading) => decodeDocument(layout, stored, { ...reading, dropped: { count: 0 } }))

/** The stored document with its upgrades carried out. */
const upToDate = (layout: Layout, { stored }: Loaded, exact: Exact, known: Doc): Exact | Refusal => {
  if (!layout.stamp || stepsTaken(layout, stored) === layout.upgrades.length) return exact
  const { name, current } = layout.stamp
  return whenAccepted(upgrade(layout, stored), (upgraded) =>
    new Map(carryUpgrade(exact, stored, upgraded, known) as Exact).set(name, current)
  )
}

const strictIssues = (layout: Layout, stored: Doc, run: Runner): number => {
  const value = decodeDocument(layout, stored, run)
  return isRefusal(value) ? value.issues.length : 0
}

const isLenient = memoize((root: Node) => someNode(root, (node) => node.kind === "list" && node.lenient))

const refusedChanges = (layout: Layout, before: Doc, after: Doc): Refusal | undefined =>
  managedFields(layout)
    .filter(({ stored }) => !same(own(before, stored), own(after, stored)))
    .reduce(
      (all, { name }) => gather(all, refuse("The repository sets this field"), name),
      changedImmutables(layout.root, before, after)
    )

/** Whether storing the whole value `edited` would change what the model knows of the document; or why it has no stored form. */
export const differs = (layout: Layout, loaded: Loaded, edited: unknown, run: Runner): boolean | Refusal => {
  const comparing = comparingWith(layout, loaded, unchecked(run))
  return whenAccepted(encodeDocument(layout, edited, comparing), (next) =>
    whenAccepted(encodeDocument(layout, loaded.value, comparing), (known) => !same(known, next))
  )
}

/** An edited document, and what it reads as. */
interface Draft {
  readonly next: Exact
  readonly stored: Doc
  readonly value: Walked
}

/** The document as the patch leaves it, and then as the hooks do. Only the patch knows which element it meant. */
const patchedDocument = (
  layout: Layout,
  loaded: Loaded,
  current: Exact,
  known: Doc,
  wanted: Doc,
  { edits = [], hooked }: DiffOptions,
  run: Runner
): Exact => {
  const between =
    hooked && edits.length > 0
      ? encodeDocument(layout, completeValue(layout, applyPatch(edits, loaded.value, run), run), unchecked(run))
      : wanted
  const patched = isRefusal(between) ? wanted : between
  const edited = carryChange(current, known, patched, { origins: originsIn(edits, loaded.value, run) }) as Exact
  const next = replay(instructionsFor(edits, current, patched, run, textOrderOf(layout.collation)), current, edited)
  return patched === wanted ? next : (carryChange(next, patched, wanted, {}) as Exact)
}

/** The first candidate edit after which the document decodes to `wanted`, or else the first that decodes at all. */
const draftOf = (
  layout: Layout,
  ways: ReadonlyArray<() => Exact>,
  wanted: Doc,
  { stamps }: DiffOptions,
  run: Runner
): Draft | Refusal => {
  const draft = (edited: Exact): Draft | undefined => {
    const next = replay(stamps, edited, edited)
    const bytes = serialize(next)
    const stored = bytes && parse(bytes)
    return stored && { next, stored, value: decodeDocument(layout, stored, { ...run, dropped: { count: 0 } }) }
  }
  const unstamped = (doc: Doc): Doc => ({ ...doc, ...Object.fromEntries(stamps.map(({ path }) => [path, null])) })
  const readsAs = (result: Draft | undefined): Doc | undefined => {
    const form = result && encodeDocument(layout, result.value, unchecked(run))
    return form && !isRefusal(form) ? unstamped(form) : undefined
  }
  const goal = unstamped(wanted)
  const drafts: Array<Draft> = []
  for (const way of ways) {
    const edited = way()
    const result = draft(edited)
    if (result === undefined) return tooLarge()
    const form = readsAs(result)
    if (same(form, goal)) return result
    // A field that the old variant did not know may be one of the new variant's.
    const corrected = form && draft(carryChange(edited, form, goal, {}) as Exact)
    if (corrected && same(readsAs(corrected), goal)) return corrected
    drafts.push(result)
  }
  return drafts.find(({ value }) => !isRefusal(value)) ?? (drafts[0]?.value as Refusal)
}

/** The update from one document to the other. One that operators cannot make, or not quickly, replaces it whole. */
const updateBetween = (exact: Exact, next: Exact): Pick<DocumentDiff, "update" | "keys"> | Refusal | undefined => {
  const { set, unset, unreachable } = changesBetween(exact, next)
  if (unreachable.length > 0)
    return refuse(`No update can name the top-level stored key ${JSON.stringify(unreachable[0])}`)
  if (set.size + unset.length === 0) return undefined
  if (set.size + unset.length > MAX_PATHS || (originOf(exact) && [...set.values()].some(holdsUnsendable)))
    return { update: [{ $replaceWith: expressionFor(next) }], keys: "all" }
  const instructions = [
    ...Array.from(set, ([path, value]) => setOrUnset(path, value)),
    ...unset.map((path) => setOrUnset(path, undefined))
  ]
  return { update: toUpdate(instructions), keys: instructions.map(({ path }) => path.split(".")[0] as string) }
}

/** The write that makes a stored document read as the whole value `edited`; `undefined` if it does already. */
export const diffDocument = (
  layout: Layout,
  loaded: Loaded,
  edited: unknown,
  how: DiffOptions,
  checked: Runner
): DocumentDiff | Refusal | undefined => {
  const run = comparingWith(layout, loaded, checked)
  const known = encodeDocument(layout, loaded.value, unchecked(run))
  const wanted = encodeDocument(layout, edited, run)
  if (isRefusal(wanted)) return wanted
  if (isRefusal(known)) return known
  const refusal = refusedChanges(layout, known, wanted)
  if (refusal || (!how.force && same(known, wanted))) return refusal

  const exact = parseExact(loaded.bytes)
  const current = upToDate(layout, loaded, exact, known)
  if (isRefusal(current)) return current
  const ways = [
    () => patchedDocument(layout, loaded, current, known, wanted, how, run),
    // A value that was read from a default may have no default in the variant that it now belongs to.
    () => carryChange(current, known, wanted, { thorough: true }) as Exact,
    () => carryChange(current, known, wanted, { thorough: true, wholeArrays: true }) as Exact
  ]
  const draft = draftOf(layout, ways, wanted, how, run)
  if (isRefusal(draft)) return draft
  if (isLenient(layout.root) && strictIssues(layout, draft.stored, run) < strictIssues(layout, loaded.stored, run))
    return refuse(
      "The write would drop an array element that the model cannot read. Mend or remove that element first, with Update.raw"
    )

  const write = updateBetween(exact, draft.next)
  if (write === undefined || isRefusal(write)) return write
  // An upgrade may have read any field.
  const keys =
    current === exact || write.keys === "all"
      ? write.keys
      : [...write.keys, ...exact.keys(), ...layout.documents.flatMap(({ byStored }) => [...byStored.keys()])]
  return { bytes: loaded.bytes, exact, keys, update: write.update, stored: draft.stored, value: draft.value as Doc }
}
