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

/** 24 lower-case hexadecimal digits in the program, an ObjectId in the database. */
export const ObjectId: Marked<Schema.String, "generated"> = mark(
  pattern(/^[0-9a-f]{24}$/u, "an ObjectId: 24 lower-case hexadecimal digits"),
  {
    form: forms.objectId
  }
)

/**
 * A lower-case UUID in the program, and in the database a binary of subtype 4, or of subtype 3 in a legacy driver's byte
 * order. A stored binary of the other subtype is unreadable.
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

/** A `BigDecimal` stored as an int64 of its smallest unit: with 4 places, 29.99 is 299900. More places are refused. */
export const Scaled = (places: number): Marked<Schema.BigDecimal, "stored"> =>
  mark(Schema.BigDecimal, { form: numbers.scaled(places) })

/**
 * A `BigDecimal` stored as text. It has no ranges or sorts, since text orders differently.
 *
 * @example Bson.DecimalText({ point: ",", places: 2 }) // "-459,00"
 */
export const DecimalText = (notation: Notation): Marked<Schema.BigDecimal, "stored"> =>
  mark(Schema.BigDecimal, { form: numbers.decimalText(notation) })

/**
 * A vector, such as an embedding: a `Float32Array`, an `Int8Array` or, for "packedBit", a `Uint8Array` in the program, and
 * a binary of subtype 9 in the database. A stored vector of another type is unreadable. It has no ranges or sorts.
 *
 * @example Bson.Vector("float32").check(Schema.isBetweenLength(1536, 1536))
 */
export const Vector = <Type extends "float32" | "int8" | "packedBit">(
  type: Type
): Marked<Schema.declare<{ float32: Float32Array; int8: Int8Array; packedBit: Uint8Array }[Type]>, "stored"> => {
  const schema = type === "float32" ? float32Array() : type === "int8" ? int8Array() : Schema.Uint8Array
  // The compiler does not narrow a type parameter by a test of its value.
  return mark(schema, { form: vector(type) }) as never
}

/** JSON text in the program, stored as a value of `schema` that paths reach into. */
export const JsonText: <S extends Schema.Top>(schema: S) => Schema.decodeTo<Schema.String, S> = jsonText

/** Stores a field under another name. Filters, patches, sorts and indexes still use the field's own. */
export const storedAs =
  (name: string) =>
  <S extends Schema.Top>(schema: S): Marked<S, "stored"> =>
    mark(schema, { storedAs: name })

/**
 * Stores a literal, such as the tag of a variant, as another value.
 *
 * @example Schema.tag("Cat").pipe(Bson.storedAs("_t"), Bson.storedValue(["Animal", "Cat"]))
 */
export const storedValue =
  (stored: string | number | boolean | ReadonlyArray<string>) =>
  <S extends Schema.Top>(schema: S): Marked<S, "stored"> => {
    if (!SchemaAST.isLiteral(schema.ast) || schema.ast.encoding)
      throw new Error("Bson.storedValue takes one literal, such as a Schema.tag")
    return mark(schema, { form: forms.constant(schema.ast.literal, stored) })
  }

/** A stored value that is absent or null reads as `value`, and filters agree. */
export const orElse =
  <S extends Schema.Top>(value: NoInfer<S["Type"]>) =>
  (schema: S): Marked<S, "stored"> =>
    mark(schema, { fallback: { value, onNull: true, omit: "never" } })

/**
 * Leaves a field out of storage when it equals `value`, or when `when` holds; an absent field reads as `value`.
 *
 * @example Schema.Array(Schema.String).pipe(Bson.omitted([]))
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
 * A field that each write computes from the others of its struct and stores, so that it can be indexed and queried.
 *
 * @example Schema.String.pipe(Bson.computed((user: { name: string }) => user.name.toLowerCase()))
 */
export const computed =
  <S extends Schema.Top>(compute: (parent: never) => NoInfer<S["Type"]>) =>
  (schema: S): Marked<S, "computed"> =>
    mark(schema, { computed: compute })

/**
 * Chooses how a map, or an array of `[key, value]` tuples, is stored: as one "document", as an array of `{ k, v }`
 * "documents", or as an array of `[k, v]` "arrays".
 */
export const pairs =
  (layout: PairLayout) =>
  <S extends Schema.Top & { readonly Type: Iterable<readonly [unknown, unknown]> }>(schema: S): Marked<S, "stored"> =>
    mark(schema, { pairs: layout })

/**
 * Unfolds a record, a map or pairs into the parent document: the field holds every stored key that no other field has.
 *
 * @example extras: Bson.inline(Schema.Record(Schema.String, Schema.Unknown))
 */
export const inline = <S extends Schema.Top>(schema: S): Marked<S, "stored"> => mark(schema, { inline: true })

/** An array whose unreadable elements a read leaves out and reports. A write that would drop one is refused. */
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
 * Declares that a transformation of your own stores a greater value as a greater one, which allows ranges and sorts.
 * It is needed where the library cannot see that by trying sample values, as when the transformation uses a service.
 *
 * @example Schema.Int.pipe(Schema.decodeTo(Schema.Number, centsByRate), Bson.keepsOrder)
 */
export const keepsOrder: <S extends Schema.Top>(schema: S) => Marked<S, "stored"> = /* @__PURE__ */ vouching(
  "order",
  "keepsOrder"
)

/** Declares that a transformation of your own stores the very text that a read gives, which allows text conditions too. */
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
 * The Schema codec between a value and its stored form, as the driver takes and gives it. It needs no server.
 * Throws an `Error` that says why if the schema cannot be stored.
 *
 * @example collection.insertOne(Schema.encodeSync(Bson.toCodec(Account))(account))
 */
export const toCodec = <S extends Schema.Top>(
  schema: S
): Schema.Codec<S["Type"], Stored<S>, S["DecodingServices"], S["EncodingServices"]> =>
  Schema.make(storageCodec(schema).ast)
