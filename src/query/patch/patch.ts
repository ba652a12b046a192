import { BigDecimal, Option } from "effect"
import { builtInName } from "../../model/checks.ts"
import { complete } from "../../model/complete.ts"
import type { Layout } from "../../model/layout.ts"
import { withinDepth } from "../../model/limits.ts"
import { core, type Node } from "../../model/plan.ts"
import { refusedOnRead } from "../../model/read.ts"
import { gather, Refusal, refuse } from "../../model/refusal.ts"
import { remembered } from "../../model/remembered.ts"
import { crossesList, issuePath, type Route, unwrapped } from "../../model/routes.ts"
import { type Run, unchecked } from "../../model/run.ts"
import { writeUntyped } from "../../model/untyped.ts"
import { type Doc, isPlain } from "../../model/values.ts"
import { write, writeElement } from "../../model/write.ts"
import { compileElementTests } from "../filter/filter.ts"
import { compareValues } from "../filter/order.ts"
import type { Predicate } from "../filter/predicate.ts"
import { isChange, isCondition } from "../operators.ts"

/** What one key of a patch does on one route. Its operands are checked as far as they can be without the document. */
export type Action = { readonly route: Route } & (
  | { readonly operator: "set"; readonly value: unknown; readonly stored: unknown }
  | { readonly operator: "inc" | "mul" | "min" | "max"; readonly value: unknown }
  | {
      readonly operator: "push" | "addToSet"
      readonly element: Node
      readonly values: ReadonlyArray<unknown>
      readonly stored: ReadonlyArray<unknown>
    }
  | { readonly operator: "pull"; readonly element: Node; readonly predicate: Predicate }
)

export interface Edit {
  readonly path: string
  /** One for each variant that takes the edit. */
  readonly actions: ReadonlyArray<Action>
}

export type Patch = { readonly edits: ReadonlyArray<Edit>; readonly raw?: undefined } | { readonly raw: Doc }

const depthOf = remembered(({ stored }: Route): number => stored.split(".").length)

const inside = remembered(unwrapped)

const whyFixed = remembered((route: Route, layout: Layout): string | undefined => {
  if (crossesList(route))
    return "The path leads through an array. Name a position in it, or use push or pull on the array"
  const fields = route.steps.flatMap(({ field }) => field ?? [])
  if (fields.some(({ marks }) => marks.immutable)) return "The field is immutable"
  if (fields.some(({ marks }) => marks.computed)) return "The field is computed from the others"
  if (fields[0]?.marks.role !== undefined) return "The repository sets this field"
  if (route.stored.split(".")[0] === layout.stamp?.name) return "The stamp is stored under this key"
  const tags = [layout.variant, ...route.steps.map(({ variant }) => variant)].map((variant) => variant?.field)
  return fields.some((field) => tags.includes(field))
    ? "A patch cannot change the tag of a variant. Save the whole new value, or set its parent"
    : undefined
})

/** What cannot be read back is not written. */
const readable = (node: Node, stored: unknown, run: Run): unknown =>
  stored instanceof Refusal ? stored : (refusedOnRead(node, stored, run) ?? stored)

const set = (route: Route, given: unknown, run: Run): Action | Refusal => {
  if (given === undefined) return refuse("The value is undefined. Leave the key out, or use Update.unset")
  if (isCondition(given)) return refuse("Where operators belong in a filter. A patch takes values, and Update")
  const value = complete(route.node, given, run, false)
  const last = route.steps.at(-1)?.node
  const stored = readable(
    route.node,
    (last?.kind === "list" ? writeElement : write)(route.node, value, run, depthOf(route)),
    run
  )
  if (!(stored instanceof Refusal)) return { route, operator: "set", value, stored }
  return isPlain(given) && Object.keys(given).some((key) => key.startsWith("$"))
    ? refuse("An object is data here, never an operator, and it does not fit the field. Use Update")
    : stored
}

const unset = (route: Route, run: Run): Action | Refusal => {
  const last = route.steps.at(-1)
  if (last?.node.kind === "list") return refuse("An element cannot be unset. Use Update.pull")
  if (last?.field === undefined) return { route, operator: "set", value: undefined, stored: undefined }
  const found = core(route.node)
  const value =
    last.field.required && builtInName(found.ast) === "Option" && route.node.kind !== "maybe"
      ? Option.none()
      : undefined
  const stored = write(route.node, value, run, depthOf(route))
  return stored instanceof Refusal
    ? refuse("The field is required, so it cannot be unset")
    : { route, operator: "set", value, stored }
}

/** Whether the operand is of the kind of value that the node holds. */
const isKindOf = (node: Node, operand: unknown, run: Run): boolean => {
  const found = core(node)
  if (found.kind === "union") return found.members.some((member) => isKindOf(member, operand, run))
  const kind = found.ast._tag === "Declaration" ? builtInName(found.ast) : found.ast._tag
  if (
    typeof operand === "number" &&
    (kind === "Number" || (found.kind === "scalar" && typeof found.literals?.[0] === "number"))
  )
    return true
  if (typeof operand === "bigint" && kind === "BigInt") return true
  return (
    (BigDecimal.isBigDecimal(operand) && kind === "BigDecimal") ||
    !(write(node, operand, unchecked(run), 0) instanceof Refusal)
  )
}

const onNumber = (
  route: Route,
  operator: "inc" | "mul" | "min" | "max",
  value: unknown,
  run: Run
): Action | Refusal => {
  const arithmetic = operator === "inc" || operator === "mul"
  const usable = arithmetic
    ? Number.isFinite(value) || typeof value === "bigint" || BigDecimal.isBigDecimal(value)
    : compareValues(value, value) === 0
  return usable && isKindOf(route.node, value, run)
    ? { route, operator, value }
    : refuse(
        `Update.${operator} needs ${arithmetic ? "a numeric field and a finite number" : "a field with an order and a value"} of the field's type`
      )
}

const onList = (
  route: Route,
  operator: "push" | "addToSet" | "pull",
  operands: ReadonlyArray<unknown>,
  run: Run
): Action | Refusal => {
  const { node } = route
  const element =
    node.kind === "untyped" ? node : node.kind === "list" && node.tail.length === 0 ? node.element : undefined
  if (element === undefined) return refuse(`Update.${operator} needs an array`)
  if (operator === "pull") {
    const tests = compileElementTests(element, operands, run)
    if (tests instanceof Refusal) return tests
    return tests.hollow
      ? refuse("An empty filter would pull every element. To do that, set the field to []")
      : { route, operator, element, predicate: tests.predicate }
  }
  const values = operands.map((operand) => complete(element, operand, run, false))
  const stored = values.map((value) => readable(element, writeElement(element, value, run, depthOf(route) + 1), run))
  const refusals = stored.filter((each) => each instanceof Refusal)
  return refusals.length > 0
    ? new Refusal(refusals.flatMap(({ issues }) => issues))
    : { route, operator, element, values, stored }
}

const action = (route: Route, given: unknown, run: Run): Action | Refusal => {
  if (!isChange(given)) return set(route, given, run)
  const { operator, operands } = given
  switch (operator) {
    case "set":
      return set(route, operands[0], run)
    case "unset":
      return unset(route, run)
    case "inc":
    case "mul":
    case "min":
    case "max":
      return onNumber(inside(route), operator, operands[0], run)
    case "push":
    case "addToSet":
    case "pull":
      return onList(inside(route), operator, operands, run)
    default:
      return refuse("Update.raw is a whole patch, not the value of a field")
  }
}

const edit = (layout: Layout, path: string, given: unknown, run: Run): Edit | Refusal => {
  const routes = layout.resolve(path)
  if (routes instanceof Refusal)
    return path.startsWith("$") ? refuse("A key is a path, never an operator. Use Update") : routes
  const tried = routes.map((route) => {
    const fixed = whyFixed(route, layout)
    return fixed === undefined ? withinDepth(() => action(route, given, run)) : refuse(fixed)
  })
  const actions = tried.filter((each): each is Action => !(each instanceof Refusal))
  return actions.length > 0 ? { path, actions } : (tried[0] as Refusal)
}

const rawPatch = (layout: Layout, update: unknown): Patch | Refusal => {
  const copy = withinDepth(() => writeUntyped(update, 0))
  if (copy instanceof Refusal) return copy
  const entries = isPlain(copy) ? Object.entries(copy) : []
  if (entries.length === 0 || !entries.every(([operator, fields]) => operator.startsWith("$") && isPlain(fields))) {
    return refuse("Update.raw takes update operators, like { $pop: { items: 1 } }")
  }
  const touched = entries.flatMap(([operator, fields]) => [
    ...Object.keys(fields as Doc),
    ...(operator === "$rename" ? Object.values(fields as Doc) : [])
  ])
  const kept = [layout.tenant, layout.version, layout.updatedAt].find(
    (field) => field && touched.some((path) => String(path).split(".")[0] === field.stored)
  )
  return kept ? refuse("Not even a raw patch can change this field", [kept.name]) : { raw: copy as Doc }
}

/** Checks a patch against the model, and gives every issue at once. */
export const compilePatch = (layout: Layout, patch: unknown, run: Run): Patch | Refusal => {
  if (isChange(patch) && patch.operator === "raw" && Object.keys(patch).length === 2)
    return rawPatch(layout, patch.operands[0])
  if (!isPlain(patch) || isChange(patch) || isCondition(patch))
    return refuse("Expected a patch: a plain object of paths and values, or Update.raw alone")
  const edits: Array<Edit> = []
  let refusal: Refusal | undefined
  for (const path of Object.keys(patch)) {
    const parent = path.includes(".")
      ? path
          .split(".")
          .map((_, at, all) => all.slice(0, at).join("."))
          .find((prefix) => prefix !== "" && Object.hasOwn(patch, prefix))
      : undefined
    const compiled =
      parent === undefined
        ? edit(layout, path, patch[path], run)
        : refuse(`The patch also changes "${parent}", which holds this path`)
    if (compiled instanceof Refusal) refusal = gather(refusal, compiled, ...issuePath(path))
    else edits.push(compiled)
  }
  return refusal ?? { edits }
}
