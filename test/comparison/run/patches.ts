import { Update } from "effect-mongo-repo"
import { type Edit, type EditName, elementOf, type Slot, slotsAt } from "../cases.ts"

import { type Arguments, argumentsOf, whereOf } from "./adapter.ts"

const changes: Record<EditName, (input: Arguments) => unknown> = {
  is: ({ values }) => values[0],
  set: ({ values }) => Update.set(values[0]),
  unset: () => Update.unset,
  inc: ({ bounds }) => Update.inc(bounds[0]),
  mul: ({ bounds }) => Update.mul(bounds[0]),
  min: ({ bounds }) => Update.min(bounds[0]),
  max: ({ bounds }) => Update.max(bounds[0]),
  push: ({ values }) => Update.push(...values),
  addToSet: ({ values }) => Update.addToSet(...values),
  pull: ({ parts }) => Update.pull(...parts)
}

export const patchOf = (edits: ReadonlyArray<Edit>, root: Slot): any =>
  Object.fromEntries(
    edits.map((edit) => {
      const slot = slotsAt(root, edit.path)[0]!
      const tests = edit.parts?.map((part) => whereOf(part, elementOf(slot)!, true)) ?? []
      return [edit.path, changes[edit.op](argumentsOf(slot, edit, tests))]
    })
  )
