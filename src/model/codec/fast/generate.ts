import { isError } from "../../builtins.ts"
import type { Field } from "../../plan/nodes.ts"

/** Code is generated for a shape once it has been used this often, so a plan for one small query never pays for it. */
export const WARM = 50

/**
 * Runs `lines` as the body of a function with the names of `scope`; `undefined` where the runtime forbids it. A name
 * from a schema enters the lines only through `literal`, or as the numbers of its bytes.
 */
export const generate = <A>(scope: Readonly<Record<string, unknown>>, lines: ReadonlyArray<string>): A | undefined => {
  try {
    return new Function(...Object.keys(scope), ['"use strict"', ...lines].join("\n"))(...Object.values(scope))
  } catch (thrown) {
    if (isError(thrown) && thrown.name === "EvalError") return undefined
    throw thrown
  }
}

export const literal = (name: string): string => JSON.stringify(name)

/** In an object literal or an assignment, the name `__proto__` would set the prototype. */
export const canGenerate = (fields: ReadonlyArray<Pick<Field, "name" | "stored">>): boolean =>
  fields.every(({ name, stored }) => name !== "__proto__" && stored !== "__proto__")

/** Declares the object `target`, with the nth key from the variable `prefix` + n. Optional ones may be `undefined`. */
export const objectLines = (
  target: string,
  prefix: string,
  keys: ReadonlyArray<{ readonly name: string; readonly required: boolean }>
): ReadonlyArray<string> => {
  const optional = keys.findIndex(({ required }) => !required)
  const leading = optional < 0 ? keys : keys.slice(0, optional)
  return [
    `const ${target} = { ${leading.map(({ name }, n) => `${literal(name)}: ${prefix}${n}`).join(", ")} };`,
    ...keys.flatMap(({ name, required }, n) =>
      n < leading.length
        ? []
        : `${required ? "" : `if (${prefix}${n} !== undefined) `}${target}[${literal(name)}] = ${prefix}${n};`
    )
  ]
}
