import { isPathKey, same, sortBracket } from "../../model/bson/values.ts"
import { decode } from "../../model/codec/decode.ts"
import type { Runner } from "../../model/codec/syncRunner.ts"
import {
  coreOf,
  type Document,
  type Field,
  isWrapper,
  type Node,
  type Scalar,
  someNode,
  storedCoreOf,
  type Union
} from "../../model/plan/nodes.ts"
import { isRefusal, type Refusal, refuse } from "../../model/refusal.ts"
import { kindOfSchema } from "../order/samples.ts"
import { storedScale } from "../order/transformations.ts"
import { mayBeArray, notArray } from "../predicate/arrays.ts"
import { matches } from "../predicate/matches.ts"
import { absent, always, and, never, not, or, type Predicate, test, under } from "../predicate/predicate.ts"
import { isNull } from "./defaults.ts"
import { unsound } from "./meaning.ts"

// Predicates that tell which member of an untagged union a stored value decodes as. They mirror `readMember`.

const STORED_TYPES = [
  "int",
  "long",
  "double",
  "decimal",
  "string",
  "bool",
  "date",
  "objectId",
  "binData",
  "array",
  "null"
]

const isScaled = (node: Node): boolean =>
  (node.kind === "converted" && !isWrapper(node)) || (node.kind === "scalar" && node.form.kind === "scaled")

/** Whether one stored value reads as the same program value through either node. */
export const readAlike = (left: Node, right: Node): boolean =>
  (kindOfSchema(coreOf(left).ast) === kindOfSchema(coreOf(right).ast) && storedScale(left) === storedScale(right)) ||
  [left, right].every(
    (node) => storedCoreOf(node).kind !== "scalar" && coreOf(node).kind !== "converted" && !someNode(node, isScaled)
  )

const scalarOf = (node: Node): Scalar | undefined => {
  const stored = storedCoreOf(node)
  return stored.kind === "scalar" ? stored : undefined
}

const storedLiterals = ({ literals, form }: Scalar): ReadonlyArray<unknown> | undefined =>
  literals?.map((literal) => form.write(literal as never))

/** The member that is the first to be tried on a stored number of this type. */
const readerOf = (members: ReadonlyArray<Node>, type: string): Node | undefined => {
  const able = members.filter((member) => scalarOf(member)?.form.types.includes(type) && !scalarOf(member)?.literals)
  // A whole double is parsed as an int is.
  const usual = (member: Node): string | undefined => scalarOf(member)?.form.types[0]
  return able.find((member) => usual(member) === type || (type === "int" && usual(member) === "double")) ?? able[0]
}

const scalarTest = ({ members }: Union, member: Node, own: Scalar): Predicate | undefined => {
  const [usual = ""] = own.form.types
  const rivals = members.filter((other) => {
    const [type] = scalarOf(other)?.form.types ?? []
    return (
      other !== member && type !== undefined && sortBracket(type) === sortBracket(usual) && !readAlike(member, other)
    )
  })
  if (rivals.length === 0) return always
  const literals = storedLiterals(own)
  if (literals) return or(literals.map((literal) => test("$eq", literal)))
  const open = rivals.filter((rival) => !scalarOf(rival)?.literals)
  if (open.some((rival) => scalarOf(rival)?.form.types[0] === usual)) return undefined
  const taken = rivals
    .filter((rival) => members.indexOf(rival) < members.indexOf(member))
    .flatMap((rival) => storedLiterals(scalarOf(rival) as Scalar) ?? [])
  const types = own.form.types.filter((type) => !open.includes(readerOf(members, type) as Node))
  return and([open.length > 0 ? test("$type", types) : always, not(or(taken.map((literal) => test("$eq", literal))))])
}

/** What must hold of a stored value for the node to read it. */
const typeTest = (node: Node, run: Runner): Predicate => {
  const stored = storedCoreOf(node)
  const gap = (value: undefined | null): boolean => !isRefusal(decode(node, value, run))
  if (stored.kind === "untyped" || stored.kind === "union") return gap(undefined) ? always : test("$exists", true)
  const literals = stored.kind === "scalar" ? storedLiterals(stored) : undefined
  const types =
    stored.kind === "scalar"
      ? STORED_TYPES.filter((type) => stored.form.types.includes(type))
      : [stored.kind === "list" ? "array" : "object"]
  const present = literals ? or(literals.map((literal) => test("$eq", literal))) : test("$type", types)
  return or([present, gap(null) ? isNull : never, gap(undefined) ? absent : never])
}

const pathFields = ({ byStored }: Document): ReadonlyArray<Field> =>
  [...byStored.values()].filter(({ stored }) => isPathKey(stored))

const shapeTest = (node: Document, run: Runner): Predicate =>
  and(pathFields(node).map((field) => (field.marks.computed ? always : under(field.stored, typeTest(field.node, run)))))

const hasKeyBeyond = (node: Document, other: Document): Predicate =>
  or(pathFields(node).flatMap(({ stored }) => (other.byStored.has(stored) ? [] : test("$exists", true, stored))))

const isRequired = ({ node }: Field, run: Runner): boolean => isRefusal(decode(node, undefined, run))

/** Whether no stored value passes the type tests of both nodes. */
const areDisjoint = (left: Node, right: Node, run: Runner): boolean => {
  const [ours, theirs] = [storedCoreOf(left), storedCoreOf(right)]
  if ([left, right].some((node) => !isRefusal(decode(node, null, run)) || !isRefusal(decode(node, undefined, run))))
    return false
  if (ours.kind === "untyped" || ours.kind === "union" || theirs.kind === "untyped" || theirs.kind === "union")
    return false
  if (ours.kind !== "scalar" || theirs.kind !== "scalar") return ours.kind !== theirs.kind
  const literals = storedLiterals(ours)
  return literals
    ? !literals.some((literal) => matches(typeTest(right, run), literal))
    : !ours.form.types.some((type) => theirs.form.types.includes(type))
}

/** Whether a document of the member `own` that has the shape of `rival` can be taken to be readable as that. */
const shapeSuffices = (own: Document, rival: Document, run: Runner): boolean =>
  pathFields(rival).some((field) => !own.byStored.has(field.stored) && isRequired(field, run)) ||
  (rival.checks === undefined &&
    pathFields(rival).every(({ stored, node }) => {
      const ours = own.byStored.get(stored)?.node
      return ours === undefined || ours === node || (node.kind === "scalar" && node.checks === undefined)
    }))

/** The member that declares more of the stored keys comes first, and else the order of the members decides. */
const documentTest = ({ members }: Union, member: Node, own: Document, run: Runner): Predicate | undefined => {
  const shape = shapeTest(own, run)
  const parts: Array<Predicate> = []
  for (const other of members) {
    const rival = storedCoreOf(other)
    if (other === member || rival.kind !== "document") continue
    const differsInType = pathFields(own).some(({ stored, node }) => {
      const theirs = rival.byStored.get(stored)
      return theirs !== undefined && areDisjoint(node, theirs.node, run)
    })
    // The keys of a record cannot be tested, so the member's own shape has to do.
    if (differsInType || rival.rest.length > 0 || rival.inline) {
      parts.push(always)
      continue
    }
    const theirs = shapeTest(rival, run)
    if (same(theirs, shape) || !shapeSuffices(own, rival, run)) return undefined
    const [oursOnly, theirsOnly] = [hasKeyBeyond(own, rival), hasKeyBeyond(rival, own)]
    const earlier = members.indexOf(other) < members.indexOf(member)
    parts.push(not(and([theirs, (earlier ? or : and)([not(oursOnly), theirsOnly])])))
  }
  return parts.length === 0 ? always : and([shape, ...parts])
}

/**
 * Matches stored values that decode as this member; `undefined` if only checks or transformations tell it from another.
 */
export const isMember = (union: Union, member: Node, run: Runner): Predicate | undefined => {
  const own = storedCoreOf(member)
  if (own.kind === "untyped" || own.kind === "union") return always
  if (own.kind === "list") return union.members.every(mayBeArray) ? always : test("$type", "array")
  const tested = own.kind === "scalar" ? scalarTest(union, member, own) : documentTest(union, member, own, run)
  return tested && mayBeArray(union) ? and([tested, notArray]) : tested
}

export const indistinctMembers = (): Refusal =>
  unsound(
    refuse(
      "The server cannot tell which member of the union a stored value is. Give the members a tag, or different stored types"
    )
  )
