// Turns a drawn expression into calls of the library's `row`.
import { type Expression, keyAt, takesFunction } from "../expressions.ts"
import { lift } from "./adapter.ts"

/** The functions whose first operand is called `of`. */
const takesPath =
  /^(not|ifNull|abs|floor|ceil|round|lower|upper|trim|length|substring|split|datePart|startOf|dateAdd|dateDiff|size|map|filter|at|slice|includes|sumOf|minOf|maxOf)$/

export const isGivenAsPath = ({ op, operands }: Expression, at: number): boolean =>
  takesPath.test(op) && (at === 0 || op === "dateDiff") && operands[at]!.bare === true && operands[at]!.scope === 0

const build = (expression: Expression, scopes: ReadonlyArray<any>): unknown => {
  const { op, operands, settings = [], scope, path, value, slots } = expression
  if (op === "constant") return value === null ? null : lift(slots![0]!, value)
  if (op === "field") return path ? scopes[scope!].field(path) : scopes[scope!]
  const built = operands.map((operand, at) => {
    if (at === 1 && takesFunction(expression)) return (element: unknown) => build(operand, [...scopes, element])
    return isGivenAsPath(expression, at) ? operand.path : build(operand, scopes)
  })
  if (op === "list") return built
  if (op === "object") return Object.fromEntries(built.map((each, at) => [keyAt(at), each]))
  return scopes[0][op](...built, ...settings)
}

export const functionOfRow =
  (expression: Expression) =>
  (row: unknown): any =>
    build(expression, [row])
