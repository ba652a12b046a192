// Operators on arrays and sets.

import { type Doc, isPlain } from "../../../model/bson/values.ts"
import type { Runner } from "../../../model/codec/syncRunner.ts"
import { coreOf, elementOf, type List, type Node } from "../../../model/plan/nodes.ts"
import { routeToSelf } from "../../../model/plan/paths.ts"
import { allAccepted, isRefusal, type Refusal, refuse, whenAccepted } from "../../../model/refusal.ts"
import { documentOf, eachField, expressionsOf, fieldsOf, listOf, nullable, oneOf } from "../../pipeline/rowPlans.ts"
import { asIndex, asKind, commonKind, numberNode } from "../amounts.ts"
import { comparable } from "../comparable.ts"
import {
  asTest,
  type Compiled,
  type Context,
  type Definition,
  hasType,
  hasValue,
  type Input,
  isMissing,
  strict,
  using,
  when
} from "../compiled.ts"
import { valueNodes } from "../fieldValues.ts"
import { anyOfOrMissing, asCondition, constant, readAlong, subject } from "../operands.ts"
import { isTerm } from "../terms.ts"
import { equality } from "./logic.ts"
import { calculate } from "./numbers.ts"

const listIn = (node: Node): List | undefined =>
  node.kind === "list" ? node : node.kind === "converted" && node.transparent ? listIn(coreOf(node.inner)) : undefined

/** The array that a set or a `Chunk` is stored as, in program values. */
const elementsIn = (node: Node, value: unknown, run: Runner): unknown =>
  node.kind === "converted" ? elementsIn(coreOf(node.inner), node.encode(value, run), run) : value

/** An array, or null. */
interface ListOperand extends Compiled {
  readonly lists: ReadonlyArray<List>
}

const asList = (operand: Compiled | Refusal): ListOperand | Refusal => {
  if (isRefusal(operand)) return operand
  const nodes = valueNodes(operand.node)
  const lists = nodes.flatMap((node) => listIn(node) ?? [])
  if (lists.length === 0 || lists.length < nodes.length) return refuse("This needs an array or a set")
  const { expression, isNormal, given, memory, node } = operand
  return {
    lists,
    node,
    expression:
      isNormal || given ? expression : using({ list: expression }, ({ list }) => when({ $isArray: [list] }, list)),
    memory: (input) => {
      const value = memory(input)
      if (isMissing(value) || Array.isArray(value)) return value ?? null
      return nodes.map((each) => elementsIn(each, value, input.run)).find(Array.isArray) ?? null
    }
  }
}

const elementNode = ({ lists }: ListOperand): Node | Refusal => {
  const elements = lists.map(elementOf)
  return elements.every((element) => element !== undefined)
    ? oneOf(elements)
    : refuse('The positions of a tuple have types of their own. Name one, as in row.field("pair.0")')
}

const withPositions = (list: ListOperand | Refusal): ListOperand | Refusal =>
  isRefusal(list) || !list.lists.some(({ unordered }) => unordered) ? list : refuse("A set has no positions")

/** An expression that is computed for each element of a list. */
interface Iteration {
  readonly list: ListOperand
  readonly element: Node
  readonly as: string
  readonly body: Compiled
  readonly valueFor: (element: unknown, input: Input) => unknown
}

/** `body` is compiled in a context that knows the element by `variable`. */
const iterate = (
  list: ListOperand | Refusal,
  variable: unknown,
  context: Context,
  body: (inside: Context, element: () => Compiled | Refusal) => Compiled | Refusal
): Iteration | Refusal => {
  const element = whenAccepted(list, elementNode)
  if (isRefusal(list) || isRefusal(element)) return element as Refusal
  const as = `element${context.elements.size}`
  const inside = { ...context, elements: new Map([...context.elements, [variable, { name: as, node: element }]]) }
  const origin = { variable: `$$${as}`, value: ({ elements }: Input) => elements.get(variable) }
  const { guards } = context.findings
  const outer = guards.length
  const compiled = body(inside, () => readAlong([routeToSelf(element)], origin, true, inside))
  if (isRefusal(compiled)) return compiled
  // What must hold for one element must hold for each.
  const each = { $and: guards.splice(outer) }
  guards.push({ $allElementsTrue: [{ $map: { input: { $ifNull: [list.expression, []] }, as, in: each } }] })
  return {
    list,
    element,
    as,
    body: compiled,
    valueFor: (value, input) => compiled.memory({ ...input, elements: new Map([...input.elements, [variable, value]]) })
  }
}

const mapped = ({ list, as, body, valueFor }: Iteration): Compiled => ({
  expression: { $map: { input: list.expression, as, in: body.expression } },
  node: nullable(listOf(nullable(body.node))),
  isNormal: true,
  memory: (input) =>
    (list.memory(input) as ReadonlyArray<unknown> | null)?.map((value) => valueFor(value, input) ?? null) ?? null
})

/** The array of each element after `convert`. */
const convertEach = (
  list: ListOperand | Refusal,
  context: Context,
  convert: (element: Compiled, inside: Context) => Compiled | Refusal
): Compiled | Refusal =>
  whenAccepted(
    iterate(list, Symbol("element"), context, (inside, element) =>
      whenAccepted(element(), (each) => convert(each, inside))
    ),
    mapped
  )

/** One value, or an object of them. */
export const valueOrObject = (value: unknown, context: Context): Compiled | Refusal => {
  if (isTerm(value) || !isPlain(value)) return context.operand(value, context)
  const deeper = { ...context, depth: context.depth + 1 }
  return whenAccepted(
    eachField(value, (part) => context.operand(part, deeper)),
    (named) => ({
      expression: { $mergeObjects: [expressionsOf(named)] },
      node: documentOf(fieldsOf(named)),
      memory: (input): Doc =>
        Object.fromEntries(
          named
            .map(([name, part]) => [name, (part as Compiled).memory(input)])
            .filter(([, found]) => found !== undefined)
        )
    })
  )
}

const NEEDS_FUNCTION = "Expected a function of the element"

export const map: Definition = ([of, variable, body], context) =>
  variable === undefined
    ? refuse(NEEDS_FUNCTION)
    : whenAccepted(
        iterate(asList(subject(of, context)), variable, context, (inside) => valueOrObject(body, inside)),
        mapped
      )

export const filter: Definition = ([of, variable, test], context) =>
  variable === undefined
    ? refuse(NEEDS_FUNCTION)
    : whenAccepted(
        iterate(asList(subject(of, context)), variable, context, (inside) =>
          asCondition(inside.operand(test, inside), inside)
        ),
        ({ list, element, as, body, valueFor }) => ({
          expression: { $filter: { input: list.expression, as, cond: body.expression } },
          node: nullable(listOf(element)),
          isNormal: true,
          memory: (input) =>
            (list.memory(input) as ReadonlyArray<unknown> | null)?.filter((value) => valueFor(value, input) === true) ??
            null
        })
      )

export const size: Definition = ([of], context) =>
  whenAccepted(asList(subject(of, context)), ({ expression, memory }) => ({
    expression: { $size: { $ifNull: [expression, []] } },
    node: numberNode("number"),
    memory: (input) => (memory(input) as ReadonlyArray<unknown> | null)?.length ?? 0
  }))

export const at: Definition = ([of, position], context) => {
  const iteration = iterate(withPositions(asList(subject(of, context))), Symbol("element"), context, (_, each) =>
    each()
  )
  const index = asIndex(context.operand(position, context))
  if (isRefusal(iteration) || isRefusal(index)) return isRefusal(iteration) ? iteration : index
  const { list, as, body, valueFor } = iteration
  const ifThere = (values: string, at: string): unknown => ({
    $let: {
      vars: { [as]: { $arrayElemAt: [values, at] } },
      in: when(hasType(`$$${as}`, "missing"), null, { $ifNull: [body.expression, null] })
    }
  })
  return {
    expression: using({ values: list.expression, at: index.expression }, ({ values, at }) =>
      when({ $and: [hasValue(values), hasValue(at)] }, ifThere(values, at))
    ),
    node: anyOfOrMissing(valueNodes(body.node)),
    memory: (input) => {
      const [values, where] = [
        list.memory(input) as ReadonlyArray<unknown> | null,
        index.memory(input) as number | null
      ]
      const isInside = values !== null && where !== null && where >= -values.length && where < values.length
      return (isInside ? valueFor(values.at(where), input) : undefined) ?? null
    }
  }
}

export const slice: Definition = ([of, start, end = Number.POSITIVE_INFINITY], context) => {
  const list = withPositions(asList(subject(of, context)))
  const element = whenAccepted(list, elementNode)
  if (isRefusal(element)) return element
  const fromStart = (index: unknown, length: unknown): unknown =>
    when({ $lt: [index, 0] }, { $max: [{ $add: [length, index] }, 0] }, { $min: [index, length] })
  return whenAccepted(
    allAccepted([list, ...[start, end].map((at) => asIndex(context.operand(at, context)))]),
    (operands) =>
      strict<[ReadonlyArray<unknown>, number, number]>(operands, {
        node: listOf(element),
        server: (values, first, last) =>
          using({ from: fromStart(first, { $size: values }), to: fromStart(last, { $size: values }) }, ({ from, to }) =>
            when({ $lt: [from, to] }, { $slice: [values, from, { $subtract: [to, from] }] }, [])
          ),
        memory: (values, from, to) => values.slice(from, to)
      })
  )
}

export const includes: Definition = ([of, wanted], context) => {
  if (Array.isArray(of) && of.length === 0) context.findings.vacuous = true
  const sought = isTerm(wanted) ? context.operand(wanted, context) : undefined
  if (isRefusal(sought)) return sought
  const like = sought && listOf(anyOfOrMissing(valueNodes(sought.node)))
  const tests = convertEach(asList(subject(of, context, like)), context, (element, inside) =>
    whenAccepted(sought ?? inside.operand(wanted, inside, element.node), (value) => equality([element, value], inside))
  )
  return whenAccepted(tests, ({ expression, memory }) =>
    asTest(
      { $anyElementTrue: [{ $ifNull: [expression, []] }] },
      (input) => (memory(input) as ReadonlyArray<unknown> | null)?.includes(true) ?? false
    )
  )
}

const zeros = { number: 0, bigint: 0n, decimal: 0 }

export const sumOf: Definition = ([of], context) => {
  const iteration = iterate(asList(subject(of, context)), Symbol("element"), context, (_, element) =>
    whenAccepted(element(), (each) => whenAccepted(commonKind([each]), (kind) => asKind(kind, each)))
  )
  if (isRefusal(iteration)) return iteration
  const kind = commonKind([iteration.body]) as keyof typeof zeros
  const zero = asKind(kind, constant(zeros[kind], context) as Compiled) as Compiled
  const { expression, memory } = mapped(iteration)
  return {
    // `$sum` compensates for rounding, and so differs from adding one by one.
    expression: {
      $reduce: {
        input: { $ifNull: [expression, []] },
        initialValue: zero.expression,
        in: { $add: ["$$value", { $ifNull: ["$$this", 0] }] }
      }
    },
    node: numberNode(kind),
    isNormal: true,
    memory: (input) =>
      ((memory(input) ?? []) as ReadonlyArray<unknown>).reduce(
        (sum, value) => (value === null ? sum : calculate("add", kind, sum, value)),
        zero.memory(input)
      )
  }
}

export const extremeOf =
  (operator: "$min" | "$max"): Definition =>
  ([of], context) => {
    const variable = Symbol("element")
    const list = asList(subject(of, context))
    const plain = iterate(list, variable, context, (_, element) => element())
    const form = whenAccepted(plain, ({ body }) => comparable([body], context))
    if (isRefusal(plain) || isRefusal(form)) return form as Refusal
    const iteration = form.unordered ?? iterate(list, variable, context, () => form.convert(plain.body))
    if (isRefusal(iteration)) return iteration
    const { expression, memory } = mapped(iteration)
    const sign = operator === "$min" ? -1 : 1
    return {
      expression: { [operator]: { $filter: { input: expression, cond: form.isOrdered("$$this") } } },
      node: anyOfOrMissing(valueNodes(iteration.body.node)),
      isNormal: iteration.body.isNormal,
      memory: (input) =>
        ((memory(input) ?? []) as ReadonlyArray<unknown>)
          .filter((value) => value !== null && form.compare(value, value) === 0)
          .reduce((best, value) => (best === null || sign * form.compare(value, best) > 0 ? value : best), null)
    }
  }
