// Effect's codecs from text take more than they should from a client: "" is the decimal 0, and 30 February is 2 March.
// This puts a check in front of each of them, wherever it is in a schema. A transformation of the user's own is left alone.

import {
  DateTime,
  Effect,
  Option,
  Result,
  Schema,
  SchemaAST,
  SchemaGetter,
  SchemaIssue,
  SchemaTransformation
} from "effect"
import { revise } from "../../model/codec/checks.ts"
import { memoize } from "../../model/memoize.ts"
import { mapChildren } from "../views/mapChildren.ts"
import { parseDate } from "./dateText.ts"
import { isRounded, ROUNDED } from "./numberText.ts"

type AST = SchemaAST.AST

/** Gives text that Effect's codec will read correctly, or fails with a message for the client. */
type Guard = (text: string) => Result.Result<string, string>

export const NOT_A_DATE =
  'Expected a date that exists, like "2021-03-01", "2021-03-01T10:00:00Z", "2021-03-01T10:00:00+01:00" or "1 March 2021". A time without a zone is UTC'
const NOT_A_ZONED_DATE = `${NOT_A_DATE}, unless a zone follows it: "2021-03-01T10:00:00+01:00[Europe/Paris]"`
const BLANK = "Expected a number, and the text is blank. Leave it out if there is no value"
const NOT_A_NUMBER = 'Expected a number like "-1234.5", with a decimal point and no other marks'

const date: Guard = (text) => {
  const parsed = parseDate(text)
  return parsed ? Result.succeed(new Date(parsed.millis).toISOString()) : Result.fail(NOT_A_DATE)
}

const zonedDate: Guard = (text) => {
  const [, moment = text, timeZone] = /^([^[]*)\[(.+)\]$/.exec(text) ?? []
  const parsed = parseDate(moment)
  if (parsed === undefined) return Result.fail(NOT_A_ZONED_DATE)
  if (parsed.hasZone || timeZone === undefined) return Result.succeed(text)
  // Without an offset it is the time on that zone's clocks, which skip an hour and repeat one each year.
  const zoned = DateTime.makeZoned(parsed.millis, { timeZone, adjustForTimeZone: true, disambiguation: "reject" })
  return Result.fromOption(Option.map(zoned, DateTime.formatIsoZoned), () => NOT_A_ZONED_DATE)
}

const notBlank: Guard = (text) => (text.trim() === "" ? Result.fail(BLANK) : Result.succeed(text))

const number: Guard = (text) => {
  const literal = text.trim()
  if (/^(|NaN|[+-]?Infinity)$/.test(literal)) return notBlank(text)
  if (Number.isNaN(Number(literal))) return Result.fail(NOT_A_NUMBER)
  const rounded = /^0[box]/i.test(literal) ? !Number.isSafeInteger(Number(literal)) : isRounded(literal)
  return rounded ? Result.fail(ROUNDED) : Result.succeed(text)
}

// Transformations are recognised by identity. Each is listed twice, because Schema uses private copies of some that
// SchemaTransformation exports.
const GUARDED = [
  [date, Schema.DateFromString, SchemaTransformation.dateFromString],
  [date, Schema.DateTimeUtcFromString, SchemaTransformation.dateTimeUtcFromString],
  [zonedDate, Schema.DateTimeZonedFromString, SchemaTransformation.dateTimeZonedFromString],
  [number, Schema.NumberFromString, SchemaTransformation.numberFromString],
  [notBlank, Schema.BigIntFromString, SchemaTransformation.bigintFromString],
  [notBlank, Schema.BigDecimalFromString, SchemaTransformation.bigDecimalFromString]
] as const

const guardFor = ({ decode }: SchemaAST.Link["transformation"]): Guard | undefined =>
  GUARDED.find(
    ([, { ast }, exported]) => decode === exported.decode || decode === ast.encoding?.[0].transformation.decode
  )?.[0]

const strictLink = ({ to, transformation }: SchemaAST.Link): SchemaAST.Link => {
  const guard = guardFor(transformation)
  if (guard === undefined || transformation._tag === "Middleware")
    return new SchemaAST.Link(strictText(to), transformation)
  const check = SchemaGetter.transformEffect((text: string) =>
    Effect.mapError(Effect.fromResult(guard(text)), (message) => new SchemaIssue.InvalidValue({ message }))
  )
  const decode = SchemaGetter.compose(check, transformation.decode)
  return new SchemaAST.Link(strictText(to), new SchemaTransformation.Transformation(decode, transformation.encode))
}

/** A codec from JSON or text that refuses the dates and numbers which the given one would misread. */
export const strictText: (ast: AST) => AST = memoize((ast: AST) => {
  const [first, ...others] = ast.encoding?.map(strictLink) ?? []
  const inner = mapChildren(ast, strictText)
  return first ? revise(inner, { encoding: [first, ...others] }) : inner
})
