// Turns the filter and sort of a remote repository's call into the list endpoint's query string.

import { Effect, Option, Predicate } from "effect"
import { invalid, Validation } from "../../Errors.ts"
import { type Doc, isPlain } from "../../model/bson/values.ts"
import { issuePath } from "../../model/plan/paths.ts"
import { gather, type Refusal, refuse } from "../../model/refusal.ts"
import { isCondition } from "../../query/operators.ts"
import { encode, type Resource } from "../resource.ts"

type Test = readonly [operator: string, operand: unknown]

const TEXT_OPERATORS: ReadonlyArray<string> = ["startsWith", "endsWith", "contains"]

const isBlank = (value: unknown): boolean => value === null || (Option.isOption(value) && Option.isNone(value))
const content = (value: unknown): unknown => (Option.isOption(value) ? Option.getOrNull(value) : value)

const testsOf = (test: unknown): ReadonlyArray<Test> => {
  if (!isCondition(test)) return [isBlank(test) ? ["null", true] : ["eq", content(test)]]
  const { operator, operands } = test
  const [first, second] = operands
  if (operator === "eq") return testsOf(first)
  if (operator === "ne" && isBlank(first)) return [["null", false]]
  if (operator === "between")
    return [
      ["gte", first],
      ["lte", second]
    ]
  if (operator === "and" && operands.length > 0) return operands.flatMap(testsOf)
  // No parameter takes options, and to drop them would change what the condition means.
  if (isPlain(second) && TEXT_OPERATORS.includes(operator) && Object.values(second).some(Boolean))
    return [[`${operator} with ${Object.keys(second).join(", ")}`, first]]
  const many = (operator === "in" || operator === "notIn") && Array.isArray(operands)
  return [[operator, many ? operands.map(content) : content(first)]]
}

/** The query string for a filter; `undefined` if nothing can match, which a query string cannot say. */
export const filterQuery: (resource: Resource, where: unknown) => Effect.Effect<Doc | undefined, Validation> =
  Effect.fnUntraced(function* ({ parameters }, where) {
    if (where === undefined || (isCondition(where) && where.operator === "all")) return {}
    if (!isPlain(where) || isCondition(where))
      return yield* invalid([], "A remote filter is a plain object of paths, each with a value or a condition")
    const query = new Map<string, unknown>()
    let refusal: Refusal | undefined
    let matchesNothing = false
    for (const [path, test] of Object.entries(where)) {
      const complain = (message: string): void => {
        refusal = gather(refusal, refuse(message), ...issuePath(path))
      }
      const offered = parameters.filter((parameter) => parameter.path === path)
      for (const [operator, operand] of testsOf(test)) {
        const parameter = offered.find((each) => each.operator === operator)
        if (offered.length === 0) complain("The API has no filter on this path. Add it to the group's filterBy option")
        else if (parameter === undefined)
          complain(`The API takes ${offered.map((each) => each.operator).join(", ")} here, and not ${operator}`)
        else if (operand === undefined) complain("The value is undefined. Leave the key out, or use Where.exists")
        else if (query.has(parameter.name)) complain(`The API takes ${operator} once for a path`)
        else {
          const text = yield* Effect.result(encode(parameter.schema as never, operand))
          if (text._tag === "Failure") for (const { message } of text.failure.issues) complain(message)
          else if ([operand].flat().some((each) => Predicate.isString(each) && !each.isWellFormed()))
            complain("The text has half of a surrogate pair, which a URL cannot hold")
          matchesNothing ||= operator === "in" && Array.isArray(operand) && operand.length === 0
          query.set(parameter.name, operand)
        }
      }
    }
    if (refusal) return yield* new Validation({ issues: refusal.issues })
    return matchesNothing ? undefined : Object.fromEntries(query)
  })

/** The text for a sort, like `-price,name`. */
export const sortText = (sort: unknown): Effect.Effect<string | undefined, Validation> => {
  const keys = isPlain(sort) ? Object.entries(sort) : []
  return sort === undefined ||
    (isPlain(sort) && keys.every(([path, way]) => (way === 1 || way === -1) && !/^-|,/.test(path)))
    ? Effect.succeed(keys.map(([path, way]) => (way === 1 ? path : `-${path}`)).join() || undefined)
    : Effect.fail(invalid(["sort"], "Expected an object like { total: -1 }"))
}
