// Describes a model as plain data, which `inspect` prints as a tree, a diagram or JSON.

import { isDeepStrictEqual } from "node:util"
import type { SchemaAST } from "effect"
import { BSON } from "mongodb"
import { formatIssues } from "../Errors.ts"
import { Int32, Int64, ObjectId, Uuid } from "../model/Bson.ts"
import type { FormKind } from "../model/bson/forms.ts"
import { builtInName, filtersOf } from "../model/codec/checks.ts"
import { layoutFor, type Model } from "../model/definition.ts"
import { fieldMarks, type Role } from "../model/plan/annotations.ts"
import { coreOf, type Document, type Field, type Node } from "../model/plan/nodes.ts"
import { isRefusal } from "../model/refusal.ts"
import { declaredIndexes, type StoredIndex } from "../query/indexes/declared.ts"
import { type Failure, fail } from "./failure.ts"
import { inline } from "./output.ts"

/** A field, or a variant of a union. */
export interface Entry {
  readonly kind: "field" | "variant"
  readonly name: string
  /** The stored name, if it has one. */
  readonly stored?: string
  /** The stored type. */
  readonly type: string
  readonly rules: ReadonlyArray<string>
  /** The collection that it refers to. */
  readonly ref?: string
  readonly children: ReadonlyArray<Entry>
}

export interface IndexDescription {
  readonly name: string
  /** Program paths, in order. */
  readonly keys: ReadonlyArray<readonly [path: string, kind: unknown]>
  readonly storedKeys: ReadonlyArray<readonly [path: string, kind: unknown]>
  readonly options: ReadonlyArray<string>
}

export interface Description {
  readonly collection: string
  readonly name: string | undefined
  readonly options: ReadonlyArray<string>
  readonly fields: ReadonlyArray<Entry>
  readonly indexes: ReadonlyArray<IndexDescription>
  readonly shardKey?: Pick<IndexDescription, "keys" | "storedKeys">
}

type Value = Pick<Entry, "type" | "rules" | "ref" | "children">

const leaf = (type: string, rules: ReadonlyArray<string> = []): Value => ({ type, rules, children: [] })

const withRules = (value: Value, ...rules: ReadonlyArray<string>): Value => ({
  ...value,
  rules: [...rules, ...value.rules]
})

const rulesOf = (checks: SchemaAST.Checks | undefined): ReadonlyArray<string> =>
  filtersOf(checks).map((check) =>
    String(check.annotations?.expected ?? check.annotations?.title ?? builtInName(check) ?? "a custom check")
  )

/**
 * The checks that come with `Bson.ObjectId`, `Bson.Uuid`, `Bson.Int32` and `Bson.Int64`. They are not shown, because
 * the stored type already says as much.
 */
const impliedRules = (kind: FormKind): ReadonlyArray<string> => {
  if (kind === "objectId") return rulesOf(ObjectId.ast.checks)
  if (kind === "uuid") return rulesOf(Uuid().ast.checks)
  if (kind === "int32") return rulesOf(Int32.ast.checks)
  return kind === "int64" || kind === "bigInt" ? rulesOf(Int64.ast.checks) : []
}

const nameOf = (node: Node): string | undefined => {
  const found = coreOf(node)
  const identifier = (found.kind === "document" && found.instance ? found.instance : found).ast.annotations?.identifier
  return typeof identifier === "string" ? identifier : undefined
}

const roles: Readonly<Record<Role, string>> = {
  id: "id",
  createdAt: "set on create",
  updatedAt: "set on each write",
  version: "version",
  deletedAt: "soft delete",
  deletedFlag: "soft delete",
  tenant: "tenant"
}

const describeField = ({ name, stored, node, marks, initial }: Field, trail: ReadonlyArray<Node>): Entry => {
  const value = describeNode(node, trail)
  const flags = [
    marks.role && roles[marks.role],
    marks.immutable && !marks.role && "immutable",
    marks.hidden && "hidden",
    marks.computed && "computed",
    marks.inline && "unfolded into its parent",
    initial && (marks.role === "id" ? "generated" : !marks.role && !isLiteral(node) && "default on create")
  ].filter((flag) => typeof flag === "string")
  return {
    kind: "field",
    name,
    ...(marks.inline ? {} : { stored }),
    ...withRules(marks.role && marks.role !== "id" && marks.role !== "tenant" ? leaf(value.type) : value, ...flags),
    ...(marks.ref === undefined ? {} : { ref: marks.ref })
  }
}

const isLiteral = (node: Node): boolean => coreOf(node).ast._tag === "Literal"

const describeDocument = (node: Document, trail: ReadonlyArray<Node>): Value => ({
  type: node.fields.length === 0 && node.rest.length > 0 ? "record" : "object",
  rules: [...rulesOf(node.checks), ...rulesOf(node.instance?.checks)],
  children: [
    ...node.fields.map((field) => describeField(field, trail)),
    ...node.rest.map((rest): Entry => ({ kind: "field", name: "*", ...describeNode(rest.node, trail) }))
  ]
})

// A recursive schema that makes a new AST at each level never repeats a node, so its depth is limited too.
const MAX_UNFOLDINGS = 3

const describeShape = (node: Node, trail: ReadonlyArray<Node>): Value => {
  const inner = (child: Node): Value => describeNode(child, trail)
  switch (node.kind) {
    case "scalar": {
      const literals = node.literals?.map(inline).join(" | ")
      return leaf(node.form.name, [
        ...(literals ? [literals] : []),
        ...rulesOf(node.checks).filter((rule) => !impliedRules(node.form.kind).includes(rule))
      ])
    }
    case "untyped":
      return leaf("any", rulesOf(node.checks))
    case "document":
      return describeDocument(node, trail)
    case "list": {
      const rules = [
        ...(node.unordered ? ["a set"] : []),
        ...(node.lenient ? ["lenient"] : []),
        ...rulesOf(node.checks)
      ]
      const element = node.element && inner(node.element)
      const fixed = [...node.head, ...node.tail]
      if (element && fixed.every((each) => isDeepStrictEqual(inner(each), element))) {
        const least = fixed.filter((each) => !(each.kind === "maybe" && each.absent)).length
        return {
          ...element,
          type: `array<${element.type}>`,
          rules: [
            ...(least > 0 ? [`at least ${least}`] : []),
            ...rules,
            ...element.rules.map((rule) => (rule === "recursive" ? rule : `each ${rule}`))
          ]
        }
      }
      const positions = [
        ...node.head.map((each, at) => [String(at), each] as const),
        ...(node.element ? [["*", node.element] as const] : []),
        ...node.tail.map((each, at) => [String(at - node.tail.length), each] as const)
      ]
      return {
        type: "tuple",
        rules,
        children: positions.map(([name, each]) => ({ kind: "field", name, ...inner(each) }))
      }
    }
    case "union": {
      const members = node.members.map(inner)
      const type = [...new Set(members.map((member) => member.type))].join(" | ") || "nothing"
      if (members.every(({ children, rules, ref }) => children.length + rules.length === 0 && ref === undefined))
        return leaf(type, rulesOf(node.checks))
      const children = members.map(
        (member, at): Entry => ({ kind: "variant", name: String(node.variants?.[at]?.tag ?? at + 1), ...member })
      )
      return { type, rules: rulesOf(node.checks), children }
    }
    case "maybe": {
      const value = withRules(inner(node.inner), ...(node.absent ? ["optional"] : []), ...rulesOf(node.checks))
      return node.nullable ? { ...value, type: `${value.type} | null` } : value
    }
    case "fallback":
      return node.omit === "always" ? leaf("not stored") : withRules(inner(node.inner), "default on read")
    case "converted": {
      const name = builtInName(node.ast)
      const conversion = name ? [`read as ${name}`] : node.transparent ? [] : ["transformed"]
      const value = inner(node.inner)
      return { ...value, rules: [...value.rules, ...conversion, ...rulesOf(node.checks)] }
    }
    case "lazy": {
      const unfolded = trail.filter(({ kind }) => kind === "lazy").length
      const target = coreOf(node)
      // An annotated field has a copy of its class's node, so documents are also compared by their AST, which the copy
      // shares.
      const seen = trail.some((above) => above === target || (above.kind === "document" && above.ast === target.ast))
      return seen || unfolded > MAX_UNFOLDINGS ? leaf(nameOf(node) ?? "object", ["recursive"]) : inner(node.node())
    }
  }
}

const describeNode = (node: Node, trail: ReadonlyArray<Node>): Value => {
  const value = describeShape(node, [...trail, node])
  const ref = "ast" in node ? fieldMarks(node.ast).ref : undefined
  return ref === undefined ? value : { ...value, ref }
}

const asJson = (stored: object): string => BSON.EJSON.stringify(stored, { relaxed: true })

const indexOptions = (index: StoredIndex): ReadonlyArray<string> =>
  [
    index.unique && "unique",
    index.sparse && "sparse",
    index.hidden && "hidden",
    index.expireAfterSeconds !== undefined && `expires after ${index.expireAfterSeconds} s`,
    index.partialFilterExpression && `where ${asJson(index.partialFilterExpression)}`,
    index.collation && `collation ${asJson(index.collation)}`,
    index.weights && `weights ${asJson(index.weights)}`,
    index.default_language && `language ${index.default_language}`
  ].filter((option) => typeof option === "string")

/** The declared keys, after the tenant where the library has put it in front. */
const keysOf = (model: Model, declared: object, index: StoredIndex): IndexDescription["keys"] => {
  const { tenant } = layoutFor(model)
  const kind = tenant && !Object.hasOwn(declared, tenant.name) ? index.key.get(tenant.stored) : undefined
  return [...(tenant && kind !== undefined ? [[tenant.name, kind] as const] : []), ...Object.entries(declared)]
}

/** What `inspect` shows of a model: one walk over its storage plan. */
export const describe = (model: Model): Description | Failure => {
  const layout = layoutFor(model)
  const indexes = declaredIndexes(model)
  if (isRefusal(indexes)) return fail(`In "${model.collection}": ${formatIssues(indexes.issues)}`)
  const { collation, validator, timeseries, capped } = model.options
  const { rules, children } = describeNode(layout.root, [])
  return {
    collection: model.collection,
    name: nameOf(layout.root),
    options: [
      ...rules,
      timeseries && `time series ${asJson(timeseries)}`,
      capped && `capped ${asJson(capped)}`,
      collation && `collation ${asJson(collation)}`,
      validator && "validator",
      layout.appendOnly && "append only",
      layout.closed && "refuses undeclared fields",
      layout.upgrades.length > 0 && `upgrades: ${layout.upgrades.length}, counted in ${layout.stamp?.name}`
    ].filter((option) => typeof option === "string"),
    fields: children,
    indexes: indexes.map((index, at) => ({
      name: index.name,
      keys: keysOf(model, model.options.indexes?.[at]?.keys ?? {}, index),
      storedKeys: [...index.key],
      options: indexOptions(index)
    })),
    ...(layout.shardKey && {
      shardKey: { keys: Object.entries(model.options.shardKey ?? {}), storedKeys: [...layout.shardKey] }
    })
  }
}
