import { refuse } from "../../model/refusal.ts"
import type { ChangeName } from "../operators.ts"
import type { ChangeDefinition } from "./action.ts"
import { append, pull } from "./arrays.ts"
import { set, unset } from "./assignment.ts"
import { arithmetic, extreme } from "./numbers.ts"

/** Every change of `Update`. Each definition has the check of its operands, its meaning in memory and its server form. */
export const changes: Readonly<Record<ChangeName, ChangeDefinition>> = {
  set,
  unset,
  inc: arithmetic("inc"),
  mul: arithmetic("mul"),
  min: extreme("min"),
  max: extreme("max"),
  push: append("push"),
  addToSet: append("addToSet"),
  pull,
  raw: () => refuse("Update.raw is a whole patch, not the value of a field")
}
