import type { Model } from "../model/definition.ts"
import type { Expressions } from "./expression/expressionTypes.ts"
import type { Expression, Operand } from "./expression/operandTypes.ts"
import { recorded } from "./expression/terms.ts"
import type * as Types from "./filter/filterTypes.ts"
import { type Condition, condition, type Group, group } from "./operators.ts"
import type { Pipeline, Runnable } from "./Pipeline.ts"

export type { Condition, Group } from "./operators.ts"

/** A filter on a model, for a variable or a parameter that holds one. Filters written in a call need no annotation. */
export type Filter<M extends Model> = Types.Filter<M["schema"]>

/** The field equals `value`. A plain value in a filter means the same. */
export const eq = <const A>(value: A): Condition<"equality", A> => condition("equality", "eq", [value])

/** The field does not equal `value`, or is absent. */
export const ne = <const A>(value: A): Condition<"equality", A> => condition("equality", "ne", [value])

/** The field equals one of `values`. An empty list matches nothing. */
const in_ = <const A>(values: ReadonlyArray<A>): Condition<"equality", A> => condition("equality", "in", values)

export { in_ as in }

/** The field equals none of `values`. */
export const notIn = <const A>(values: ReadonlyArray<A>): Condition<"equality", A> =>
  condition("equality", "notIn", values)

/** The field is greater than `bound`. Ranges are refused on a field whose stored form has another order. */
export const gt = <A>(bound: A): Condition<"range", A> => condition("range", "gt", [bound])

/** The field is greater than or equal to `bound`. */
export const gte = <A>(bound: A): Condition<"range", A> => condition("range", "gte", [bound])

/** The field is less than `bound`. */
export const lt = <A>(bound: A): Condition<"range", A> => condition("range", "lt", [bound])

/** The field is less than or equal to `bound`. */
export const lte = <A>(bound: A): Condition<"range", A> => condition("range", "lte", [bound])

/** The field is from `min` to `max`, both included. */
export const between = <A>(min: A, max: A): Condition<"range", A> => condition("range", "between", [min, max])

/** The field has a value, be it null or a default; with `false`, it has none. */
export const exists = (present = true): Condition<"exists"> => condition("exists", "exists", [present])

/** The text matches a pattern. It takes a `RegExp`, never a string, so that text cannot become a pattern by mistake. */
export const regex = (pattern: RegExp): Condition<"text"> => condition("text", "regex", [pattern])

/** Passed by name to `Array.map` or `Record.map`, a condition gets an index or a key here, which it ignores. */
type TextOptions = { readonly ignoreCase?: boolean | undefined } | number | string

const withOptions = <A>(part: A, options: unknown): ReadonlyArray<A> =>
  // To the compiler, the operands are only what the field is compared with.
  options === undefined || typeof options === "number" || typeof options === "string" ? [part] : [part, options as A]

/** The text begins with `prefix`, character for character. It can use an index, and does so best without `ignoreCase`. */
export const startsWith = (prefix: string, options?: TextOptions): Condition<"text"> =>
  condition("text", "startsWith", withOptions(prefix, options))

/** The text ends with `suffix`, character for character. */
export const endsWith = (suffix: string, options?: TextOptions): Condition<"text"> =>
  condition("text", "endsWith", withOptions(suffix, options))

/**
 * The text has `part` in it, character for character; or the array has an element equal to `part`.
 *
 * @example { name: Where.contains(search, { ignoreCase: true }) }
 */
export const contains = <const A>(part: A, options?: TextOptions): Condition<"contains", A> =>
  condition("contains", "contains", withOptions(part, options))

/** The array has each of `elements`. */
export const containsAll = <const A>(elements: ReadonlyArray<A>): Condition<"containsAll", A> =>
  condition("containsAll", "containsAll", elements)

/** The array has exactly `length` elements. */
export const size = (length: number): Condition<"size"> => condition("size", "size", [length])

/**
 * One and the same element of the array passes a filter or a condition.
 *
 * @example { items: Where.elemMatch({ sku: "A-1", quantity: Where.gt(1) }) }
 */
export const elemMatch = <const A>(test: A): Condition<"elemMatch", A> => condition("elemMatch", "elemMatch", [test])

/**
 * All of the filters hold; or, as the value of a field, all of the conditions.
 *
 * @example { age: Where.and(Where.gte(18), Where.ne(21)) }
 */
export const and = <const Parts extends ReadonlyArray<unknown>>(...parts: Parts): Group<Parts> => group("and", parts)

/** At least one of the filters or conditions holds. */
export const or = <const Parts extends ReadonlyArray<unknown>>(...parts: Parts): Group<Parts> => group("or", parts)

/** The filter or condition does not hold. */
export const not = <const A>(part: A): Group<readonly [A]> => group("not", [part] as const)

/** Every document. `updateMany` and `deleteMany` take this, and refuse an empty filter. */
export const all: Condition<"filter"> = condition("filter", "all", [])

type RowsOf<Source> = Source extends Model
  ? Source["schema"]
  : Source extends Pipeline<infer _M, infer S, infer _E, infer _R>
    ? S
    : never

/**
 * A test that is computed from the document's own fields. No index serves it, so put an ordinary condition beside it.
 * The first argument only gives `row` its types: it is the model or, for a later `match`, the pipeline so far.
 *
 * @example orders.find(Where.expr(OrderModel, (row) => row.lt(row.field("paid"), row.field("total"))))
 */
export const expr = <Source extends Model | Runnable<Model, unknown, unknown, unknown>, Test extends Expression>(
  _source: Source,
  test: (row: Expressions<RowsOf<Source>>) => Operand<Test, boolean, "a boolean">
): Condition<"filter", Types.FieldsRead<RowsOf<Source>>> => condition("filter", "expr", recorded(test))

/** A filter in MongoDB's own words, with stored names and stored values. It is still scoped by middleware and soft delete. */
export const raw = (filter: Readonly<Record<string, unknown>>): Condition<"filter"> =>
  condition("filter", "raw", [filter])

/** Searches the model's text index. In `words`, quotes make a phrase and a leading minus leaves a word out. */
export const text = (
  words: string,
  options: { readonly language?: string; readonly caseSensitive?: boolean; readonly diacriticSensitive?: boolean } = {}
): Condition<"filter"> => condition("filter", "text", [words, options])

/** A longitude and a latitude. */
export type Position = readonly [longitude: number, latitude: number]

/** The GeoJSON field is within `meters` of `center`, if given. `find` returns the nearest first. Needs a 2dsphere index. */
export const near = (center: Position, meters?: number): Condition<"place"> =>
  condition("place", "near", [center, meters])

/** The GeoJSON field lies inside the polygon with these corners. */
export const within = (corners: ReadonlyArray<Position>): Condition<"place"> => condition("place", "within", [corners])
