import { Effect, Schema, SchemaAST } from "effect"
import type { UuidLayout } from "./bson/forms.ts"
import * as forms from "./bson/forms.ts"
import type { Notation } from "./bson/numberForms.ts"
import * as numbers from "./bson/numberForms.ts"
import { vector } from "./bson/vectors.ts"
import { copyOf } from "./builtins.ts"
import { jsonText, storageCodec } from "./codec/schemaCodecs.ts"
import { float32Array, int8Array } from "./codec/typedArrays.ts"
import { type Marked, mark, markWithDefault, type PairLayout } from "./plan/annotations.ts"

const pattern = (shape: RegExp, expected: string): Schema.String =>
  Schema.String.check(Schema.isPattern(shape, { expected }))

/** An ObjectId. Your program sees a string of 24 lower-case hexadecimal digits, and the database a real ObjectId. */
export const ObjectId: Marked<Schema.String, "generated"> = mark(
  pattern(/^[0-9a-f]{24}$/u, "an ObjectId: 24 lower-case hexadecimal digits"),
  {
    form: forms.objectId
  }
)

/**
 * A UUID. Your program sees a lower-case string, and the database a binary of subtype 4. With a legacy `layout` it is
 * stored as subtype 3, in that driver's byte order. A stored binary of the other subtype is `Unreadable`.
 *
 * @example
 * Schema.Struct({ id: Model.id(Bson.Uuid()), oldKey: Bson.Uuid("csharpLegacy") })
 */
export const Uuid = (layout: UuidLayout = "standard"): Marked<Schema.String, "generated"> =>
  mark(pattern(/^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/u, "a lower-case UUID"), { form: forms.uuid(layout) })

/** A whole number that is always stored as an int32. */
export const Int32: Marked<Schema.Number, "stored"> = mark(Schema.Number.check(Schema.isInt32()), {
  form: numbers.int32
})

/** A safe whole number that is always stored as an int64. For the full range, use `Schema.BigInt`. */
export const Int64: Marked<Schema.Int, "stored"> = mark(Schema.Int, { form: numbers.int64 })

/** A number that is always stored as a double, also when it is whole. */
export const Double: Marked<Schema.Number, "stored"> = mark(Schema.Number, { form: numbers.double })

/**
 * An exact amount, such as money. Your program sees a `BigDecimal`, and the database an int64 of the smallest unit:
 * with 2 places, 29.99 is stored as 2999. A value with more places is refused.
 */
export const Scaled = (places: number): Marked<Schema.BigDecimal, "stored"> =>
  mark(Schema.BigDecimal, { form: numbers.scaled(places) })

/**
 * A `BigDecimal` that is stored as text. It cannot be sorted or filtered by range, since text has another order.
 *
 * @example
 * Bson.DecimalText({ point: ",", places: 2 }) // stored like "-459,00"
 */
export const DecimalText = (notation: Notation): Marked<Schema.BigDecimal, "stored"> =>
  mark(Schema.BigDecimal, { form: numbers.decimalText(notation) })

/**
 * A vector, such as an embedding: a `Float32Array`, an `Int8Array` or, for "packedBit", a `Uint8Array` in the program, and
 * a binary of subtype 9 in the database. A stored vector of another type is unreadable. It has no ranges or sorts.
 *
 * @example
 * Bson.Vector("float32").check(Schema.isBetweenLength(1536, 1536))
 */
export const Vector = <Type extends "float32" | "int8" | "packedBit">(
  type: Type
): Marked<Schema.declare<{ float32: Float32Array; int8: Int8Array; packedBit: Uint8Array }[Type]>, "stored"> => {
  const schema = type === "float32" ? float32Array() : type === "int8" ? int8Array() : Schema.Uint8Array
  // The compiler does not narrow a type parameter by a test of its value.
  return mark(schema, { form: vector(type) }) as never
}

/**
 * A field that your program sees as JSON text, and that is stored as a value of `schema`, so filters can reach into it.
 */
export const JsonText: <S extends Schema.Top>(schema: S) => Schema.decodeTo<Schema.String, S> = jsonText

/**
 * Stores a field under another name, like a Mongoose `alias`. Filters, patches, sorts and indexes still use the name
 * that the field has in the schema.
 *
 * @example
 * Schema.Struct({ name: Schema.String.pipe(Bson.storedAs("full_name")) })
 */
export const storedAs =
  (name: string) =>
  <S extends Schema.Top>(schema: S): Marked<S, "stored"> =>
    mark(schema, { storedAs: name })

/**
 * Stores a literal as another value, for example a union's tag as the discriminator that another program wrote. Throws
 * an `Error` if the schema is not a single literal.
 *
 * @example
 * Schema.tag("Cat").pipe(Bson.storedAs("_t"), Bson.storedValue(["Animal", "Cat"]))
 */
export const storedValue =
  (stored: string | number | boolean | ReadonlyArray<string>) =>
  <S extends Schema.Top>(schema: S): Marked<S, "stored"> => {
    if (!SchemaAST.isLiteral(schema.ast) || schema.ast.encoding)
      throw new Error("Bson.storedValue takes one literal, such as a Schema.tag")
    return mark(schema, { form: forms.constant(schema.ast.literal, stored) })
  }

/**
 * Gives a default for reads: a stored field that is absent or null reads as `value`, and a filter for `value` finds it.
 * Use it for a field that older documents lack.
 *
 * @example
 * Schema.Struct({ visits: Schema.Int.pipe(Bson.orElse(0)) })
 */
export const orElse =
  <S extends Schema.Top>(value: NoInfer<S["Type"]>) =>
  (schema: S): Marked<S, "stored"> =>
    mark(schema, { fallback: { value, onNull: true, omit: "never" } })

/**
 * Leaves a field out of the stored document when it equals `value`, or when `when` holds, like Go's `omitempty`. A
 * field that is absent or null reads as `value`.
 *
 * @example
 * Schema.Array(Schema.String).pipe(Bson.omitted([]))
 */
export const omitted =
  <S extends Schema.Top>(value: NoInfer<S["Type"]>, when?: (value: NoInfer<S["Type"]>) => boolean) =>
  (schema: S): Marked<S, "stored"> =>
    mark(schema, { fallback: { value, onNull: true, omit: when ?? "equal" } })

/** A field that is never stored, and always reads as `value`. Constructors and `create` can leave it out. */
export const transient =
  <S extends Schema.Top>(value: NoInfer<S["Type"]>) =>
  (schema: S): Marked<S, "transient", "with-default"> =>
    markWithDefault(
      schema,
      Effect.sync(() => copyOf(value)),
      { fallback: { value, onNull: true, omit: "always" } }
    )

/**
 * Marks a field that each write computes from the other fields of its struct. Unlike a Mongoose virtual it is stored,
 * so it can be indexed and queried. `create` does not take it, and a patch cannot change it.
 *
 * @example
 * Schema.Struct({
 *   name: Schema.String,
 *   searchName: Schema.String.pipe(Bson.computed((user: { name: string }) => user.name.toLowerCase()))
 * })
 */
export const computed =
  <S extends Schema.Top>(compute: (parent: never) => NoInfer<S["Type"]>) =>
  (schema: S): Marked<S, "computed"> =>
    mark(schema, { computed: compute })

/**
 * Chooses how a map, or an array of `[key, value]` tuples, is stored: as one "document", as an array of `{ k, v }`
 * "documents", or as an array of `[k, v]` "arrays".
 *
 * @example
 * Schema.ReadonlyMap(Schema.String, Schema.Int).pipe(Bson.pairs("documents"))
 */
export const pairs =
  (layout: PairLayout) =>
  <S extends Schema.Top & { readonly Type: Iterable<readonly [unknown, unknown]> }>(schema: S): Marked<S, "stored"> =>
    mark(schema, { pairs: layout })

/**
 * Stores the entries of a record, a map or pairs among the fields of the parent document. On a read, the field gets
 * every stored key that belongs to no other field.
 *
 * @example
 * Schema.Struct({ name: Schema.String, extras: Bson.inline(Schema.Record(Schema.String, Schema.Unknown)) })
 */
export const inline = <S extends Schema.Top>(schema: S): Marked<S, "stored"> => mark(schema, { inline: true })

/**
 * Makes reads of an array tolerant: an element that does not fit the schema is left out and reported, and the document
 * is still read. A write that would drop such an element is refused.
 */
export const lenient = <S extends Schema.Top & { readonly Type: ReadonlyArray<unknown> }>(
  schema: S
): Marked<S, "stored"> => mark(schema, { lenient: true })

const vouching =
  (keeps: "order" | "text", name: string) =>
  <S extends Schema.Top>(schema: S): Marked<S, "stored"> => {
    if (!schema.ast.encoding) throw new Error(`Bson.${name} takes a transformation. Put it inside optional and NullOr`)
    return mark(schema, { keeps })
  }

/**
 * Declares that a transformation of your own stores a greater value as a greater one, which allows ranges and sorts on
 * the field. It is needed where the library cannot see that by trying sample values, as when the transformation uses a
 * service. Throws an `Error` if the schema has no transformation.
 *
 * @example
 * const sortable = (centsAtTodaysRate: Schema.Codec<number, number>) => centsAtTodaysRate.pipe(Bson.keepsOrder)
 */
export const keepsOrder: <S extends Schema.Top>(schema: S) => Marked<S, "stored"> = /* @__PURE__ */ vouching(
  "order",
  "keepsOrder"
)

/**
 * Declares that a transformation of your own stores the same text that a read gives. That allows `startsWith`,
 * `contains` and `regex` on the field, besides ranges and sorts. Throws an `Error` if the schema has no transformation.
 */
export const keepsText: <S extends Schema.Top>(schema: S) => Marked<S, "stored"> = /* @__PURE__ */ vouching(
  "text",
  "keepsText"
)

type HasFields = { readonly fields: unknown }

/** What the driver takes and gives for a schema: a document for a struct, a class or a union of them. */
type Stored<S> = S extends HasFields | { readonly cases: unknown } | { readonly members: ReadonlyArray<HasFields> }
  ? Record<string, unknown>
  : unknown

/**
 * The Schema codec between a value and its stored form, as the driver takes and gives it. It needs no server. Throws an
 * `Error` that says why if the schema cannot be stored.
 *
 * @example
 * const document = Schema.encodeSync(Bson.toCodec(Order))(order) // ready for the driver's insertOne
 */
export const toCodec = <S extends Schema.Top>(
  schema: S
): Schema.Codec<S["Type"], Stored<S>, S["DecodingServices"], S["EncodingServices"]> =>
  Schema.make(storageCodec(schema).ast)
