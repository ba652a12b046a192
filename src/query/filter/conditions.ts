// Every condition of `Where`: the check of its operands, its server form and its meaning in memory.

import { isExtreme, outsideDecimal128 } from "../../model/bson/numberForms.ts"
import type { Doc } from "../../model/bson/values.ts"
import { inThisRealm, isPlain, isRegExp } from "../../model/builtins.ts"
import { encode } from "../../model/codec/encode.ts"
import type { Runner } from "../../model/codec/syncRunner.ts"
import { writeUntyped } from "../../model/codec/untyped.ts"
import { coreOf, type Node } from "../../model/plan/nodes.ts"
import { type Route, routeToSelf, unwrapped } from "../../model/plan/paths.ts"
import { isRefusal, type Refusal, refuse, whenAccepted } from "../../model/refusal.ts"
import { compileTest } from "../expression/expressions.ts"
import type { ConditionName } from "../operators.ts"
import { textOrderIn } from "../order/collation.ts"
import { compareValues } from "../order/compare.ts"
import { kindOfSchema, kindOfValue } from "../order/samples.ts"
import { whyUnordered } from "../order/sortability.ts"
import { isStoredText } from "../order/transformations.ts"
import { matches } from "../predicate/matches.ts"
import {
  fromRegExp,
  having,
  havingInAnyCase,
  matchesEverything,
  type Pattern,
  type Placement
} from "../predicate/patterns.ts"
import { type Predicate, raw, test } from "../predicate/predicate.ts"
import { withDefaults } from "./defaults.ts"
import { readBack } from "./equality.ts"
import { nearTest, withinTest } from "./geo.ts"
import { alongRoutes, insideWrappers, onSingleValue, someElement } from "./lift.ts"
import {
  allOf,
  anyOf,
  type Compiled,
  type FilterContext,
  joinAccepted,
  type Meaning,
  negation,
  onServerOnly,
  unsound
} from "./meaning.ts"
import { equalsAny, isOneOf } from "./oneOf.ts"
import { isWithin, type Limit, storedRange } from "./ranges.ts"

/** The field that a condition is put on. */
export interface Subject {
  readonly context: FilterContext
  /** Builds the condition on the field's value. `at` is called with the field's node in each variant. */
  readonly each: (at: (node: Node) => Compiled) => Compiled
  /** The same for a condition on single values. At a path into untyped data, the server also tries each element of an array. */
  readonly eachValue: Subject["each"]
  /** A test on an element of the field: a filter on its fields, or a condition or a value for the element itself. */
  readonly onElement: (element: Node, test: unknown) => Compiled
}

type Operands = ReadonlyArray<unknown>

type Resolve = (path: string) => ReadonlyArray<Route> | Refusal

export type Definition =
  | { readonly on: "field"; readonly compile: (subject: Subject, operands: Operands) => Compiled }
  /** A whole filter. Only the server can test one. */
  | {
      readonly on: "filter"
      readonly compile: (operands: Operands, context: FilterContext, resolve: Resolve) => Predicate | Refusal
    }
  /** It joins conditions on a field, or filters. */
  | { readonly on: "parts"; readonly join: (parts: ReadonlyArray<Meaning>) => Meaning }

const onField = (compile: (subject: Subject, operands: Operands) => Compiled): Definition => ({ on: "field", compile })

const range = (...ends: ReadonlyArray<Omit<Limit, "bound">>): Definition =>
  onField(({ eachValue, context }, operands) => {
    const limits = ends.map((end, at) => ({ ...end, bound: inThisRealm(operands[at]) }))
    if (limits.some(({ bound }) => bound === undefined || bound === null || Number.isNaN(bound)))
      return refuse("A bound cannot be undefined, null or NaN")
    if (limits.some(({ bound }) => isExtreme(bound))) return outsideDecimal128()
    const within = (node: Node): Compiled => {
      const unordered = whyUnordered(node, context.text)
      const server = unordered ?? storedRange(node, limits, context)
      if (isRefusal(server))
        return limits.every(({ bound }) => isOfKind(node, bound, context.run)) ? unsound(server) : server
      return node.kind === "untyped"
        ? {
            server,
            memory: () => (value) =>
              whenAccepted(writeUntyped(value, 0), (stored) => matches(server, stored, context.text)) === true
          }
        : {
            server,
            memory: () => (value) =>
              limits.every((limit) =>
                isWithin(compareValues(value, limit.bound, textOrderIn(node, context.text)), limit)
              )
          }
    }
    return eachValue((node) => onSingleValue(node, within, context))
  })

const isOfKind = (node: Node, operand: unknown, run: Runner): boolean => {
  const kind = kindOfSchema(coreOf(node).ast)
  return kind === undefined ? !isRefusal(encode(node, operand, run, 0)) : kind === kindOfValue(operand)
}

/** Matches the text of a node against a pattern. The stored text must be the same as the decoded text. */
const textMatch = (node: Node, patternFor: (node: Node) => Pattern | Refusal, context: FilterContext): Compiled => {
  if (!isStoredText(node)) {
    const hint =
      node.kind === "converted" ? ". If its transformation does store the very text, say so with Bson.keepsText" : ""
    const refusal = refuse(`This condition needs text that is stored as it is written${hint}`)
    return kindOfSchema(coreOf(node).ast) === "String" ? unsound(refusal) : refusal
  }
  context.encodedText ||= node.kind === "converted"
  return whenAccepted(patternFor(node), (pattern) => ({
    server: node.kind === "converted" ? withDefaults(node, test("$regex", pattern), context) : test("$regex", pattern),
    memory: () => (value) => typeof value === "string" && pattern.matches(value)
  }))
}

/**
 * A part of a text, normalised as the field's values are. A letter is put at each open end for that, so that what applies
 * only to the ends of the whole, such as trimming, leaves it alone.
 */
const normalPart = (node: Node, part: string, placement: Placement, run: Runner): string => {
  const before = placement === "end" || placement === "anywhere" ? "x" : ""
  const after = placement === "start" || placement === "anywhere" ? "x" : ""
  const whole = readBack(node, `${before}${part}${after}`, run) as string
  const normal = whole.slice(before.length, whole.length - after.length)
  const padded = after ? whole.toLowerCase().endsWith(after) : whole.toLowerCase().startsWith(before)
  return placement === "whole" || (padded && normal.length >= part.length) ? normal : part
}

/** What a condition on plain text looks for. */
interface Search {
  readonly part: unknown
  readonly ignoreCase: boolean
}

const searchOf = ([part, options = {}]: Operands): Search | Refusal =>
  isPlain(options) &&
  Object.entries(options).every(
    ([key, value]) => key === "ignoreCase" && (value === undefined || typeof value === "boolean")
  )
    ? { part, ignoreCase: options.ignoreCase === true }
    : refuse("Expected options like { ignoreCase: true }")

const plainText = (
  node: Node,
  { part, ignoreCase }: Search,
  placement: Placement,
  context: FilterContext
): Compiled => {
  const patternFor = (text: Node): Pattern | Refusal => {
    if (typeof part !== "string") return refuse("Expected string")
    if (part === "" && placement !== "whole") context.vacuous = true
    return (ignoreCase ? havingInAnyCase : having)(normalPart(text, part, placement, context.run), placement)
  }
  return onSingleValue(node, (text) => textMatch(text, patternFor, context), context)
}

const textAt = (placement: Placement): Definition =>
  onField(({ eachValue, context }, operands) =>
    whenAccepted(searchOf(operands), (search) => eachValue((node) => plainText(node, search, placement, context)))
  )

const hasElement = (list: Node, value: unknown, context: FilterContext): Compiled =>
  someElement(list, (element) => equalsAny(element, [value], context))

/** Geospatial conditions can only be tested on the server. */
const geo = (testOf: (operands: Operands, context: FilterContext) => Predicate | Refusal): Definition =>
  onField(({ each, context }, operands) =>
    each(() => whenAccepted(testOf(operands, context), (server) => onServerOnly(server, context)))
  )

export const conditions: Readonly<Record<ConditionName, Definition>> = {
  eq: onField(({ eachValue, context }, values) => isOneOf(eachValue, values, context)),
  in: onField(({ eachValue, context }, values) => isOneOf(eachValue, values, context)),
  ne: onField(({ eachValue, context }, values) => whenAccepted(isOneOf(eachValue, values, context), negation)),
  notIn: onField(({ eachValue, context }, values) => whenAccepted(isOneOf(eachValue, values, context), negation)),

  gt: range({ side: "from", inclusive: false }),
  gte: range({ side: "from", inclusive: true }),
  lt: range({ side: "to", inclusive: false }),
  lte: range({ side: "to", inclusive: true }),
  between: range({ side: "from", inclusive: true }, { side: "to", inclusive: true }),

  exists: onField(({ each, context }, [present]) => {
    if (typeof present !== "boolean") return refuse("Where.exists takes a boolean")
    const stored = test("$exists", true)
    const hasValue = (node: Node): Meaning => ({
      server: node.kind === "converted" ? withDefaults(node, stored, context) : stored,
      memory: () => (value) => value !== undefined
    })
    const found = each((node) => alongRoutes([unwrapped(routeToSelf(node))], hasValue, context))
    return present ? found : whenAccepted(found, negation)
  }),

  regex: onField(({ eachValue, context }, [regExp]) => {
    if (!isRegExp(regExp)) return refuse("Where.regex takes a RegExp. For plain text, use Where.contains")
    const pattern = fromRegExp(regExp)
    if (!isRefusal(pattern) && matchesEverything(regExp)) context.vacuous = true
    return eachValue((node) => onSingleValue(node, (text) => textMatch(text, () => pattern, context), context))
  }),

  startsWith: textAt("start"),
  endsWith: textAt("end"),

  contains: onField(({ eachValue, context }, operands) => {
    const search = searchOf(operands)
    if (isRefusal(search)) return search
    const inList = (list: Node): Compiled =>
      search.ignoreCase
        ? someElement(list, (element) => plainText(element, search, "whole", context))
        : hasElement(list, search.part, context)
    return eachValue((node) =>
      insideWrappers(
        node,
        (found) => (found.kind === "list" ? inList(found) : plainText(found, search, "anywhere", context)),
        context
      )
    )
  }),

  containsAll: onField(({ each, context }, elements) => {
    if (elements.length === 0) {
      context.vacuous = true
      return allOf([])
    }
    const hasAll = (list: Node): Compiled =>
      joinAccepted(
        Array.from(elements, (value) => hasElement(list, value, context)),
        allOf
      )
    return each((node) => insideWrappers(node, hasAll, context))
  }),

  size: onField(({ each, context }, [length]) => {
    if (!Number.isInteger(length) || (length as number) < 0 || (length as number) >= 2 ** 31)
      return refuse("A size is a whole number, 0 or more")
    const hasSize = ({ kind }: Node): Compiled =>
      kind === "list" || kind === "untyped"
        ? { server: test("$size", length), memory: () => (value) => Array.isArray(value) && value.length === length }
        : refuse("This condition needs an array")
    return each((node) => insideWrappers(node, hasSize, context))
  }),

  elemMatch: onField(({ each, onElement, context }, [test]) =>
    each((node) => insideWrappers(node, (list) => someElement(list, (element) => onElement(element, test)), context))
  ),

  near: geo((operands, { nearest }) => nearTest(operands[0], operands[1], operands === nearest)),
  within: geo(([corners]) => withinTest(corners)),

  and: { on: "parts", join: allOf },
  or: { on: "parts", join: anyOf },
  not: { on: "parts", join: (parts) => negation(allOf(parts)) },

  all: { on: "filter", compile: () => raw({}) },

  raw: {
    on: "filter",
    compile: ([filter], context) => {
      if (!isPlain(filter)) return refuse("Where.raw takes a plain object")
      if (Object.keys(filter).length === 0) context.vacuous = true
      return whenAccepted(writeUntyped(filter, 0), (copy) => raw(copy as Doc))
    }
  },

  expr: {
    on: "filter",
    compile: (operands, context, resolve) => {
      if (operands.length === 0) return refuse("Where.expr takes a model and a function of its row")
      const compile = (exactText: boolean): ReturnType<typeof compileTest> =>
        compileTest(operands[0], { resolve, run: context.run, text: context.text, exactText })
      return whenAccepted(compile(false), ({ expression, findings }) => {
        if (findings.vacuous || !findings.readsDocument) context.vacuous = true
        const filter = { $expr: expression }
        return findings.equatesText
          ? whenAccepted(compile(true), (exact) => ({ kind: "raw", filter, exact: { $expr: exact.expression } }))
          : raw(filter)
      })
    }
  },

  text: {
    on: "filter",
    compile: ([words, options]) => {
      const { language, caseSensitive, diacriticSensitive } = isPlain(options) ? options : {}
      if (typeof words !== "string" || !words.isWellFormed()) return refuse("Where.text takes a string")
      return raw({
        $text: {
          $search: words,
          $caseSensitive: caseSensitive === true,
          $diacriticSensitive: diacriticSensitive === true,
          ...(typeof language === "string" ? { $language: language } : {})
        }
      })
    }
  }
}
