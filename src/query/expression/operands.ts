// The leaves of an expression, which are fields and constants, and the checks that an operand is text, a date or a test.

import { BigDecimal, DateTime, Option, Schema } from "effect"
import { isDate } from "../../model/builtins.ts"
import { builtInName } from "../../model/codec/checks.ts"
import { decode } from "../../model/codec/decode.ts"
import { encode } from "../../model/codec/encode.ts"
import { structuralKey } from "../../model/codec/sameValue.ts"
import { isBlank } from "../../model/plan/annotations.ts"
import { coreOf, isWrapper, type Node, storedCoreOf } from "../../model/plan/nodes.ts"
import { type Route, singleRoute } from "../../model/plan/paths.ts"
import { valuesAlong } from "../../model/plan/valuesAlong.ts"
import { isRefusal, type Refusal, refuse, whenAccepted } from "../../model/refusal.ts"
import { kindOfSchema } from "../order/samples.ts"
import { hidesTies, whyUnordered } from "../order/sortability.ts"
import { isStoredText, storedScale } from "../order/transformations.ts"
import { nullable, oneOf, optional, planFor } from "../pipeline/rowPlans.ts"
import { unitOf } from "./amounts.ts"
import { type Compiled, type Context, hasType, type Input, isSameText, using, when } from "./compiled.ts"
import {
  atPath,
  holdsOption,
  mayBreakOff,
  storedName,
  taggedContent,
  valueAlong,
  valueNodes,
  whyNoValue
} from "./fieldValues.ts"
import { coexist, storedAlike } from "./storedForms.ts"
import { isTerm, TermKey } from "./terms.ts"

const constants: ReadonlyArray<readonly [is: (value: unknown) => boolean, schema: Schema.Top]> = [
  [(value) => typeof value === "string", Schema.String],
  [(value) => typeof value === "number", Schema.Number],
  [(value) => typeof value === "boolean", Schema.Boolean],
  [(value) => typeof value === "bigint", Schema.BigInt],
  [(value) => value === null, Schema.Null],
  [(value) => isDate(value), Schema.Date],
  [DateTime.isDateTime, Schema.DateTimeUtc],
  [BigDecimal.isBigDecimal, Schema.BigDecimal]
]

const constantOf = (node: Node, value: unknown, { run }: Context): Compiled | Refusal =>
  whenAccepted(encode(node, value, run, 0), (stored) => ({
    expression: { $literal: stored },
    node,
    memory: () => value,
    given: { value }
  }))

export const constant = (value: unknown, context: Context): Compiled | Refusal => {
  const schema = constants.find(([is]) => is(value))?.[1]
  return schema
    ? constantOf(planFor(schema), value, context)
    : refuse("Expected an expression, or a constant: text, a number, a boolean, a date or null")
}

/** The constant in the stored form of `node`, if it reads back from that as it is. */
export const constantLike = (node: Node, value: unknown, context: Context): Compiled | undefined => {
  const checking = { ...context.run, checks: true }
  const stored = encode(node, value, checking, 0)
  const back = isRefusal(stored) || stored === undefined ? stored : decode(node, stored, checking)
  if (isRefusal(back) || back === undefined || structuralKey(back) !== structuralKey(value)) return undefined
  return { expression: { $literal: stored }, node, memory: () => back, given: { value: back } }
}

/** A node that can be any of these, or missing. */
export const anyOfOrMissing = (nodes: ReadonlyArray<Node>): Node =>
  optional(nodes.length === 0 ? planFor(Schema.Null) : nullable(oneOf(nodes)))

export const isText = (node: Node): boolean => storedCoreOf(node).kind === "scalar" && isStoredText(node)

/** Whether the node's values are instants, which the server has as they are. */
export const isInstant = (node: Node): boolean => {
  const stored = storedCoreOf(node)
  if (stored.kind !== "scalar" || stored.form.types[0] !== "date") return false
  const kind = kindOfSchema(coreOf(node).ast)
  const isSame = whyUnordered(node) === undefined && !hidesTies(node) && storedScale(node) === storedScale(stored)
  return (kind === "Date" || kind === "DateTimeUtc") && isSame
}

export const isBoolean = (node: Node): boolean => node.kind === "scalar" && node.form.kind === "boolean"

/** The stored types from which the server takes the very value that a read gives. */
const exactTypes = (node: Node): ReadonlyArray<string> | undefined => {
  if (node.kind === "converted") {
    const follows = !node.recovers && (isWrapper(node) || isText(node) || isInstant(node))
    return follows ? allExactTypes(node.inner) : undefined
  }
  if (node.kind === "list") return node.lenient || node.unordered ? undefined : ["array"]
  if (node.kind !== "scalar") return node.kind === "document" ? ["object"] : undefined
  return node.form.types.filter((type) => node.form.kind !== "decimal" || type !== "double")
}

const allExactTypes = (node: Node): ReadonlyArray<string> | undefined => {
  const types = valueNodes(node).map(exactTypes)
  return types.every((each) => each !== undefined) ? types.flat() : undefined
}

/** The server cannot tell for sure which member of an untagged union a read would take, nor see a recovery. */
const isGuessed = ({ steps }: Route): boolean =>
  steps.some(({ node, variant }) => (node.kind === "union" && !variant) || (node.kind === "converted" && node.recovers))

const noteRead = (routes: ReadonlyArray<Route>, { expression, node }: Compiled, { findings, run }: Context): void => {
  const types = allExactTypes(node)
  if (types === undefined || routes.some(isGuessed)) findings.approximate = true
  else {
    const gaps = (["missing", "null"] as const).filter(
      (gap) => routes.some(mayBreakOff) || !isRefusal(decode(node, gap === "null" ? null : undefined, run))
    )
    findings.guards.push({ $in: [{ $type: expression }, [...new Set(types), ...gaps]] })
  }
}

/** Whether a stored value that is there can read as missing, which the server cannot see. */
const hidesMissing = (node: Node): boolean =>
  node.kind === "converted" &&
  !node.transparent &&
  (builtInName(node.ast) === "Option" || (node.ast._tag === "Union" && node.ast.types.some(isBlank)))

const opened = (value: unknown): unknown => (Option.isOption(value) ? opened(Option.getOrNull(value)) : value)

/** Whether one variant's stored value would read as a different value by another's plan, as cents would as a decimal. */
const clashes = (routes: ReadonlyArray<Route>): boolean => {
  const forms = routes.map(({ node }) =>
    valueNodes(node).filter((each) => storedCoreOf(each).kind === "scalar" && !isText(each) && !literalOf(each))
  )
  const agree = (ours: ReadonlyArray<Node>, theirs: ReadonlyArray<Node>): boolean =>
    (ours.length === theirs.length && ours.every((node, at) => storedAlike(node, theirs[at] as Node))) ||
    ours.every((node) => theirs.every((other) => coexist(other, node)))
  return forms.some((ours, at) => forms.slice(0, at).some((theirs) => !agree(ours, theirs)))
}

/** For a literal that is stored as another value, by `Bson.storedValue`: the two. */
const literalOf = (node: Node): readonly [value: unknown, stored: unknown] | undefined =>
  node.kind === "scalar" && node.form.kind === "constant" ? (node.form.settings as [unknown, unknown]) : undefined

/** With each such literal as the program has it, so that it is a text, a number or a boolean like any other. */
const withOwnLiterals = (operand: Compiled): Compiled => {
  const nodes = valueNodes(operand.node)
  const pairs = nodes.map(literalOf).filter((pair) => pair !== undefined)
  const plainNodeOf = (node: Node): Node => {
    const pair = literalOf(node)
    const schema = pair && constants.find(([is]) => is(pair[0]))?.[1]
    return schema ? planFor(schema) : node
  }
  if (pairs.length === 0) return operand
  return {
    ...operand,
    node: anyOfOrMissing(nodes.map(plainNodeOf)),
    expression: using({ literal: operand.expression }, ({ literal }) =>
      pairs.reduce<unknown>(
        (otherwise, [value, stored]) => when(isSameText(literal, { $literal: stored }), { $literal: value }, otherwise),
        literal
      )
    )
  }
}

/** Where a path starts: at the document, or at an element. */
export interface Origin {
  readonly variable: string
  readonly value: (input: Input) => unknown
}

/** The value at the end of the routes. As an operand, it has any `Option` opened. */
export const readAlong = (
  routes: ReadonlyArray<Route>,
  origin: Origin,
  asOperand: boolean,
  context: Context
): Compiled | Refusal => {
  const opens = asOperand && routes.some(({ node }) => holdsOption(node) || taggedContent(node))
  const { expression, node } = valueAlong(routes, context.run, { from: origin.variable, noneAsNull: opens })
  if (asOperand && valueNodes(node).some(hidesMissing))
    return refuse("It is stored through a transformation, so the server cannot tell whether it has a value")
  if (clashes(routes))
    return refuse("The variants store it in forms that a read of the value alone could not tell apart")
  // A default may have been given with fewer places than the server finds in the stored form.
  const [unit, otherUnit] = valueNodes(node).map(unitOf)
  const places = BigDecimal.isBigDecimal(unit) && otherUnit === undefined ? unit.scale : 0
  const inUnits = (value: unknown): unknown =>
    places > 0 && BigDecimal.isBigDecimal(value) ? BigDecimal.scale(value, Math.max(places, value.scale)) : value
  const compiled: Compiled = {
    expression,
    node: opens ? anyOfOrMissing(valueNodes(node)) : node,
    memory: (input) => {
      const [value] = routes.flatMap((route) => valuesAlong(route, origin.value(input), input.run))
      return opens ? inUnits(opened(value)) : inUnits(value)
    }
  }
  noteRead(routes, compiled, context)
  return asOperand ? withOwnLiterals(compiled) : compiled
}

export const readPath = (
  resolve: Context["resolve"],
  path: unknown,
  origin: Origin,
  asOperand: boolean,
  context: Context
): Compiled | Refusal => {
  const routes = typeof path === "string" ? resolve(path) : refuse("Expected a path")
  const found = whenAccepted(singleRoute(routes), () =>
    whenAccepted(routes, (all) => whyNoValue(all) ?? readAlong(all, origin, asOperand, context))
  )
  return isRefusal(found) ? atPath(found, path) : found
}

/** An operand for which a constant text would make no sense, so that text there is a path. */
export const subject = (of: unknown, context: Context, like?: Node): Compiled | Refusal =>
  context.operand(
    isTerm(of) || typeof of !== "string" ? of : { [TermKey]: "expression", operator: "field", operands: [of] },
    context,
    like
  )

/** The operand, if each form that it can be stored in `suits`, with null for a stored value of any other `type`. */
const storedAs =
  (type: string, suits: (node: Node) => boolean, needs: string) =>
  (operand: Compiled | Refusal): Compiled | Refusal => {
    if (isRefusal(operand)) return operand
    const other = valueNodes(operand.node).find((node) => !suits(node))
    if (other) return refuse(`It is stored as ${storedName(other)}, and this needs ${needs}`)
    if (operand.isNormal || operand.given) return operand
    const expression = using({ stored: operand.expression }, ({ stored }) => when(hasType(stored, type), stored))
    return { ...operand, expression, isNormal: true, memory: (input) => operand.memory(input) ?? null }
  }

type Check = (operand: Compiled | Refusal) => Compiled | Refusal

export const asText: Check = storedAs("string", isText, "text that is stored as it is written")

export const asInstant: Check = storedAs("date", isInstant, "a date")

/** The operand as a test, in which anything but true is false. */
export const asCondition = (operand: Compiled | Refusal, { findings }: Context): Compiled | Refusal =>
  whenAccepted(storedAs("bool", isBoolean, "a boolean")(operand), (test) => {
    if (test.given) findings.vacuous = true
    return test
  })

export const millisOf = (instant: unknown): number =>
  isDate(instant) ? instant.getTime() : DateTime.toEpochMillis(instant as DateTime.Utc)

/** The plan of the operand's kind of instant, without its checks, and the way to make one. */
export const instantKind = ({ node }: Compiled): { readonly node: Node; readonly make: (millis: number) => unknown } =>
  valueNodes(node).every((each) => kindOfSchema(coreOf(each).ast) === "Date")
    ? { node: planFor(Schema.Date), make: (millis) => new Date(millis) }
    : { node: planFor(Schema.DateTimeUtc), make: (millis) => DateTime.makeUnsafe(millis) }
