// `Update.compute`: sets a field from the document as it was before the patch.

import { Option } from "effect"
import { copyOf } from "../../../model/builtins.ts"
import { encode } from "../../../model/codec/encode.ts"
import type { Runner } from "../../../model/codec/syncRunner.ts"
import { coreOf, type Node } from "../../../model/plan/nodes.ts"
import type { Route } from "../../../model/plan/paths.ts"
import { type Accepted, isRefusal, refuse, type Walked } from "../../../model/refusal.ts"
import { allOf, type Compiled, type Findings, hasType, hasValue, isMissing, when } from "../../expression/compiled.ts"
import { compileValue } from "../../expression/expressions.ts"
import { holdsOption, taggedContent, valueNodes } from "../../expression/fieldValues.ts"
import { isBoolean } from "../../expression/operands.ts"
import { kindOfSchema } from "../../order/samples.ts"
import { raw } from "../../predicate/predicate.ts"
import type { ChangeDefinition, ElementRoute } from "../action.ts"
import type { Command } from "../command.ts"
import { storing } from "./storing.ts"

const RESULT = "$$result"

type Gap = null | undefined

const takesOption = (node: Node): boolean => holdsOption(node) || taggedContent(node) !== undefined

/** The program value that a missing result gives the field: itself if the field can hold it, or else another blank. */
const blankFor = ({ node, steps }: Route, gap: Gap, run: Runner): Walked => {
  const { node: parent, field } = steps.at(-1) ?? {}
  const holds = (value: unknown): boolean => {
    if (value !== undefined) return !isRefusal(encode(node, value, run, 0))
    return parent?.kind === "document" && (!field?.required || (node.kind === "maybe" && node.absent))
  }
  const blanks = [...(takesOption(node) ? [Option.none()] : []), gap, gap === null ? undefined : null].filter(holds)
  return blanks.length > 0
    ? blanks[0]
    : refuse("The expression gives no value, and the field must have one. Use ifNull")
}

/** The kinds of single value that the node can hold; unset if it can hold anything else. */
const kindsOf = (node: Node): ReadonlyArray<string> | undefined => {
  const kinds = valueNodes(node).map((each) => (isBoolean(each) ? "Boolean" : kindOfSchema(coreOf(each).ast)))
  return kinds.every((kind) => kind !== undefined) ? kinds : undefined
}

/** Whether nothing around the single value has a rule of its own, or leaves the value out. */
const onlyWraps = (node: Node): boolean => {
  if (node.kind === "scalar") return true
  if (node.kind === "fallback") return node.omit === "never" && onlyWraps(node.inner)
  if (node.kind === "maybe") return node.checks === undefined && onlyWraps(node.inner)
  if (node.kind !== "converted" || node.checks || node.ast._tag !== "Declaration" || !holdsOption(node)) return false
  return node.ast.typeParameters[0]?.checks === coreOf(node.inner).ast.checks && onlyWraps(node.inner)
}

const onServer = (route: ElementRoute, result: Compiled, findings: Findings, run: Runner): Command | undefined => {
  const { node, stored: path, depth } = route
  const [target] = valueNodes(node)
  if (findings.approximate || depth !== undefined || !onlyWraps(node) || target?.kind !== "scalar") return undefined
  const form = storing(target, { ...result, expression: RESULT, given: undefined })
  if (form === undefined) return undefined
  const parent = path.slice(0, Math.max(path.lastIndexOf("."), 0))
  const [ifNull, ifAbsent] = [null, undefined].map((gap) => {
    const blank = blankFor(route, gap, run)
    const stored = isRefusal(blank) || blank === undefined ? blank : encode(node, blank, run, 0)
    if (stored === null) return { stored, fits: true }
    // Removing a path would make its parent.
    return { stored: "$$REMOVE", fits: stored === undefined && (parent === "" || hasType(`$${parent}`, "object")) }
  })
  const by = (part: "stored" | "fits"): unknown => ({
    $let: {
      vars: { result: result.expression },
      in: when(hasValue(RESULT), form[part], when(hasType(RESULT, "null"), ifNull?.[part], ifAbsent?.[part]))
    }
  })
  return {
    instructions: [{ operator: "$compute", path, operand: by("stored") }],
    guard: raw({ $expr: allOf([...findings.guards, by("fits")]) })
  }
}

export const compute: ChangeDefinition = (route, operands, run, text, _, resolve) => {
  if (operands.length === 0) return refuse("Update.compute takes a model and a function of its row")
  const result = compileValue(operands[0], { resolve, run, text }, route.node)
  if (isRefusal(result)) return result
  const [given, taken] = [kindsOf(result.node), kindsOf(route.node)]
  if (given?.length && taken && !given.some((kind) => taken.includes(kind)))
    return refuse(`The expression gives a ${given[0]}, and the field holds a ${taken[0] ?? "null"}`)
  return {
    route,
    memory: (_, unchecked, __, document) => {
      const value = result.memory({ document, elements: new Map(), run: unchecked }) as Accepted
      if (isMissing(value)) return blankFor(route, value, unchecked)
      // The server's arithmetic does not keep the sign of a zero.
      const own = value === 0 ? 0 : copyOf(value)
      return takesOption(route.node) ? Option.some(own) : own
    },
    server: (checked) => onServer(route, result, result.findings, checked)
  }
}
