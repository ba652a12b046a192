// Compiles an expression, for a pipeline, a filter or a patch. Every operator is in the table here.

import { deeper, withinDepth } from "../../model/bson/limits.ts"
import { asDoc, isPlain } from "../../model/bson/values.ts"
import type { Runner } from "../../model/codec/syncRunner.ts"
import { elementOf, type Node } from "../../model/plan/nodes.ts"
import { resolve, routeToSelf } from "../../model/plan/paths.ts"
import { allAccepted, isRefusal, type Refusal, refuse, whenAccepted } from "../../model/refusal.ts"
import { definitionOf } from "../operators.ts"
import type { TextOrder } from "../order/collation.ts"
import { listOf, oneOf } from "../pipeline/rowPlans.ts"
import { numberNode } from "./amounts.ts"
import { unified } from "./branches.ts"
import { isOrdinary } from "./comparable.ts"
import type { Compiled, Context, Definition, Findings, Input } from "./compiled.ts"
import { valueNodes } from "./fieldValues.ts"
import { asCondition, constant, constantLike, readAlong, readPath } from "./operands.ts"
import * as arrays from "./operators/arrays.ts"
import * as dates from "./operators/dates.ts"
import * as logic from "./operators/logic.ts"
import * as numbers from "./operators/numbers.ts"
import * as text from "./operators/text.ts"
import { isTerm, type OperatorName, type Term, TermKey } from "./terms.ts"

export { amountOf, numberNode } from "./amounts.ts"

const field = (path: unknown, asOperand: boolean, context: Context): Compiled | Refusal => {
  context.findings.readsDocument = true
  const origin = { variable: "$$ROOT", value: ({ document }: Input) => document }
  return readPath(context.resolve, path, origin, asOperand, context)
}

const element: Definition = ([variable, ...path], context) => {
  const found = context.elements.get(variable)
  if (found === undefined) return refuse("An element can be used only inside the map or the filter that gave it")
  const origin = { variable: `$$${found.name}`, value: ({ elements }: Input) => elements.get(variable) }
  return path.length === 0
    ? readAlong([routeToSelf(found.node)], origin, true, context)
    : readPath((inside) => resolve(found.node, inside), path[0], origin, true, context)
}

/** Only a pipeline has these, and it is never computed in memory. */
const measure =
  (search: "text" | "near", meta: string): Definition =>
  (_, context) =>
    context.search === search
      ? { expression: { $meta: meta }, node: numberNode("number"), memory: () => null }
      : refuse(`It needs a pipeline that opens with Where.${search}, and no group, count or raw stage in between`)

const operators: Readonly<Record<OperatorName, Definition>> = {
  field: ([path], context) => field(path, true, context),
  element,
  droppedTest: ([operator]) =>
    refuse(
      `The result of a row.${operator} is not used. JavaScript's &&, ! and ? : cannot join tests: use row.and, row.not and row.cond`
    ),
  score: measure("text", "textScore"),
  distance: measure("near", "geoNearDistance"),

  eq: logic.eq,
  ne: logic.ne,
  gt: logic.order("$gt", (order) => order > 0),
  gte: logic.order("$gte", (order) => order >= 0),
  lt: logic.order("$lt", (order) => order < 0),
  lte: logic.order("$lte", (order) => order <= 0),
  and: logic.junction("$and"),
  or: logic.junction("$or"),
  not: logic.not,
  cond: logic.cond,
  ifNull: logic.ifNull,

  add: numbers.arithmetic("add"),
  subtract: numbers.arithmetic("subtract"),
  multiply: numbers.arithmetic("multiply"),
  divide: numbers.arithmetic("divide"),
  mod: numbers.arithmetic("mod"),
  abs: numbers.abs,
  floor: numbers.toWhole("floor"),
  ceil: numbers.toWhole("ceil"),
  round: numbers.round,

  concat: text.concat,
  lower: text.changeCase("toLowerCase"),
  upper: text.changeCase("toUpperCase"),
  trim: text.trim,
  length: text.length,
  substring: text.substring,
  split: text.split,

  datePart: dates.datePart,
  startOf: dates.startOf,
  dateAdd: dates.dateAdd,
  dateDiff: dates.dateDiff,

  size: arrays.size,
  map: arrays.map,
  filter: arrays.filter,
  at: arrays.at,
  slice: arrays.slice,
  includes: arrays.includes,
  sumOf: arrays.sumOf,
  minOf: arrays.extremeOf("$min"),
  maxOf: arrays.extremeOf("$max")
}

/** An expression that is used twice is sent twice, so a few lines can make millions of terms. */
const MAX_TERMS = 10_000

const TOO_LARGE = "The expression is too large or too deeply nested for the server. Compute it in steps, with addFields"

const termOf = ({ operator, operands, [TermKey]: kind }: Term, context: Context): Compiled | Refusal => {
  if (kind !== "expression") return refuse(`${operator} is an accumulator: it is a whole field of a group or a window`)
  if (++context.findings.terms > MAX_TERMS) return refuse(TOO_LARGE)
  const definition = definitionOf(operators, operator)
  return definition
    ? definition(operands, { ...context, depth: deeper(context.depth) })
    : refuse(`This version of the library has no row.${operator}. Install one version in all packages`)
}

const listOfConstants = (
  values: ReadonlyArray<unknown>,
  context: Context,
  like: Node | undefined
): Compiled | Refusal => {
  const inside = { ...context, depth: deeper(context.depth) }
  const elements = allAccepted(Array.from(values, (value) => operand(value, inside, like)))
  return whenAccepted(whenAccepted(elements, unified), ({ values: all, node }) => ({
    expression: all.map(({ expression }) => expression),
    node: listOf(node),
    isNormal: true,
    memory: (input) => all.map(({ memory }) => memory(input) ?? null)
  }))
}

const operand: Context["operand"] = (value, context, like) => {
  if (isTerm(value)) return termOf(value, context)
  const forms =
    like && value !== null && value !== undefined ? valueNodes(like).filter((node) => !isOrdinary(node)) : []
  const alike = forms.length > 0 ? constantLike(oneOf(forms), value, context) : undefined
  if (alike) return alike
  const [list] = forms
  return Array.isArray(value) ? listOfConstants(value, context, list && elementOf(list)) : constant(value, context)
}

/** The server takes commands of up to 200 levels, and the expression is not the whole command. */
const MAX_NESTING = 150

const isNestedDeeper = (value: unknown, levels: number): boolean => {
  const parts = Array.isArray(value) ? value : Object.values(asDoc(value) ?? {})
  return parts.length > 0 && (levels === 0 || parts.some((part) => isNestedDeeper(part, levels - 1)))
}

type Surroundings = Pick<Context, "resolve" | "run" | "text" | "search" | "exactText">

type Whole = Compiled & { readonly findings: Findings }

const compile = (around: Surroundings, build: (context: Context) => Compiled | Refusal): Whole | Refusal => {
  const findings: Findings = {
    guards: [],
    approximate: false,
    readsDocument: false,
    equatesText: false,
    vacuous: false,
    terms: 0
  }
  const compiled = withinDepth(() => build({ ...around, elements: new Map(), findings, depth: 0, operand }))
  if (findings.terms > MAX_TERMS) return refuse(TOO_LARGE)
  if (isRefusal(compiled)) return compiled
  return isNestedDeeper(compiled.expression, MAX_NESTING) ? refuse(TOO_LARGE) : { ...compiled, findings }
}

/** The test of `Where.expr`. */
export const compileTest = (test: unknown, around: Surroundings): Whole | Refusal =>
  compile(around, (context) => asCondition(operand(test, context), context))

/** The value of `Update.compute`, with any `Option` opened. A constant is stored as `like` is. */
export const compileValue = (value: unknown, around: Surroundings, like: Node): Whole | Refusal =>
  compile(around, (context) => operand(value, context, like))

/** What the expressions of a stage can see. */
export interface ExpressionScope {
  readonly row: Node
  readonly run: Runner
  readonly text: TextOrder
  /** The search that opened the pipeline, while its rows still carry their score or distance. */
  readonly search: "text" | "near" | undefined
}

const inStage = ({ row, run, text, search }: ExpressionScope): Surroundings => ({
  resolve: (path) => resolve(row, path),
  run,
  text,
  search
})

/** A new field of a row: an expression, a constant, or an object of those. A field that is only copied stays an `Option`. */
export const expressionOf = (value: unknown, around: ExpressionScope): Compiled | Refusal =>
  compile(inStage(around), (context) => {
    if (!isTerm(value)) return isPlain(value) ? arrays.valueOrObject(value, context) : constant(value, context)
    return value.operator === "field" ? field(value.operands[0], false, context) : termOf(value, context)
  })

/** An operand of an accumulator, for which a constant would make no sense, so that text there is a path. */
export const subjectOf = (of: unknown, around: ExpressionScope): Compiled | Refusal =>
  isTerm(of) || isPlain(of)
    ? expressionOf(of, around)
    : compile(inStage(around), (context) => field(of, false, context))
