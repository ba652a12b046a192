import type { BigDecimal } from "effect"
import { isPlain } from "../model/builtins.ts"
import type { Model } from "../model/definition.ts"
import type { Expressions } from "./expression/expressionTypes.ts"
import type { Constant, Exactly, Expression, Present } from "./expression/operandTypes.ts"
import { recorded } from "./expression/terms.ts"
import { type Change, change, isChange, isCondition } from "./operators.ts"
import type * as Types from "./update/patchTypes.ts"

export type { Change } from "./operators.ts"

/** A patch of a model, for a variable or a parameter that holds one. Patches written in a call need no annotation. */
export type Patch<M extends Model> = Types.Patch<M["schema"]>

type Numeric = number | bigint | BigDecimal.BigDecimal

/** Sets the field. A plain value in a patch means the same. */
export const set = <const A>(value: A): Change<"set", A> => change("set", "set", [value])

/** Removes an optional field or an entry of a record; an `Option` becomes none. */
export const unset: Change<"unset"> = change("unset", "unset", [])

/** Adds to the number, atomically. It is `Validation` if the result would break one of the field's checks. */
export const inc = <A extends Numeric>(amount: A): Change<"arithmetic", A> => change("arithmetic", "inc", [amount])

/** Multiplies the number, atomically and within the field's checks. */
export const mul = <A extends Numeric>(factor: A): Change<"arithmetic", A> => change("arithmetic", "mul", [factor])

/** Sets the field if `value` is less than what it holds, or if it holds nothing. */
export const min = <A>(value: A): Change<"bound", A> => change("bound", "min", [value])

/** Sets the field if `value` is greater than what it holds, or if it holds nothing. */
export const max = <A>(value: A): Change<"bound", A> => change("bound", "max", [value])

/** Appends to the array, atomically and within its maximum length. Elements get their defaults and ids, as in `create`. */
export const push = <const A extends ReadonlyArray<unknown>>(...elements: A): Change<"add", A[number]> =>
  change("add", "push", elements)

/**
 * Inserts the elements at `position`, then sorts the array, then keeps its first `slice` elements, or the last if that
 * is negative.
 *
 * @example { alerts: Update.pushAll([alert], { sort: { at: 1 }, slice: -50 }) }
 */
export const pushAll = <const A, const Sort extends 1 | -1 | Readonly<Record<string, 1 | -1>> = never>(
  elements: ReadonlyArray<A>,
  options?: {
    readonly position?: number | undefined
    readonly sort?: Sort | undefined
    readonly slice?: number | undefined
  }
): Change<"addAll", readonly [elements: ReadonlyArray<A>, options: { readonly sort?: Sort | undefined }]> =>
  change("addAll", "pushAll", [[elements, (options ?? {}) as { readonly sort?: Sort }]])

/** Appends each element that the array does not have yet. */
export const addToSet = <const A extends ReadonlyArray<unknown>>(...elements: A): Change<"add", A[number]> =>
  change("add", "addToSet", elements)

/**
 * Removes the elements that equal one of the values, or pass one of the conditions or filters.
 *
 * @example { tags: Update.pull("old"), items: Update.pull({ quantity: Where.lte(0) }) }
 */
export const pull = <const A extends ReadonlyArray<unknown>>(...tests: A): Change<"pull", A[number]> =>
  change("pull", "pull", tests)

/** Removes the first or the last element. An empty array stays as it is. */
export const pop = (end: "first" | "last"): Change<"pop"> => change("pop", "pop", [end])

/**
 * Changes each element that passes `test`: a filter, a condition, a value or `Where.all`. `edit` is a patch of the
 * element's fields, or a value or a change for the element itself.
 *
 * @example { lines: Update.elements({ sku: "B" }, { qty: Update.inc(1) }), scores: Update.elements(Where.lt(0), 0) }
 */
export const elements = <const Test, const Edit>(
  test: Test,
  edit: Edit
): Change<"elements", readonly [test: Test, edit: Edit]> => change("elements", "elements", [[test, edit]])

/**
 * Sets the field to a value that is computed from the document as it was before the patch. It is `Validation` if the
 * result breaks one of the field's checks. The model only gives `row` its types.
 *
 * @example { total: Update.compute(OrderModel, (row) => row.multiply(row.field("price"), row.field("quantity"))) }
 */
export const compute = <M extends Model, const Value extends Expression | Constant>(
  _model: M,
  value: (row: Expressions<M["schema"]>) => Value
): Change<"compute", Present<Exactly<Value>>> => change("compute", "compute", recorded(value))

/**
 * The patch without its `undefined` keys, such as the fields of a form that were left alone.
 *
 * @example users.update(id, Update.defined({ name: form.name, age: form.age }))
 */
export const defined = <const P extends object>(patch: P): { readonly [K in keyof P]?: Exclude<P[K], undefined> } =>
  (isPlain(patch) && !isChange(patch) && !isCondition(patch)
    ? Object.fromEntries(Object.entries(patch).filter(([, value]) => value !== undefined))
    : patch) as never

type RawDocument = Readonly<Record<string, unknown>>

/**
 * A whole patch in MongoDB's own words, with stored names and stored values: update operators, or the stages of a
 * pipeline. The model does not check it; the version and the timestamp still move.
 *
 * @example orders.update(id, Update.raw({ $rename: { note: "remark" } }))
 */
export const raw = (
  update: Readonly<Record<`$${string}`, RawDocument>> | ReadonlyArray<Readonly<Record<`$${string}`, unknown>>>,
  options?: { readonly arrayFilters?: ReadonlyArray<RawDocument> | undefined } | number
): Change<"patch"> => change("patch", "raw", options === undefined ? [update] : [update, options])
