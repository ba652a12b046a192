// Puts the rows of two pipelines into one. Each row is marked with its side, so that its own plan decodes it. A field
// that both sides have gets one key and one form, so that later stages can use it; failing that, it gets two keys.

import { Schema } from "effect"
import { type Form, type FormKind, string } from "../../../model/bson/forms.ts"
import { decimal } from "../../../model/bson/numberForms.ts"
import { type Doc, isPathKey } from "../../../model/bson/values.ts"
import type { Runner } from "../../../model/codec/syncRunner.ts"
import {
  type Document,
  documentsOf,
  type Field,
  type Node,
  type Union,
  type Variant
} from "../../../model/plan/nodes.ts"
import { STORED_APART } from "../../../model/plan/paths.ts"
import { isRefusal, Refusal, whenAccepted } from "../../../model/refusal.ts"
import { amountOf, type ExpressionScope } from "../../expression/expressions.ts"
import { presentNodes, valueAt } from "../../expression/fieldValues.ts"
import { type CompiledStages, type Computed, fieldOf, mapDocuments, planFor, tagFields } from "../rowPlans.ts"
import { readsAlike } from "./alike.ts"

/** A field that gets another key. */
interface Move {
  readonly key: string
  readonly expression: unknown
  readonly change: (node: Node) => Node
}

/** What has to change in the rows of one side. */
interface Side {
  readonly row: Node
  readonly documents: ReadonlyArray<Document>
  readonly moves: Map<string, Move>
  /** Keys that this side does not declare, and that would pass for a field of the other. */
  readonly strays: Array<string>
}

const sideOf = (row: Node): Side => ({ row, documents: documentsOf(row), moves: new Map(), strays: [] })

const fieldsNamed = ({ documents }: Side, name: string): ReadonlyArray<Field> =>
  documents.flatMap(({ byName }) => byName.get(name) ?? [])

const unusedKey = (sides: ReadonlyArray<Side>, key: string): string =>
  sides.some(({ documents }) => documents.some(({ byStored }) => byStored.has(key))) ? unusedKey(sides, `${key}_`) : key

/** The node of a value whose default has been put in, and which may have been converted to `form`. */
const restated = (node: Node, form: Form | undefined): Node => {
  if (node.kind === "fallback") return restated(node.inner, form)
  if (node.kind === "maybe") return { ...node, inner: restated(node.inner, form) }
  if (form && node.kind === "union") return { ...node, members: node.members.map((each) => restated(each, form)) }
  return form && node.kind === "scalar" ? { ...node, form } : node
}

/** A form that holds the values of all the nodes without loss, if they differ and the server can convert them. */
const commonForm = (nodes: ReadonlyArray<Node>): Form | undefined => {
  const forms = nodes.flatMap(presentNodes).map((node) => (node.kind === "scalar" ? node.form : undefined))
  const within = (...kinds: ReadonlyArray<FormKind>): boolean =>
    forms.every((form) => form && kinds.includes(form.kind))
  if (new Set(forms.map((form) => form?.name)).size < 2) return undefined
  return within("scaled", "decimal") ? decimal : within("objectId", "string") ? string : undefined
}

const inForm = (value: Computed, form: Form | undefined): { readonly expression: unknown } | Refusal => {
  const { expression } = value
  if (form === undefined) return value
  if (form === string)
    return {
      expression: { $cond: [{ $eq: [{ $type: expression }, "objectId"] }, { $toString: expression }, expression] }
    }
  return whenAccepted(amountOf(value), (amount) => ({
    expression: { $cond: [{ $isNumber: expression }, amount.expression, expression] }
  }))
}

const moveAsItIs = (side: Side, { name, stored }: Field, key: string): void => {
  side.moves.set(name, { key, expression: `$${stored}`, change: (node) => node })
}

/** Gives a field that both sides have one key, if its values can be made to read alike, and else two. */
const share = (left: Side, right: Side, name: string, key: string, run: Runner): void => {
  const [ours, theirs] = [fieldsNamed(left, name), fieldsNamed(right, name)]
  const all = [...ours, ...theirs]
  const oneKey = all.every(({ stored }) => stored === all[0]?.stored)
  const alike = (change: Move["change"]): boolean =>
    ours.every((our) => theirs.every((their) => readsAlike(change(our.node), change(their.node), run)))
  if (oneKey && alike((node) => node)) return
  const form = commonForm(all.map(({ node }) => node))
  const change = (node: Node): Node => restated(node, form)
  const converted = ({ row }: Side): ReturnType<typeof inForm> =>
    whenAccepted(valueAt(row, name, run), (value) => inForm(value, form))
  const [first, second] = [converted(left), converted(right)]
  if (!isRefusal(first) && !isRefusal(second) && alike(change)) {
    left.moves.set(name, { key, expression: first.expression, change })
    right.moves.set(name, { key, expression: second.expression, change })
  } else if (oneKey) moveAsItIs(right, theirs[0] as Field, key)
}

/** Keeps the key of a field that one side has from meaning something else in the other. */
const keepApart = (side: Side, other: Side, name: string, key: string): void => {
  const [field, ...variants] = fieldsNamed(side, name) as [Field, ...Array<Field>]
  if (variants.some(({ stored }) => stored !== field.stored)) return
  const taken = other.documents.some(
    ({ byStored, rest, inline }) => byStored.has(field.stored) || rest.length > 0 || inline
  )
  if (taken) moveAsItIs(side, field, key)
  else other.strays.push(field.stored)
}

const hasOwnKey = ({ stored, marks, node }: Field): boolean =>
  isPathKey(stored) && !marks.inline && !(node.kind === "fallback" && node.omit === "always")

/** The stages that make the changes to a side, and the variant that its rows then are. */
const arranged = (
  side: Side,
  marker: string,
  tag: string,
  run: Runner
): CompiledStages & { readonly variant: Variant } => {
  const { documents, moves, strays } = side
  // No path can name this field, and it is no part of the value.
  const field = fieldOf("$side", planFor(Schema.Literal(tag)), marker)
  const fields = documents.flatMap((document) => document.fields)
  const needed = new Set(
    [...tagFields(side.row), ...fields.filter(({ name }) => !moves.has(name))].map(({ stored }) => stored)
  )
  const dropped = new Set([...strays, ...fields.map(({ stored }) => stored).filter((stored) => !needed.has(stored))])
  const move = (each: Field): Field => {
    const to = moves.get(each.name)
    return to ? { ...each, stored: to.key, node: to.change(each.node) } : each
  }
  // Unlike `withFields`, this keeps the class, since the value is as it was.
  const rekeyed = (document: Document): Document => {
    const moved = document.fields.map(move)
    const added = [...moved.filter(({ name }) => moves.has(name)), field]
    return {
      ...document,
      fields: moved,
      byName: new Map(moved.map((each) => [each.name, each])),
      byStored: new Map([
        ...[...document.byStored].filter(([stored]) => !dropped.has(stored)),
        ...added.map((each) => [each.stored, each] as const)
      ])
    }
  }
  const row = mapDocuments(side.row, rekeyed, run)
  const set: Doc = Object.fromEntries([...moves.values()].map(({ key, expression }) => [key, expression]))
  return {
    stages: [{ $set: { ...set, [marker]: tag } }, ...(dropped.size > 0 ? [{ $unset: [...dropped] }] : [])],
    row,
    variant: { node: row, field, tag, storedTag: tag }
  }
}

export const union = ({ row, run }: ExpressionScope, collection: string, inner: CompiledStages): CompiledStages => {
  const [left, right] = [sideOf(row), sideOf(inner.row)]
  const names = new Set([...left.documents, ...right.documents].flatMap(({ fields }) => fields.map(({ name }) => name)))
  for (const [at, name] of [...names].entries()) {
    const [ours, theirs] = [fieldsNamed(left, name), fieldsNamed(right, name)]
    if (![...ours, ...theirs].every(hasOwnKey)) continue
    const key = unusedKey([left, right], `_union_${at}`)
    if (ours.length === 0) keepApart(right, left, name, key)
    else if (theirs.length === 0) keepApart(left, right, name, key)
    else share(left, right, name, key, run)
  }
  const marker = unusedKey([left, right], "_union_side")
  const [first, second] = [arranged(left, marker, "first", run), arranged(right, marker, "second", run)]
  const either: Union = {
    kind: "union",
    ast: Schema.Unknown.ast,
    checks: undefined,
    members: [first.row, second.row],
    variants: [first.variant, second.variant],
    exclusive: false
  }
  return {
    stages: [...first.stages, { $unionWith: { coll: collection, pipeline: [...inner.stages, ...second.stages] } }],
    row: either
  }
}

/** The refusal of a stage that follows a union, with the reason why a field has two keys there. */
export const afterUnion = ({ issues }: Refusal): Refusal =>
  new Refusal(
    issues.map((issue) =>
      issue.message === STORED_APART
        ? {
            ...issue,
            message:
              "The sides of the union store this path in forms that the server cannot bring together. Give them one form with project before the union, or use match"
          }
        : issue
    )
  )
