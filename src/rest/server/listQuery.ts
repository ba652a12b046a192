// The query string of the list endpoint: which filter, sort and paging parameters exist, and the query that they stand
// for.

import { Option, Schema, type SchemaAST } from "effect"
import { formatIssues, type Issue } from "../../Errors.ts"
import type { Doc } from "../../model/bson/values.ts"
import { builtInName, revise, schemaOf } from "../../model/codec/checks.ts"
import { immediateRunner } from "../../model/codec/syncRunner.ts"
import { layoutFor, type Model } from "../../model/definition.ts"
import { annotate, ownMarks } from "../../model/plan/annotations.ts"
import { coreOf, type Node } from "../../model/plan/nodes.ts"
import { type Route, routeToSelf, unwrapped } from "../../model/plan/paths.ts"
import { isRefusal } from "../../model/refusal.ts"
import { compileSort } from "../../query/sort.ts"
import * as Where from "../../query/Where.ts"
import { secretsOnPath } from "../views/shapes.ts"
import { omissible } from "../views/views.ts"

/** One filter of the query string, like `price[gte]`. */
export interface Parameter {
  readonly name: string
  readonly path: string
  readonly operator: string
  readonly schema: Schema.Top
  /** Makes the `Where` condition from the parameter's decoded value. */
  readonly test: (operand: never) => unknown
}

const PAGING = ["sort", "limit", "after", "before", "offset", "total"]
export const MAX_COUNT = 2 ** 31 - 1

const resolveVisiblePath = (model: Model, path: string): ReadonlyArray<Route> => {
  const routes = layoutFor(model).resolve(path)
  if (isRefusal(routes)) throw new Error(`"${path}": ${formatIssues(routes.issues)}`)
  if (secretsOnPath(model.schema.ast, path.split(".")).secret)
    throw new Error(`"${path}" is or holds a hidden or Redacted field, so a client cannot filter or sort on it`)
  return routes
}

const singleValues = (node: Node): ReadonlyArray<Node> => {
  const found = unwrapped(routeToSelf(node)).node
  if (found.kind === "union") return found.members.flatMap(singleValues)
  return found.kind === "list" && found.element ? singleValues(found.element) : [found]
}

/** An operand need not pass the field's checks, unless they are what makes text an ObjectId or a UUID. */
const operandOf = (ast: SchemaAST.AST): Schema.Top => {
  if (ast._tag === "Number") return Schema.Finite
  const { form } = ownMarks(ast)
  const bare = schemaOf(
    revise(ast, {
      context: undefined,
      annotations: ast._tag === "Declaration" ? ast.annotations : undefined,
      checks: form ? ast.checks : undefined
    })
  )
  return form ? annotate(bare, { form }) : bare
}

/** The kinds of schema that may get range filters. A `Declaration` is a date or a decimal, for example. */
const COMPARABLE_TAGS: ReadonlySet<SchemaAST.AST["_tag"]> = new Set(["String", "Number", "BigInt", "Declaration"])

const parametersAt = (model: Model, path: string): ReadonlyArray<Parameter> => {
  const routes = resolveVisiblePath(model, path)
  const nodes = [...new Set(routes.flatMap(({ node }) => singleValues(node)))]
  const types = nodes.flatMap((node) => (node.kind === "scalar" || node.kind === "converted" ? [node.ast] : []))
  if (types.length < nodes.length || types.some(({ _tag }) => _tag === "Objects" || _tag === "Arrays"))
    throw new Error(`"${path}" is not a single value of a known type. Name a path inside it`)
  const value = types.length === 1 ? operandOf(types[0] as SchemaAST.AST) : Schema.Union(types.map(operandOf))
  const { node } = routes[0] as Route
  const isOption = builtInName(coreOf(node).ast) === "Option"
  const wrap = (operand: unknown): unknown => (isOption ? Option.some(operand) : operand)
  const blank = isOption ? Option.none() : null
  const accepts = (test: (ast: SchemaAST.AST) => boolean): boolean => types.every(test)
  const isText =
    accepts((ast) => ast._tag === "String") && nodes.every((each) => each.kind !== "scalar" || !ownMarks(each.ast).form)
  const ordered =
    accepts(({ _tag }) => COMPARABLE_TAGS.has(_tag)) &&
    !isRefusal(
      compileSort(
        { resolve: () => nodes.map((each) => ({ ...routeToSelf(each), stored: "value" })) },
        { value: 1 },
        immediateRunner
      )
    )
  const nullable =
    isOption || unwrapped(routeToSelf(node)).steps.some((step) => step.node.kind === "maybe" && step.node.nullable)
  const isList = unwrapped(routeToSelf(node)).node.kind === "list"
  const all: ReadonlyArray<readonly [string, boolean, Schema.Top, Parameter["test"]]> = [
    ["eq", true, value, (operand) => Where.eq(wrap(operand))],
    ["ne", true, value, (operand) => Where.ne(wrap(operand))],
    ["in", true, Schema.Array(value), (operands: Array<unknown>) => Where.in(operands.map(wrap))],
    ["notIn", true, Schema.Array(value), (operands: Array<unknown>) => Where.notIn(operands.map(wrap))],
    ["gt", ordered, value, Where.gt],
    ["gte", ordered, value, Where.gte],
    ["lt", ordered, value, Where.lt],
    ["lte", ordered, value, Where.lte],
    ["startsWith", isText, Schema.String, Where.startsWith],
    ["contains", isText || isList, value, Where.contains],
    ["exists", true, Schema.Boolean, Where.exists],
    // Null has an operator of its own, so that `name=null` still means the text "null".
    ["null", nullable, Schema.Boolean, (is: boolean) => (is ? Where.eq(blank) : Where.ne(blank))]
  ]
  return all.flatMap(([operator, applies, schema, test]) => {
    const name = operator === "eq" && !PAGING.includes(path) ? path : `${path}[${operator}]`
    return applies ? [{ name, path, operator, schema, test }] : []
  })
}

/** Throws an `Error` that says why if a path cannot be filtered on. */
export const parametersOf = (model: Model, paths: ReadonlyArray<string>): ReadonlyArray<Parameter> =>
  [...new Set(paths)].flatMap((path) => parametersAt(model, path))

const sortSchema = (model: Model, paths: ReadonlyArray<string>): Schema.Top => {
  for (const path of paths) {
    // A cursor holds the stored sort values, and a stored subdocument may have fields that the model does not know.
    const isSingle = resolveVisiblePath(model, path).every(({ node }) =>
      singleValues(node).every(({ kind }) => kind === "scalar" || kind === "converted")
    )
    const keys = compileSort(layoutFor(model), { [path]: 1 }, immediateRunner)
    if (isRefusal(keys)) throw new Error(formatIssues(keys.issues))
    if (!isSingle || /^-|,/.test(path)) throw new Error(`"${path}" cannot be sorted on. Name a single value`)
  }
  const key = `-?(${paths.map((path) => path.replace(/[\\^$.*+?()[\]{}|/]/g, "\\$&")).join("|")})`
  const expected = `one or more of ${paths.join(", ")}, with commas between them and a minus in front to descend`
  return Schema.String.check(Schema.isPattern(new RegExp(`^${key}(,${key})*$`, "u"), { expected })).annotate({
    description: `The order: ${expected}`
  })
}

/** The query string of a list. */
export const querySchema = (
  model: Model,
  parameters: ReadonlyArray<Parameter>,
  sortable: ReadonlyArray<string>,
  maxPageSize: number
): Schema.Codec<unknown, unknown> => {
  const from = (minimum: number, maximum: number): Schema.Int =>
    Schema.Int.check(Schema.isBetween({ minimum, maximum }))
  const paging: ReadonlyArray<readonly [string, Schema.Top, string]> = [
    ["limit", from(1, MAX_COUNT), `The size of the page. More than ${maxPageSize} is lowered to that`],
    ["after", Schema.String, "The `next` of the page before this one"],
    ["before", Schema.String, "The `previous` of the page after this one"],
    ["offset", from(0, MAX_COUNT), "How many items to skip, in place of a cursor"],
    ["total", Schema.Boolean, "Whether to count all matches"]
  ]
  const text = (schema: Schema.Top): Schema.Top => Schema.toCodecStringTree(schema)
  const fields = [
    ...(sortable.length > 0 ? [["sort", omissible(sortSchema(model, sortable))]] : []),
    ...paging.map(([name, schema, description]) => [
      name,
      omissible(text(schema).pipe(Schema.annotateEncoded({ description })))
    ]),
    ...parameters.map(({ name, schema }) => [name, omissible(text(schema))])
  ]
  return schemaOf(Schema.Struct(Object.fromEntries(fields)).ast)
}

/** Rewords Schema's "excess property" issue for an unknown parameter, so that it lists the parameters that exist. */
export const explainUnknownParameter = (
  { query, parameters }: { readonly query: Schema.Top; readonly parameters: ReadonlyArray<Parameter> },
  issue: Issue
): Issue => {
  const [name] = issue.path
  const known = (query.ast as SchemaAST.Objects).propertySignatures.map((each) => each.name)
  if (typeof name !== "string" || known.includes(name)) return issue
  const related = parameters.filter(({ path }) => path === name.replace(/\[[^[]*$/, "")).map((each) => each.name)
  const filters = related.length > 0 ? related : [...new Set(parameters.map(({ path }) => path))]
  const offer =
    filters.length === 0
      ? "There are no filters here"
      : `The filters ${related.length > 0 ? "on this path" : "here"} are ${filters.join(", ")}`
  const paging = PAGING.filter((each) => known.includes(each)).join(", ")
  return { path: [name], message: `Unknown parameter. ${offer}. A list also takes ${paging}` }
}

/** The filter that a decoded query string stands for. */
export const filterOf = (parameters: ReadonlyArray<Parameter>, query: Doc): object => {
  const given = parameters.filter(({ name }) => Object.hasOwn(query, name))
  return given.length === 0
    ? Where.all
    : Where.and(...given.map(({ name, path, test }) => ({ [path]: test(query[name] as never) })))
}

/** The sort that the text `-price,name` stands for. The first mention of a path counts. */
export const sortOf = (text: string): Doc => {
  const keys = new Map<string, number>()
  for (const key of text.split(",")) {
    const path = key.replace(/^-/, "")
    if (!keys.has(path)) keys.set(path, path === key ? 1 : -1)
  }
  return Object.fromEntries(keys)
}
