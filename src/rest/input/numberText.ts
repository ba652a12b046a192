// Finds the numbers in a request that would change on becoming a JavaScript number.

import type { Issue } from "../../Errors.ts"

export const ROUNDED =
  "A JavaScript number cannot hold this exactly. Send at most 15 significant digits, or a string if the field is a bigint or a decimal"

/** The digits of a decimal literal, without the zeros before and after them. */
const significant = (literal: string): string => {
  const digits = literal.replace(/e.*/i, "").replace(/\D/g, "").replace(/^0+/, "")
  let end = digits.length
  while (digits[end - 1] === "0") end--
  return digits.slice(0, end)
}

/** With this many digits any double is told from its neighbours, so other languages print that many. */
const DOUBLE_DIGITS = 17
/** The most that `toPrecision` takes. */
const MAX_PRECISION = 100

/**
 * Whether a decimal literal loses digits on becoming a double. 0.1 does not count as rounded, because the nearest
 * double prints as 0.1.
 */
export const isRounded = (literal: string): boolean => {
  const value = Number(literal)
  const digits = significant(literal)
  if (!Number.isFinite(value)) return true
  if (digits === significant(String(value))) return false
  if (digits.length <= DOUBLE_DIGITS && !Number.isInteger(value)) return false
  return digits.length > MAX_PRECISION || digits !== significant(value.toPrecision(digits.length))
}

/** The position after the string that opens at `start`. */
const endOfString = (json: string, start: number): number => {
  let at = start + 1
  while (json[at] !== '"') at += json[at] === "\\" ? 2 : 1
  return at + 1
}

/**
 * An issue for each of the first `limit` numbers that parsing rounds in well-formed JSON. It reads the text, since Node 20
 * does not show a reviver the source of a number.
 */
export const roundedNumbers = (json: string, limit: number): Array<Issue> => {
  const issues: Array<Issue> = []
  if (!/[\d.]{16}|\d[eE][+-]?\d{3}/.test(json)) return issues
  const token = /["{}[\]:,]|-?\d[\d.eE+-]*/g
  // A key stays in its quotes until an issue needs it.
  const path: Array<string | number> = []
  let lastString = ""
  for (let found = token.exec(json); found && issues.length < limit; found = token.exec(json)) {
    const [text] = found
    const last = path.length - 1
    if (text === '"') {
      token.lastIndex = endOfString(json, found.index)
      lastString = json.slice(found.index, token.lastIndex)
    } else if (text === "{" || text === "[") path.push(text === "[" ? 0 : "")
    else if (text === "}" || text === "]") path.pop()
    else if (text === ":") path[last] = lastString
    else if (text === ",") {
      if (typeof path[last] === "number") path[last]++
    } else if (isRounded(text))
      issues.push({ path: path.map((key) => (typeof key === "string" ? JSON.parse(key) : key)), message: ROUNDED })
  }
  return issues
}
