import type { Field } from "../plan.ts"
import type { Run } from "../run.ts"
import { type Doc, put } from "../values.ts"
import { MISS } from "./bytes.ts"
import type { Step } from "./leaves.ts"

/** Reads each field from its place, and gives the object of them or `MISS`. A place is a type, a start and an end. */
export type Assemble = (bytes: Buffer, places: Int32Array, run: Run) => unknown

export const looping =
  (fields: ReadonlyArray<Field>, steps: ReadonlyArray<Step>): Assemble =>
  (bytes, places, run) => {
    const value: Doc = {}
    for (let index = 0, at = 0; index < fields.length; index++, at += 3) {
      const { name, required } = fields[index] as Field
      const step = steps[index] as Step
      const child = step(bytes, places[at] as number, places[at + 1] as number, places[at + 2] as number, run)
      if (child === MISS) return MISS
      if (child !== undefined || required) put(value, name, child)
    }
    return value
  }

/**
 * `looping`, unrolled into a function of its own, which the engine compiles for this one shape. Names enter the code
 * only as JSON literals. `undefined` where code cannot be generated.
 */
export const unrolled = (fields: ReadonlyArray<Field>, steps: ReadonlyArray<Step>): Assemble | undefined => {
  // In a literal or an assignment, this name sets the prototype.
  if (fields.some(({ name }) => name === "__proto__")) return undefined
  const optional = fields.findIndex(({ required }) => !required)
  const leading = optional < 0 ? fields.length : optional
  const keys = fields.map(({ name }) => JSON.stringify(name))
  const source = [
    '"use strict"',
    ...fields.map((_, n) => `const step${n} = steps[${n}]`),
    "return (bytes, places, run) => {",
    ...fields.flatMap((_, n) => [
      `const v${n} = step${n}(bytes, places[${3 * n}], places[${3 * n + 1}], places[${3 * n + 2}], run)`,
      `if (v${n} === MISS) return MISS`
    ]),
    `const value = { ${keys.slice(0, leading).map((key, n) => `${key}: v${n}`)} }`,
    ...fields.flatMap(({ required }, n) =>
      n < leading ? [] : `${required ? "" : `if (v${n} !== undefined) `}value[${keys[n]}] = v${n}`
    ),
    "return value }"
  ].join(";\n")
  try {
    return new Function("steps", "MISS", source)(steps, MISS)
  } catch (thrown) {
    if (thrown instanceof EvalError) return undefined
    throw thrown
  }
}
