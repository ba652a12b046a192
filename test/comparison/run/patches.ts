import { Update } from "effect-mongo-repo"
import { type Edit, type EditName, elementOf, type Slot, slotsAt } from "../cases.ts"
import { type Arguments, argumentsOf } from "./adapter.ts"
import { functionOfRow } from "./expressions.ts"
import { whereOf } from "./filters.ts"

const changes: Record<EditName, (input: Arguments, edit: Edit, slot: Slot, model: any) => unknown> = {
  is: ({ values }) => values[0],
  set: ({ values }) => Update.set(values[0]),
  compute: (_, { expression }, __, model) => Update.compute(model, functionOfRow(expression!)),
  unset: () => Update.unset,
  inc: ({ bounds }) => Update.inc(bounds[0]),
  mul: ({ bounds }) => Update.mul(bounds[0]),
  min: ({ bounds }) => Update.min(bounds[0]),
  max: ({ bounds }) => Update.max(bounds[0]),
  push: ({ values }) => Update.push(...values),
  addToSet: ({ values }) => Update.addToSet(...values),
  pushAll: ({ values }, { options: { sort, ...options } = {} }) =>
    Update.pushAll(values, {
      ...options,
      ...(sort && { sort: sort[0]![0] === "" ? sort[0]![1] : Object.fromEntries(sort) })
    }),
  pull: ({ parts }) => Update.pull(...parts),
  pop: (_, { options }) => Update.pop(options!.end!),
  elements: ({ parts }, { edits }, slot, model) =>
    Update.elements(parts[0], editOfElement(edits!, elementOf(slot)!, model))
}

const changeOf = (edit: Edit, slot: Slot, model: unknown): unknown => {
  const tests = edit.parts?.map((part) => whereOf(part, elementOf(slot)!, model, true)) ?? []
  return changes[edit.op](argumentsOf(slot, edit, tests), edit, slot, model)
}

/** A plain object is a patch of an element's fields, so there a whole value needs `Update.set`. */
const editOfElement = ([first, ...others]: ReadonlyArray<Edit>, element: Slot, model: unknown): unknown =>
  first!.path === ""
    ? changeOf(
        first!.op === "is" && typeof first!.operands![0] === "object" ? { ...first!, op: "set" } : first!,
        element,
        model
      )
    : patchOf([first!, ...others], element, model)

export const patchOf = (edits: ReadonlyArray<Edit>, root: Slot, model: unknown): any =>
  Object.fromEntries(edits.map((edit) => [edit.path, changeOf(edit, slotsAt(root, edit.path)[0]!, model)]))
