import type { BigDecimal } from "effect"
import { isPlain } from "../model/builtins.ts"
import type { Model } from "../model/definition.ts"
import type { Expressions } from "./expression/expressionTypes.ts"
import type { Constant, Exactly, Expression, Present } from "./expression/operandTypes.ts"
import { recorded } from "./expression/terms.ts"
import { type Change, change, isChange, isCondition } from "./operators.ts"
import type * as Types from "./update/patchTypes.ts"

export type { Change } from "./operators.ts"

/**
 * The type of a patch of a model, for a variable or a parameter. A patch that is written in a call needs no annotation.
 *
 * @example
 * const ship: Update.Patch<typeof OrderModel> = { status: "shipped" }
 */
export type Patch<M extends Model> = Types.Patch<M["schema"]>

type Numeric = number | bigint | BigDecimal.BigDecimal

/** Sets the field, like `$set`. A plain value in a patch means the same. */
export const set = <const A>(value: A): Change<"set", A> => change("set", "set", [value])

/**
 * Removes an optional field or an entry of a record, like `$unset`. An `Option` becomes `None`.
 *
 * @example
 * yield* orders.update(id, { note: Update.unset })
 */
export const unset: Change<"unset"> = change("unset", "unset", [])

/**
 * Adds to a number atomically, like `$inc`. An absent number counts as its default, or else as 0. If the result would
 * break one of the field's checks, the write fails with `Validation` and changes nothing.
 *
 * @example
 * yield* users.update(id, { visits: Update.inc(1) })
 */
export const inc = <A extends Numeric>(amount: A): Change<"arithmetic", A> => change("arithmetic", "inc", [amount])

/**
 * Multiplies a number atomically, like `$mul`. If the result would break one of the field's checks, the write fails
 * with `Validation`.
 */
export const mul = <A extends Numeric>(factor: A): Change<"arithmetic", A> => change("arithmetic", "mul", [factor])

/**
 * Lowers the field to `value`, like `$min`: it is set if `value` is less than what it holds, or if it holds nothing.
 */
export const min = <A>(value: A): Change<"bound", A> => change("bound", "min", [value])

/**
 * Raises the field to `value`, like `$max`: it is set if `value` is greater than what it holds, or if it holds nothing.
 */
export const max = <A>(value: A): Change<"bound", A> => change("bound", "max", [value])

/**
 * Appends to an array atomically, like `$push`. The elements get their defaults and generated ids, as in `create`. If
 * the array would break one of its checks, such as a maximum length, the write fails with `Validation`.
 *
 * @example
 * yield* orders.update(id, { tags: Update.push("gift", "urgent") })
 */
export const push = <const A extends ReadonlyArray<unknown>>(...elements: A): Change<"add", A[number]> =>
  change("add", "push", elements)

/**
 * Adds a list of elements to an array, like `$push` with `$each`. It inserts them at `position`, then applies `sort`,
 * and then `slice`.
 *
 * @example
 * // Adds an item, and keeps the ten dearest.
 * yield* orders.update(id, {
 *   items: Update.pushAll([{ sku: "A-1", price: 5, quantity: 1 }], { sort: { price: -1 }, slice: 10 })
 * })
 */
export const pushAll = <const A, const Sort extends 1 | -1 | Readonly<Record<string, 1 | -1>> = never>(
  elements: ReadonlyArray<A>,
  options?: {
    /** Where to insert, like `$position`: at the end unless set. A negative number counts from the end. */
    readonly position?: number | undefined
    /** Sorts the whole array afterwards, like `$sort`: 1, -1, or an object of the elements' paths. */
    readonly sort?: Sort | undefined
    /** Keeps only the first so many elements, or the last if it is negative, like `$slice`. */
    readonly slice?: number | undefined
  }
): Change<
  "addAll",
  readonly [
    elements: ReadonlyArray<A>,
    options: {
      /** The order, which the patch checks against the elements. */
      readonly sort?: Sort | undefined
    }
  ]
> => change("addAll", "pushAll", [[elements, (options ?? {}) as { readonly sort?: Sort }]])

/** Appends each element that the array does not have yet, like `$addToSet`. */
export const addToSet = <const A extends ReadonlyArray<unknown>>(...elements: A): Change<"add", A[number]> =>
  change("add", "addToSet", elements)

/**
 * Removes from an array the elements that equal one of the values, or pass one of the conditions or filters, like
 * `$pull`.
 *
 * @example
 * yield* orders.update(id, { tags: Update.pull("gift"), items: Update.pull({ quantity: Where.lte(0) }) })
 */
export const pull = <const A extends ReadonlyArray<unknown>>(...tests: A): Change<"pull", A[number]> =>
  change("pull", "pull", tests)

/** Removes the first or the last element of an array, like `$pop`. An empty array stays as it is. */
export const pop = (end: "first" | "last"): Change<"pop"> => change("pop", "pop", [end])

/**
 * Changes each element of an array that passes `test`. It takes the place of MongoDB's `$`, `$[]` and `arrayFilters`.
 * `test` is a filter, a condition, a value or `Where.all`. `edit` is a patch of the element's fields, or a value or an
 * operator for the element itself.
 *
 * @example
 * yield* orders.update(id, { items: Update.elements({ sku: "A-1" }, { quantity: Update.inc(1) }) })
 * yield* orders.update(id, { tags: Update.elements("gfit", "gift") })
 */
export const elements = <const Test, const Edit>(
  test: Test,
  edit: Edit
): Change<"elements", readonly [test: Test, edit: Edit]> => change("elements", "elements", [[test, edit]])

/**
 * Sets the field to a value that is computed from the document as it was before the patch, like an update with a
 * pipeline. The write fails with `Validation` if the result breaks one of the field's checks. The model only gives
 * `row` its types.
 *
 * @example
 * yield* orders.update(id, { paid: Update.compute(OrderModel, (row) => row.field("total")) })
 */
export const compute = <M extends Model, const Value extends Expression | Constant>(
  _model: M,
  value: (row: Expressions<M["schema"]>) => Value
): Change<"compute", Present<Exactly<Value>>> => change("compute", "compute", recorded(value))

/**
 * Leaves the `undefined` keys out of a patch, for a partial update from a form or a request. Without it, a patch that
 * holds `undefined` is `Validation`.
 *
 * @example
 * const edit = (form: { name?: string; email?: string }) =>
 *   users.update(id, Update.defined({ name: form.name, email: form.email }))
 */
export const defined = <const P extends object>(patch: P): { readonly [K in keyof P]?: Exclude<P[K], undefined> } =>
  (isPlain(patch) && !isChange(patch) && !isCondition(patch)
    ? Object.fromEntries(Object.entries(patch).filter(([, value]) => value !== undefined))
    : patch) as never

type RawDocument = Readonly<Record<string, unknown>>

/**
 * A whole patch in MongoDB's own syntax, with stored names and stored values: update operators, or the stages of a
 * pipeline. The model does not check it, so never build it from a user's input. The version and `updatedAt` are still
 * updated.
 *
 * @example
 * yield* orders.update(id, Update.raw({ $rename: { remark: "note" } }))
 */
export const raw = (
  update: Readonly<Record<`$${string}`, RawDocument>> | ReadonlyArray<Readonly<Record<`$${string}`, unknown>>>,
  options?:
    | {
        /** MongoDB's `arrayFilters`, for the `$[name]` placeholders in the update. */
        readonly arrayFilters?: ReadonlyArray<RawDocument> | undefined
      }
    | number
): Change<"patch"> => change("patch", "raw", options === undefined ? [update] : [update, options])
