import type { Model } from "../model/definition.ts"
import type { Expressions } from "./expression/expressionTypes.ts"
import type { Expression, Operand } from "./expression/operandTypes.ts"
import { recorded } from "./expression/terms.ts"
import type * as Types from "./filter/filterTypes.ts"
import { type Condition, condition, type Group, group } from "./operators.ts"
import type { Pipeline, Runnable } from "./Pipeline.ts"

export type { Condition, Group } from "./operators.ts"

/**
 * The type of a filter on a model, for a variable or a parameter. A filter that is written in a call needs no
 * annotation.
 *
 * @example
 * const filter: Where.Filter<typeof OrderModel> = { status: "paid" }
 * filter.total = Where.gte(100)
 */
export type Filter<M extends Model> = Types.Filter<M["schema"]>

/** Matches if the field equals `value`, like `$eq`. A plain value in a filter means the same. */
export const eq = <const A>(value: A): Condition<"equality", A> => condition("equality", "eq", [value])

/** Matches if the field does not equal `value`, or is absent, like `$ne`. */
export const ne = <const A>(value: A): Condition<"equality", A> => condition("equality", "ne", [value])

/**
 * Matches if the field equals one of `values`, like `$in`. An empty list matches nothing.
 *
 * @example
 * yield* orders.find({ status: Where.in(["paid", "shipped"]) })
 */
const in_ = <const A>(values: ReadonlyArray<A>): Condition<"equality", A> => condition("equality", "in", values)

export { in_ as in }

/** Matches if the field equals none of `values`, like `$nin`. */
export const notIn = <const A>(values: ReadonlyArray<A>): Condition<"equality", A> =>
  condition("equality", "notIn", values)

/**
 * Matches if the field is greater than `bound`, like `$gt`. A range is `Validation` on a field that is stored in
 * another order than its values have, such as a number stored as text.
 *
 * @example
 * yield* orders.find({ total: Where.gt(100) })
 */
export const gt = <A>(bound: A): Condition<"range", A> => condition("range", "gt", [bound])

/** Matches if the field is greater than or equal to `bound`, like `$gte`. */
export const gte = <A>(bound: A): Condition<"range", A> => condition("range", "gte", [bound])

/** Matches if the field is less than `bound`, like `$lt`. */
export const lt = <A>(bound: A): Condition<"range", A> => condition("range", "lt", [bound])

/** Matches if the field is less than or equal to `bound`, like `$lte`. */
export const lte = <A>(bound: A): Condition<"range", A> => condition("range", "lte", [bound])

/** Matches if the field is from `min` to `max`, both included, like `$gte` with `$lte`. */
export const between = <A>(min: A, max: A): Condition<"range", A> => condition("range", "between", [min, max])

/**
 * Matches if the field has a value, like `$exists`. Null and a default count as values. `exists(false)` is the
 * opposite.
 */
export const exists = (present = true): Condition<"exists"> => condition("exists", "exists", [present])

/**
 * Matches text against a regular expression, like `$regex`. It takes a `RegExp` and never a string, so that a user's
 * text cannot become a pattern by mistake. To search for such text, use `contains`.
 */
export const regex = (pattern: RegExp): Condition<"text"> => condition("text", "regex", [pattern])

/** Passed by name to `Array.map` or `Record.map`, a condition gets an index or a key here, which it ignores. */
type TextOptions =
  | {
      /** Makes the match case-insensitive. Accents still count: `é` finds `É`, but not `e`. */
      readonly ignoreCase?: boolean | undefined
    }
  | number
  | string

const withOptions = <A>(part: A, options: unknown): ReadonlyArray<A> =>
  // To the compiler, the operands are only what the field is compared with.
  options === undefined || typeof options === "number" || typeof options === "string" ? [part] : [part, options as A]

/**
 * Matches text that begins with `prefix`, which is taken literally and not as a pattern. It can use an index, and does
 * so best without `ignoreCase`. A collation does not affect it.
 */
export const startsWith = (prefix: string, options?: TextOptions): Condition<"text"> =>
  condition("text", "startsWith", withOptions(prefix, options))

/**
 * Matches text that ends with `suffix`, which is taken literally and not as a pattern. A collation does not affect it.
 */
export const endsWith = (suffix: string, options?: TextOptions): Condition<"text"> =>
  condition("text", "endsWith", withOptions(suffix, options))

/**
 * Matches text that has `part` in it, or an array that has an element equal to `part`. The text is taken literally and
 * not as a pattern, so it is safe for what a user types into a search box.
 *
 * @example
 * yield* users.find({ name: Where.contains("love", { ignoreCase: true }) })
 * yield* orders.find({ tags: Where.contains("gift") })
 */
export const contains = <const A>(part: A, options?: TextOptions): Condition<"contains", A> =>
  condition("contains", "contains", withOptions(part, options))

/** Matches an array that has each of `elements`, like `$all`. */
export const containsAll = <const A>(elements: ReadonlyArray<A>): Condition<"containsAll", A> =>
  condition("containsAll", "containsAll", elements)

/** Matches an array that has exactly `length` elements, like `$size`. */
export const size = (length: number): Condition<"size"> => condition("size", "size", [length])

/**
 * Matches an array in which a single element passes the whole of `test`, like `$elemMatch`. `test` is a filter on the
 * element's fields, or a condition on the element itself.
 *
 * @example
 * yield* orders.find({ items: Where.elemMatch({ sku: "A-1", quantity: Where.gt(1) }) })
 */
export const elemMatch = <const A>(test: A): Condition<"elemMatch", A> => condition("elemMatch", "elemMatch", [test])

/**
 * Matches if all of the filters do, like `$and`. As the value of a field, it joins conditions on that field.
 *
 * @example
 * yield* orders.find({ total: Where.and(Where.gte(10), Where.lt(100)) })
 */
export const and = <const Parts extends ReadonlyArray<unknown>>(...parts: Parts): Group<Parts> => group("and", parts)

/**
 * Matches if at least one of the filters does, like `$or`. As the value of a field, it joins conditions on that field.
 *
 * @example
 * yield* orders.find(Where.or({ status: "paid" }, { total: Where.gt(100) }))
 */
export const or = <const Parts extends ReadonlyArray<unknown>>(...parts: Parts): Group<Parts> => group("or", parts)

/**
 * Matches if the filter or the condition does not, like `$nor` and `$not`.
 *
 * @example
 * yield* orders.find({ tags: Where.not(Where.contains("gift")) })
 */
export const not = <const A>(part: A): Group<readonly [A]> => group("not", [part] as const)

/**
 * The filter that matches every document. `updateMany` and `deleteMany` refuse `{}`, so pass this if you mean all of
 * them. For MongoDB's `$all`, see `containsAll`.
 */
export const all: Condition<"filter"> = condition("filter", "all", [])

type RowsOf<Source> = Source extends Model
  ? Source["schema"]
  : Source extends Pipeline<infer _M, infer S, infer _E, infer _R>
    ? S
    : never

/**
 * A filter that computes its test from the document's own fields, like `$expr`, for example to compare two of them. No
 * index serves it, so put an ordinary condition beside it. The first argument only gives `row` its types: it is the
 * model or, for a later `match`, the pipeline so far.
 *
 * @example
 * yield* orders.find(Where.expr(OrderModel, (row) => row.lt(row.field("paid"), row.field("total"))))
 */
export const expr = <Source extends Model | Runnable<Model, unknown, unknown, unknown>, Test extends Expression>(
  _source: Source,
  test: (row: Expressions<RowsOf<Source>>) => Operand<Test, boolean, "a boolean">
): Condition<"filter", Types.FieldsRead<RowsOf<Source>>> => condition("filter", "expr", recorded(test))

/**
 * A filter in MongoDB's own syntax, with stored names and stored values. Soft delete and middleware still apply. The
 * model does not check it, so never build it from a user's input.
 *
 * @example
 * yield* orders.find(Where.raw({ total: { $type: "double" } }))
 */
export const raw = (filter: Readonly<Record<string, unknown>>): Condition<"filter"> =>
  condition("filter", "raw", [filter])

/**
 * A full-text search, like `$text`. In `words`, quotes make a phrase and a leading minus leaves a word out. The model
 * needs a text index; without one, the call fails with `DatabaseError` (`OutOfStep`).
 *
 * @example
 * yield* orders.find(Where.and(Where.text("gift -wrap"), { status: "open" }))
 */
export const text = (
  words: string,
  options: {
    /** The language for stemming and stop words. It is that of the index unless set. */
    readonly language?: string
    /** Whether case counts. By default it does not. */
    readonly caseSensitive?: boolean
    /** Whether accents count. By default they do not. */
    readonly diacriticSensitive?: boolean
  } = {}
): Condition<"filter"> => condition("filter", "text", [words, options])

/** A point as `[longitude, latitude]`, in GeoJSON's order. */
export type Position = readonly [longitude: number, latitude: number]

/**
 * Matches a GeoJSON field within `meters` of `center`, or at any distance without `meters`, like `$nearSphere`. Without
 * a sort, `find` gives the nearest first, which needs a 2dsphere index.
 */
export const near = (center: Position, meters?: number): Condition<"place"> =>
  condition("place", "near", [center, meters])

/** Matches a GeoJSON field that lies inside the polygon with these corners, like `$geoWithin`. */
export const within = (corners: ReadonlyArray<Position>): Condition<"place"> => condition("place", "within", [corners])
