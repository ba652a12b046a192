import { core, type List, type Node, storedCore } from "../../model/plan.ts"
import { Refusal, refuse } from "../../model/refusal.ts"
import { here, unwrapped } from "../../model/routes.ts"
import type { Run } from "../../model/run.ts"
import { isPlain } from "../../model/values.ts"
import { write } from "../../model/write.ts"
import { isChange } from "../operators.ts"
import { lift } from "./along.ts"
import { anyElement } from "./arrays.ts"
import { type Compiled, equality, joinCompiled, mapCompiled, Unsound, withGaps } from "./equality.ts"
import { disorder } from "./order.ts"
import { literalPattern, toPattern } from "./patterns.ts"
import { and, or, type Predicate, test } from "./predicate.ts"

/** A test on the value inside the wrappers of a node, and on each member of a union that takes it. */
const inside = (node: Node, at: (value: Node) => Compiled, run: Run): Compiled => {
  const route = unwrapped(here(node))
  const found = route.node
  const tried = found.kind === "union" ? found.members.map((member) => inside(member, at, run)) : [at(found)]
  const taken = tried.filter((part): part is Predicate => !(part instanceof Refusal))
  const unsound = tried.find((part) => part instanceof Unsound)
  if (unsound) return unsound
  if (taken.length === 0) return tried[0] ?? refuse("No value is allowed here")
  return lift(route, found.kind === "converted" ? withGaps(found, or(taken), run) : or(taken), run)
}

const notAnArray = (): Refusal => refuse("This condition needs an array")

const elementsOf = (node: Node): Node | undefined =>
  node.kind === "untyped"
    ? node
    : node.kind === "list" && node.head.every((head) => head === node.element)
      ? (node as List).element
      : undefined

/** That some element of the array passes. */
export const someElement = (node: Node, at: (element: Node) => Compiled, run: Run): Compiled =>
  inside(
    node,
    (found) => {
      const element = elementsOf(found)
      return element ? mapCompiled(at(element), anyElement) : notAnArray()
    },
    run
  )

export const isList = (node: Node): boolean => unwrapped(here(node)).node.kind === "list"

/** A test on a single value; on an array, it asks for one element that passes. */
const onValue = (node: Node, at: (value: Node) => Compiled, run: Run): Compiled =>
  isList(node) ? someElement(node, (element) => inside(element, at, run), run) : inside(node, at, run)

const withHint = (refusal: Refusal, value: unknown): Refusal => {
  const key = isPlain(value) ? Object.keys(value).find((each) => /^\$[a-zA-Z]{1,12}$/.test(each)) : undefined
  const name = key === "$nin" ? "notIn" : key === "$all" ? "containsAll" : key?.slice(1)
  const known =
    name !== undefined && /^(eq|ne|gte?|lte?|in|notIn|exists|regex|size|not|elemMatch|containsAll)$/.test(name)
  if (key)
    return refuse(
      `An object is data here, never an operator, and it does not fit the field. For ${key}, use ${known ? `Where.${name}` : "Where"}`
    )
  return value instanceof RegExp
    ? refuse("A RegExp is data here, and it does not fit the field. To match it, use Where.regex")
    : refusal
}

export const equals = (node: Node, value: unknown, run: Run): Compiled => {
  if (value === undefined)
    return refuse("The value is undefined, which would match too much. Leave the key out, or use Where.exists(false)")
  if (isChange(value)) return refuse("Update operators belong in a patch. A filter takes values, and Where")
  const whole = equality(node, value, run)
  if (!(whole instanceof Refusal)) return whole
  const element = isList(node) ? someElement(node, (each) => equality(each, value, run), run) : whole
  return element instanceof Refusal ? withHint(Array.isArray(value) ? whole : element, value) : element
}

/** A bound need not be a value that the field could hold: any number, or any text, will do. */
const storedBound = (node: Node, bound: unknown, run: Run): unknown => {
  if (bound === undefined || bound === null || Number.isNaN(bound))
    return refuse("A bound cannot be undefined, null or NaN")
  if (
    node.kind === "scalar" &&
    typeof bound === "number" &&
    node.form.addition &&
    node.is(node.literals?.[0] ?? 0) &&
    typeof (node.literals?.[0] ?? 0) === "number"
  )
    return bound
  if (node.kind === "scalar" && typeof bound === "string" && node.form.name === "string")
    return node.form.write(bound as never)
  return write(node, bound, run, 0)
}

export const range = (
  node: Node,
  bounds: ReadonlyArray<readonly [operator: string, bound: unknown]>,
  run: Run
): Compiled =>
  onValue(
    node,
    (found) => {
      const tests = joinCompiled(
        bounds.map(([operator, bound]) => {
          const stored = storedBound(found, bound, run)
          return stored instanceof Refusal ? stored : test(operator, stored)
        }),
        and
      )
      const refusal = disorder(found)
      return refusal && !(tests instanceof Refusal) ? new Unsound(refusal.issues) : (refusal ?? tests)
    },
    run
  )

const notText = (node: Node): Refusal | undefined => {
  const stored = storedCore(node)
  if (stored.kind === "untyped" && core(node).kind === "untyped") return undefined
  return stored.kind === "scalar" && stored.form.name === "string" && disorder(node) === undefined
    ? undefined
    : refuse("This condition needs text that is stored as it is written")
}

/** `anchored` is unset for a pattern. Plain text is normalised as the field's values are, unless that would cut it. */
export const text = (node: Node, operand: unknown, anchored: boolean | undefined, run: Run): Compiled =>
  onValue(
    node,
    (found) => {
      const refusal = notText(found)
      if (refusal) return core(found).ast._tag === "String" ? new Unsound(refusal.issues) : refusal
      if (anchored === undefined && !(operand instanceof RegExp))
        return refuse("Where.regex takes a RegExp. For plain text, use Where.contains")
      if (anchored !== undefined && typeof operand !== "string") return refuse("Expected string")
      const normal = typeof operand === "string" && found.kind === "converted" ? write(found, operand, run, 0) : operand
      const pattern =
        operand instanceof RegExp
          ? toPattern(operand)
          : literalPattern(
              typeof normal === "string" && normal.length >= (operand as string).length ? normal : (operand as string),
              anchored === true
            )
      return pattern instanceof Refusal ? pattern : test("$regex", pattern)
    },
    run
  )

export const size = (node: Node, length: unknown, run: Run): Compiled =>
  Number.isInteger(length) && (length as number) >= 0 && (length as number) < 2 ** 31
    ? inside(
        node,
        (found) => (found.kind === "list" || found.kind === "untyped" ? test("$size", length) : notAnArray()),
        run
      )
    : refuse("A size is a whole number, 0 or more")

export const present = (node: Node, run: Run): Compiled => {
  const route = unwrapped(here(node))
  return lift(
    route,
    route.node.kind === "converted" ? withGaps(route.node, test("$exists", true), run) : test("$exists", true),
    run
  )
}
