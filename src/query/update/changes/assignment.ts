// `Update.set`, which a plain value in a patch also means, and `Update.unset`.

import { Option } from "effect"
import { type Doc, isPathKey, own } from "../../../model/bson/values.ts"
import { isPlain } from "../../../model/builtins.ts"
import { builtInName } from "../../../model/codec/checks.ts"
import { complete } from "../../../model/codec/complete.ts"
import { encode, encodeElement } from "../../../model/codec/encode.ts"
import { memoize } from "../../../model/memoize.ts"
import { coreOf, mayHideFields, type Node, someNode } from "../../../model/plan/nodes.ts"
import type { Route } from "../../../model/plan/paths.ts"
import { joinPath } from "../../../model/plan/paths.ts"
import { type Accepted, isRefusal, refuse } from "../../../model/refusal.ts"
import { isCondition } from "../../operators.ts"
import { always, and, test } from "../../predicate/predicate.ts"
import { type Action, type ChangeDefinition, depthOf, readable } from "../action.ts"
import { type Command, setOrUnset } from "../command.ts"

const needsOldValue = memoize((root: Node): boolean =>
  someNode(
    root,
    (node) =>
      (node.kind === "list" && node.lenient) ||
      (node.kind === "document" && node.fields.some(({ marks }) => marks.immutable))
  )
)

/** A subdocument is set field by field, so that what the model does not know stays in it. */
const setting = (node: Node, path: string, stored: unknown): Command | undefined => {
  const whole: Command = { instructions: [setOrUnset(path, stored)], guard: always }
  if (node.kind === "scalar") return whole
  if (needsOldValue(node)) return undefined
  if (stored === undefined && node.kind === "fallback" && mayHideFields(node)) return undefined
  if (stored === undefined || stored === null || !mayHideFields(node)) return whole
  if (
    node.kind !== "document" ||
    node.rest.length > 0 ||
    node.inline ||
    !node.fields.every((field) => isPathKey(field.stored))
  )
    return undefined
  const fields = node.fields
    .filter((field) => field.node.kind !== "fallback" || field.node.omit !== "always")
    .map((field) => setting(field.node, joinPath(path, field.stored), own(stored as Doc, field.stored)))
  return fields.every((command) => command !== undefined)
    ? {
        instructions: fields.flatMap(({ instructions }) => instructions),
        guard: and([test("$type", "object", path), ...fields.map(({ guard }) => guard)])
      }
    : undefined
}

const assigning = (route: Route, value: unknown, stored: Accepted): Action => ({
  route,
  memory: () => value as Accepted,
  server: () => (route.steps.at(-1)?.field?.marks.inline ? undefined : setting(route.node, route.stored, stored))
})

/** A route without steps starts at an element, and stays there. */
const isElement = ({ steps }: Route): boolean => (steps.at(-1)?.node.kind ?? "list") === "list"

export const set: ChangeDefinition = (route, [given], run) => {
  if (given === undefined) return refuse("The value is undefined. Leave the key out, or use Update.unset")
  if (isCondition(given)) return refuse("Where operators belong in a filter. A patch takes values, and Update")
  const value = complete(route.node, given, run, false)
  const last = route.steps.at(-1)
  const isEntry = isElement(route) || (last?.node.kind === "document" && last.field === undefined)
  const stored = readable(route.node, (isEntry ? encodeElement : encode)(route.node, value, run, depthOf(route)), run)
  if (!isRefusal(stored)) return assigning(route, value, stored)
  return isPlain(given) && Object.keys(given).some((key) => key.startsWith("$"))
    ? refuse("An object is data here, never an operator, and it does not fit the field. Use Update")
    : stored
}

export const unset: ChangeDefinition = (route, _, run) => {
  const last = route.steps.at(-1)
  if (isElement(route)) return refuse("An element cannot be unset. Use Update.pull")
  if (last?.field === undefined) return assigning(route, undefined, undefined)
  const isOption =
    last.field.required && builtInName(coreOf(route.node).ast) === "Option" && route.node.kind !== "maybe"
  const value = isOption ? Option.none() : undefined
  const stored = encode(route.node, value, run, depthOf(route))
  return isRefusal(stored) ? refuse("The field is required, so it cannot be unset") : assigning(route, value, stored)
}
