// The paths that a lookup joins by: whether they can match, and how to keep absent references from matching.

import { type FormKind, sameForm } from "../../../model/bson/forms.ts"
import type { Doc } from "../../../model/bson/values.ts"
import { decode } from "../../../model/codec/decode.ts"
import type { Runner } from "../../../model/codec/syncRunner.ts"
import { coreOf, elementOf, type Node, storedCoreOf } from "../../../model/plan/nodes.ts"
import { crossesList } from "../../../model/plan/paths.ts"
import { isRefusal, type Refusal, refuse, whenAccepted } from "../../../model/refusal.ts"
import {
  atPath,
  presentNodes,
  type RowPath,
  rowPathAt,
  storedName,
  valueAlong,
  valueAt
} from "../../expression/fieldValues.ts"
import { isEmptyList } from "../reshaping.ts"

/** The server joins by the elements of an array. */
const joinedNodes = (node: Node): ReadonlyArray<Node> =>
  presentNodes(node).flatMap((each) => {
    const list = each.kind === "converted" && each.transparent ? coreOf(each.inner) : each
    return list.kind === "list" && list.element ? presentNodes(list.element) : [each]
  })

const PLAIN_NUMBERS: ReadonlyArray<FormKind> = ["number", "double", "int32", "int64", "bigInt", "decimal"]

/** Whether the server can find a stored value of one node equal to one of the other. */
const canMatch = (local: Node, foreign: Node): boolean => {
  const [ours, theirs] = [storedCoreOf(local), storedCoreOf(foreign)]
  if (ours.kind === "untyped" || theirs.kind === "untyped") return true
  if (ours.kind !== "scalar" || theirs.kind !== "scalar") return ours.kind === theirs.kind
  const forms = [ours.form, theirs.form]
  return (
    sameForm(ours.form, theirs.form) ||
    forms.every(({ kind }) => PLAIN_NUMBERS.includes(kind)) ||
    forms.every(({ types }) => types[0] === "date")
  )
}

/** Why the values at two paths could never be equal to the server. `options` are the names that the caller gave them by. */
export const mismatch = (local: RowPath, foreign: RowPath, options: readonly [string, string]): Refusal | undefined => {
  const nodesOf = ({ routes }: RowPath): ReadonlyArray<Node> => routes.flatMap(({ node }) => joinedNodes(node))
  const [ours, theirs] = [nodesOf(local), nodesOf(foreign)]
  if (ours.some((node) => storedCoreOf(node).kind === "document"))
    return refuse("Equal subdocuments can be stored differently. Join by a field of them")
  const names = (nodes: ReadonlyArray<Node>): string => [...new Set(nodes.map(storedName))].join(" or ")
  return ours.some((node) => theirs.some((other) => canMatch(node, other)))
    ? undefined
    : refuse(`${options[0]} is stored as ${names(ours)} and ${options[1]} as ${names(theirs)}, so nothing would match`)
}

/** How many arrays a path leads through or ends in. */
const arraysAlong = ({ routes }: RowPath): number =>
  Math.max(
    ...routes.map(
      ({ steps, node }) =>
        steps.filter((step) => step.node.kind === "list" && step.key === undefined).length +
        (joinedNodes(node)[0] === presentNodes(node)[0] ? 0 : 1)
    )
  )

const SOME_VALUE = ["string", "objectId", "binData", "number", "date", "bool"]

/** The filter for documents that have a value at the path. To the server, an absent reference matches the others. */
export const referenced = (place: RowPath): ReadonlyArray<Doc> => {
  const { stored } = place
  if (stored === "_id") return []
  const direct = { [stored]: { $ne: null } }
  return [arraysAlong(place) > 0 ? { $or: [direct, { [stored]: { $type: SOME_VALUE } }] } : direct]
}

/** Whether the path can hold a null, or an element without a value, beside other values. */
export const mixesInNull = (place: RowPath, run: Runner): boolean =>
  arraysAlong(place) > 0 &&
  place.routes.some((route) => {
    const elements = presentNodes(route.node).flatMap((node) => elementOf(storedCoreOf(node)) ?? [])
    const blank = (node: Node): boolean => [null, undefined].some((gap) => !isRefusal(decode(node, gap, run)))
    return elements.some(blank) || (crossesList(route) && blank(route.node))
  })

/** The server compares with what is stored in the other collection, where a default is not. */
export const storedPathAt = (root: Node, path: unknown, run: Runner): RowPath | Refusal =>
  whenAccepted(rowPathAt(root, path, run), (place) =>
    place.defaults.every(isEmptyList)
      ? place
      : atPath(refuse("It reads as a default where it is absent, and the server would miss those documents"), path)
  )

const asArray = (value: string): Doc => ({ $cond: [{ $isArray: [value] }, value, [value]] })

/** An expression for the references at a path, as one flat array without nulls. */
export const referencesAt = (place: RowPath, run: Runner): Doc => {
  const value = place.routes.some(crossesList) ? `$${place.stored}` : valueAlong(place.routes, run).expression
  let input: unknown = [value]
  for (let depth = Math.max(arraysAlong(place), 1); depth > 0; depth--)
    input = { $reduce: { input, initialValue: [], in: { $concatArrays: ["$$value", asArray("$$this")] } } }
  return { $filter: { input, cond: { $gt: ["$$this", null] } } }
}

/** The path of a row that a join starts from. A default can be put in, except inside an array. */
export const localPathAt = (row: Node, path: unknown, run: Runner): RowPath | Refusal =>
  whenAccepted(rowPathAt(row, path, run), (place) =>
    place.defaults.every(isEmptyList) ? place : whenAccepted(valueAt(row, path, run), () => place)
  )

export const deletedFault = ({ withDeleted }: Doc): Refusal | undefined =>
  typeof (withDeleted ?? false) === "boolean" ? undefined : refuse("Expected a boolean", ["withDeleted"])
