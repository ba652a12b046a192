import { Arbitrary, Effect, Schema, SchemaAST } from "effect"
import { invalid, Validation } from "../Errors.ts"
import { schemaOf } from "../model/checks.ts"
import { layoutFor } from "../model/definition.ts"
import { encode } from "../model/documents.ts"
import { type Input, type Model, type Value, validate } from "../model/Model.ts"
import type { Document, Field } from "../model/plan.ts"
import { Refusal } from "../model/refusal.ts"
import { single } from "../model/routes.ts"
import { walkOnce } from "../model/run.ts"
import { type Doc, fingerprint, own, put } from "../model/values.ts"
import { valueAt } from "../query/matches.ts"

/** Any of a model's input fields. In a union, a tag chooses the variant. */
export type Overrides<M extends Model> = Partial<Input<M>>

type Made<M extends Model, A> = Effect.Effect<
  A,
  Validation,
  M["schema"]["DecodingServices"] | M["schema"]["EncodingServices"]
>

/** Makes valid data for a model. Each method fails with `Validation` if the overrides allow no valid value. */
export interface Factory<M extends Model> {
  /** An input for `create`. */
  readonly input: (overrides?: Overrides<M>) => Made<M, Input<M>>
  /** Inputs for `createMany`. A function gives the overrides for each position. */
  readonly inputs: (
    count: number,
    overrides?: Overrides<M> | ((index: number) => Overrides<M>)
  ) => Made<M, Array<Input<M>>>
  /** A whole value, with id, defaults and timestamps, as `create` would give it. It needs no server. */
  readonly value: (overrides?: Partial<Value<M>>) => Made<M, Value<M>>
}

/** The options of `Factory.make`. */
export interface Options<M extends Model> {
  /** Factories with one seed make the same values in the same order. */
  readonly seed?: string | number | undefined
  /** Overrides for every value. The function is given how many the factory has made so far. */
  readonly defaults?: ((sequence: number) => Overrides<M>) | undefined
}

const ATTEMPTS = 200

const isGenerated = ({ marks, initial, required }: Field, whole: boolean): boolean =>
  required && !initial && !marks.computed && (marks.role !== "tenant" || whole)

const typeOf = ({ ast }: Document, { name }: Field): SchemaAST.AST =>
  SchemaAST.toType(
    (ast as SchemaAST.Objects).propertySignatures.find((each) => each.name === name)?.type ?? Schema.Never.ast
  )

const tagsOf = ({ fields }: Document): Doc =>
  Object.fromEntries(
    fields.flatMap(({ name, node }) => ("ast" in node && node.ast._tag === "Literal" ? [[name, node.ast.literal]] : []))
  )

const suits = (document: Document, given: Doc): boolean =>
  Object.entries(tagsOf(document)).every(([name, tag]) => (own(given, name) ?? tag) === tag) &&
  (document.rest.length > 0 || Object.keys(given).every((name) => document.byName.has(name)))

const sample = (document: Document, field: Field, seed: string, size: number): Effect.Effect<unknown, Validation> =>
  Effect.suspend(() =>
    Arbitrary.sampleEffect(Arbitrary.schema(schemaOf(typeOf(document, field))), {
      count: 1,
      seed,
      size,
      maxDiscards: 1000
    })
  ).pipe(
    Effect.map(([value]) => value),
    Effect.catchCause(() =>
      Effect.fail(
        invalid([field.name], "No value could be generated for the field. Give it one in the overrides or the defaults")
      )
    )
  )

/** The keys that a value takes in the id and in each unique index. */
const uniqueKeys = (model: Model, value: unknown, given: Doc): Effect.Effect<ReadonlyArray<string>> =>
  walkOnce((run) => {
    const layout = layoutFor(model)
    const stored = encode(layout, value, run)
    const indexes = (model.options.indexes ?? []).filter(({ unique }) => unique).map(({ keys }) => Object.keys(keys))
    return [[layout.id.name], ...indexes].flatMap((paths) => {
      const values = paths.map((path) => {
        const route = single(layout.resolve(path))
        return route instanceof Refusal || stored instanceof Refusal ? undefined : valueAt(stored, route.stored)
      })
      // A duplicate that the caller asks for is the caller's business. A collation may ignore case.
      const free = paths.some((path) => own(given, path.split(".")[0] as string) === undefined)
      return [`${free ? "free" : "given"} ${paths.join()} ${fingerprint(values).toLowerCase()}`]
    })
  })

/**
 * A factory for a model. It generates each required field from its schema, leaves optional fields out and defaults to
 * the model, and repeats no id or unique key that it can avoid.
 *
 * @example
 * const users = Factory.make(UserModel, { defaults: (n) => ({ email: `user${n}@example.com` }) })
 * repository.create(yield* users.input({ name: "Ada" }))
 */
export const make = <M extends Model>(model: M, options: Options<NoInfer<M>> = {}): Factory<M> => {
  const { documents, tenant } = layoutFor(model)
  const taken = new Set<string>()
  let made = 0

  const next = Effect.fnUntraced(function* (overrides: object | undefined, whole: boolean) {
    const sequence = made++
    const given: Doc = { ...options.defaults?.(sequence), ...overrides }
    const suited = documents.filter((each) => suits(each, given))
    const choices = suited.length > 0 ? suited : documents
    let failure = invalid([], "No value was made")
    let repeated: { input: Doc; value: unknown } | undefined
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      const document = choices[(sequence + attempt) % choices.length] as Document
      const input: Doc = { ...(documents.length > 1 && tagsOf(document)), ...given }
      const stamped: Doc = {}
      for (const field of document.fields) {
        if (Object.hasOwn(input, field.name) || !isGenerated(field, true)) continue
        const value = yield* sample(
          document,
          field,
          `${options.seed ?? 0}/${sequence}/${attempt}/${field.name}`,
          8 + (attempt >> 3)
        )
        put(isGenerated(field, whole) || field.name !== tenant?.name ? input : stamped, field.name, value)
      }
      const checked = yield* Effect.result(validate(model, { ...stamped, ...input }))
      if (checked._tag === "Failure") {
        failure = checked.failure
        const theirs = failure.issues.filter(({ path }) => Object.hasOwn(given, String(path[0])))
        if (theirs.length > 0 && (attempt >= 20 || Object.keys(input).length === Object.keys(given).length))
          return yield* new Validation({ issues: theirs })
        continue
      }
      repeated = { input, value: checked.success }
      const keys = yield* uniqueKeys(model, checked.success, given)
      if (keys.some((key) => key.startsWith("free") && taken.has(key.slice("free".length)))) continue
      for (const key of keys) taken.add(key.replace(/^\w+/, ""))
      return repeated
    }
    // A partial index may allow what could not be avoided.
    return repeated ?? (yield* failure)
  })

  const input = (overrides?: object): Effect.Effect<Doc, Validation, unknown> =>
    Effect.map(next(overrides, false), (each) => each.input)
  const factory = {
    input,
    inputs: (count: number, overrides?: object | ((index: number) => object)) =>
      Number.isSafeInteger(count) && count >= 0
        ? Effect.forEach(Array(count).keys(), (index) =>
            input(typeof overrides === "function" ? overrides(index) : overrides)
          )
        : Effect.fail(invalid(["count"], "Expected a whole number from 0 up")),
    value: (overrides?: object) => Effect.map(next(overrides, true), (each) => each.value)
  }
  // The boundary between values that are made from the plan and the types that the model gives them.
  return factory as never
}
