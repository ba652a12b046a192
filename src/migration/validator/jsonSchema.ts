import { type Doc, fingerprint, isPathKey } from "../../model/bson/values.ts"
import type { Layout } from "../../model/plan/layout.ts"
import type { Document, List, Node, Scalar } from "../../model/plan/nodes.ts"
import { enumRule, listRules, numberRules, textRules } from "./keywords.ts"

// Derives a `$jsonSchema` validator from a storage plan. Where the server cannot check a rule exactly as the model
// does, the validator accepts the value.

const NUMBERS = ["int", "long", "double", "decimal"]
// BSON nests at most 100 deep, and each level of a model takes up to five of those.
const MAX_DEPTH = 16
// Models that refer to each other unfold into a tree that grows exponentially.
const MAX_UNFOLDINGS = 200

interface SchemaPosition {
  readonly depth: number
  readonly closed: boolean
  /** The recursive references on the way here. */
  readonly within: ReadonlyArray<Node>
  readonly budget: { unfoldings: number }
}

const isAnything = (schema: Doc): boolean => Object.keys(schema).length === 0

const anyOf = (choices: ReadonlyArray<Doc>): Doc =>
  choices.length === 0 || choices.some(isAnything)
    ? {}
    : choices.length === 1
      ? (choices[0] as Doc)
      : { anyOf: choices }

const allOf = (rules: ReadonlyArray<Doc>): Doc => {
  const keys = rules.flatMap(Object.keys)
  return new Set(keys).size === keys.length ? Object.assign({}, ...rules) : { allOf: rules }
}

const orNull = (schema: Doc): Doc => anyOf([{ bsonType: "null" }, schema])

const mayBeAbsent = (node: Node, depth = 0): boolean => {
  if (node.kind === "fallback" || depth > MAX_DEPTH) return true
  if (node.kind === "maybe") return node.absent || mayBeAbsent(node.inner, depth + 1)
  if (node.kind === "converted") return node.recovers || mayBeAbsent(node.inner, depth + 1)
  if (node.kind === "lazy") return mayBeAbsent(node.node(), depth + 1)
  return node.kind === "union" && node.members.some((member) => mayBeAbsent(member, depth + 1))
}

const ofScalar = (node: Scalar): Doc => {
  const { types } = node.form
  const numeric = types.some((type) => NUMBERS.includes(type))
  return allOf([
    { bsonType: numeric ? NUMBERS : types.length === 1 ? types[0] : types },
    ...(node.literals
      ? enumRule(node)
      : numeric
        ? numberRules(node)
        : node.form.kind === "string"
          ? textRules(node)
          : [])
  ])
}

/**
 * The schema that every entry of a record must match. A read skips the keys that the key schema refuses, so there is
 * one only if any string is a valid key.
 */
const entriesOf = ({ ast, fields, rest }: Document): Node | undefined => {
  const key = ast._tag === "Objects" ? ast.indexSignatures[0]?.parameter : undefined
  return fields.length === 0 && key?._tag === "String" && !key.checks && !key.encoding ? rest[0]?.node : undefined
}

const ofDocument = (node: Document, position: SchemaPosition, stamp: string | undefined): Doc => {
  // The server would take a key with a dot for a path.
  const fields = [...node.byStored.values()].filter(({ stored }) => isPathKey(stored))
  const required = fields.filter(({ node, marks }) => !marks.computed && !mayBeAbsent(node)).map(({ stored }) => stored)
  const properties = fields.map(({ stored, node }) => [stored, ofNode(node, position)])
  const entries = entriesOf(node)
  const closed = position.closed && node.rest.length === 0 && fields.length === node.fields.length
  return {
    bsonType: "object",
    ...(required.length > 0 && { required }),
    ...(fields.length > 0 && {
      properties: Object.fromEntries(closed && stamp ? [...properties, [stamp, {}]] : properties)
    }),
    ...(closed ? { additionalProperties: false } : entries && { additionalProperties: ofNode(entries, position) })
  }
}

const ofList = (node: List, position: SchemaPosition): Doc => {
  // The elements that a lenient array leaves out stay stored, and count towards no length.
  if (node.lenient) return { bsonType: "array" }
  const element = node.element ? ofNode(node.element, position) : false
  const items =
    node.head.length > 0
      ? { items: node.head.map((head) => ofNode(head, position)), additionalItems: element }
      : element
        ? { items: element }
        : {}
  return allOf([{ bsonType: "array" }, node.tail.length > 0 ? {} : items, ...listRules(node)])
}

/** The schema of a value that is present. `stamp` is set at the top of a document. */
const ofNode = (node: Node, position: SchemaPosition, stamp?: string): Doc => {
  if (position.depth > MAX_DEPTH) return {}
  const inside = { ...position, depth: position.depth + 1 }
  switch (node.kind) {
    case "scalar":
      return ofScalar(node)
    case "untyped":
      return {}
    case "document":
      return ofDocument(node, inside, stamp)
    case "list":
      return ofList(node, inside)
    case "union":
      return anyOf(node.members.map((member) => ofNode(member, inside, stamp)))
    case "maybe":
      return node.nullable ? orNull(ofNode(node.inner, position)) : ofNode(node.inner, position)
    case "fallback":
      if (node.omit === "always") return {}
      return node.onNull ? orNull(ofNode(node.inner, position, stamp)) : ofNode(node.inner, position, stamp)
    case "converted":
      return node.recovers ? {} : ofNode(node.inner, position)
    case "lazy":
      return position.within.includes(node) || position.budget.unfoldings-- <= 0
        ? {}
        : ofNode(node.node(), { ...position, within: [...position.within, node] }, stamp)
  }
}

const ofModel = ({ root, closed, stamp, upgrades }: Layout): Doc => {
  const current = ofNode(root, { depth: 0, closed, within: [], budget: { unfoldings: MAX_UNFOLDINGS } }, stamp?.name)
  if (stamp === undefined || upgrades.length === 0) return current
  // Only its upgrade steps know what an outdated document may look like.
  const older = { bsonType: ["null", ...NUMBERS], maximum: stamp.current - 1 }
  return anyOf([current, { properties: { [stamp.name]: older } }])
}

/** The title marks a validator as installed by a migration, and not written by hand. */
export const TITLE = "Derived from the model by effect-mongo-repo"

/** The validator of a collection: it accepts every document that one of the models can read. */
export const validatorOf = (layouts: ReadonlyArray<Layout>): Doc => {
  // Sorted, so that the order in which the models are given changes nothing.
  const schemas = new Map(layouts.map(ofModel).map((schema) => [fingerprint(schema), schema]))
  const sorted = [...schemas].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, schema]) => schema)
  return { $jsonSchema: { title: TITLE, ...anyOf(sorted) } }
}
