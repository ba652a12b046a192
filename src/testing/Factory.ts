import { Arbitrary, Effect, Schema, SchemaAST } from "effect"
import { invalid, type Validation } from "../Errors.ts"
import { type Doc, fingerprint, own, put } from "../model/bson/values.ts"
import { schemaOf } from "../model/codec/checks.ts"
import { encodeDocument } from "../model/codec/documents.ts"
import { walkOnce } from "../model/codec/syncRunner.ts"
import { layoutFor } from "../model/definition.ts"
import { type Input, type Model, type Value, validate } from "../model/Model.ts"
import type { Document, Field } from "../model/plan/nodes.ts"
import { singleRoute } from "../model/plan/paths.ts"
import { isRefusal } from "../model/refusal.ts"
import { storedAt } from "../query/predicate/matches.ts"

/** Any of a model's input fields. In a union, a tag chooses the variant. */
export type Overrides<M extends Model> = Partial<Input<M>>

type Made<M extends Model, A> = Effect.Effect<
  A,
  Validation,
  M["schema"]["DecodingServices"] | M["schema"]["EncodingServices"]
>

/** Makes valid data for a model. Each method fails with `Validation` if the overrides allow no valid value. */
export interface Factory<M extends Model> {
  /** Makes an input for `create`. */
  readonly input: (overrides?: Overrides<M>) => Made<M, Input<M>>
  /** Makes `count` inputs for `createMany`. `overrides` can be a function of the position. */
  readonly inputs: (
    count: number,
    overrides?: Overrides<M> | ((index: number) => Overrides<M>)
  ) => Made<M, Array<Input<M>>>
  /** Makes a whole value, with id, defaults and timestamps, as `create` would give it. It needs no server. */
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

const isGenerated = ({ marks, initial, required }: Field): boolean => required && !initial && !marks.computed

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

type Sampler = (seed: string, attempt: number, label: string) => Effect.Effect<unknown, Validation>

const samplerOf = (document: Document, field: Field): Sampler => {
  const schema = schemaOf(typeOf(document, field))
  const accepts = Schema.is(schema)
  let arbitrary: Arbitrary.Arbitrary<unknown> | undefined
  const cannotGenerate = (): Effect.Effect<never, Validation> =>
    Effect.fail(
      invalid([field.name], "No value could be generated for the field. Give it one in the overrides or the defaults")
    )
  return (seed, attempt, label) =>
    Effect.suspend(() => {
      // Text that a person can read makes a better failure message than generated text.
      if (attempt === 0 && schema.ast._tag === "String" && accepts(label)) return Effect.succeed([label])
      arbitrary ??= Arbitrary.schema(schema)
      return Arbitrary.sampleEffect(arbitrary, { count: 1, seed, size: 3 + (attempt >> 2), maxDiscards: 200 })
    }).pipe(
      Effect.map(([value]) => value),
      Effect.catchCause(cannotGenerate)
    )
}

interface UniqueKey {
  readonly fields: ReadonlyArray<string>
  readonly text: string
}

/** The keys that a value takes in the id and in each unique index. */
const uniqueKeys = (model: Model, value: unknown): Effect.Effect<ReadonlyArray<UniqueKey>> =>
  walkOnce((run) => {
    const layout = layoutFor(model)
    const stored = encodeDocument(layout, value, run)
    const indexes = (model.options.indexes ?? []).filter(({ unique }) => unique).map(({ keys }) => Object.keys(keys))
    return [[layout.id.name], ...indexes].map((paths) => {
      const values = paths.map((path) => {
        const route = singleRoute(layout.resolve(path))
        return isRefusal(route) || isRefusal(stored) ? undefined : storedAt(stored, route.stored)
      })
      // A collation may ignore case.
      return {
        fields: paths.map((path) => path.split(".")[0] as string),
        text: paths.join() + fingerprint(values).toLowerCase()
      }
    })
  })

/**
 * Makes a factory of test data for a model. It generates each required field from its schema, leaves optional fields
 * out, and lets the model fill in defaults. It repeats no id or unique key that it can avoid.
 *
 * @example
 * const factory = Factory.make(UserModel, { defaults: (n) => ({ email: `user${n}@example.com` }) })
 * yield* users.create(yield* factory.input({ name: "Ada" }))
 */
export const make = <M extends Model>(model: M, options: Options<NoInfer<M>> = {}): Factory<M> => {
  const { documents, tenant } = layoutFor(model)
  const taken = new Set<string>()
  let made = 0

  const samplers = new Map(
    documents.map((document) => [
      document,
      new Map(document.fields.filter(isGenerated).map((field) => [field.name, samplerOf(document, field)]))
    ])
  )

  const next = Effect.fnUntraced(function* (overrides: object | undefined, whole: boolean) {
    const sequence = made++
    const given: Doc = { ...options.defaults?.(sequence), ...overrides }
    const suited = documents.filter((each) => suits(each, given))
    const document = (suited[sequence % suited.length] ?? documents[0]) as Document
    const input: Doc = { ...(documents.length > 1 && tagsOf(document)), ...given }
    const open = [...(samplers.get(document) ?? [])].filter(([name]) => !Object.hasOwn(input, name))
    const among = (names: ReadonlyArray<unknown>): typeof open => open.filter(([name]) => names.includes(name))
    const suffix = [options.seed, sequence].filter((part) => part !== undefined).join("-")
    let pending = open
    for (let attempt = 0; ; attempt++) {
      for (const [name, sample] of pending)
        put(input, name, yield* sample(`${suffix}/${attempt}/${name}`, attempt, `${name}-${suffix}`))
      const checked = yield* Effect.result(validate(model, input))
      if (checked._tag === "Failure") {
        const faulty = among(checked.failure.issues.map(({ path }) => path[0]))
        // A check on the whole value may report any field, or none, so every tenth attempt generates all fields again.
        pending = faulty.length > 0 && attempt % 10 < 9 ? faulty : open
        if (attempt >= (faulty.length > 0 ? ATTEMPTS : ATTEMPTS / 2) || pending.length === 0)
          return yield* checked.failure
        continue
      }
      // Only generated fields are tried again. A duplicate in fields that the caller gave is left alone, since a
      // partial index may allow it.
      const keys = yield* uniqueKeys(model, checked.success)
      pending = among(keys.flatMap(({ fields, text }) => (taken.has(text) ? fields : [])))
      if (pending.length > 0 && attempt < ATTEMPTS) continue
      for (const { text } of keys) taken.add(text)
      if (tenant && !whole && !Object.hasOwn(given, tenant.name)) delete input[tenant.name]
      return { input, value: checked.success }
    }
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
