import { refuse } from "../../model/refusal.ts"
import type { ChangeName } from "../operators.ts"
import type { ChangeDefinition } from "./action.ts"
import { append, pop, pull, pushAll } from "./changes/arrays.ts"
import { set, unset } from "./changes/assignment.ts"
import { compute } from "./changes/compute.ts"
import { elements } from "./changes/elements.ts"
import { arithmetic, extreme } from "./changes/numbers.ts"

/** Every change of `Update`. Each definition has the check of its operands, its meaning in memory and its server form. */
export const changes: Readonly<Record<ChangeName, ChangeDefinition>> = {
  set,
  unset,
  inc: arithmetic("inc"),
  mul: arithmetic("mul"),
  min: extreme("min"),
  max: extreme("max"),
  push: append("push"),
  pushAll,
  addToSet: append("addToSet"),
  pull,
  pop,
  elements,
  compute,
  raw: () => refuse("Update.raw is a whole patch, not the value of a field")
}
