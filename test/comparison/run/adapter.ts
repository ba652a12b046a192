// Turns the plain data of a case into the library's schemas and values, and its answers back.
import { BigDecimal, Chunk, DateTime, Duration, Effect, HashMap, HashSet, Option, Redacted, Schema } from "effect"
import { Bson, Model } from "effect-mongo-repo"
import {
  type Condition,
  type Edit,
  type Field,
  has,
  isOption,
  keysOf,
  type Presence,
  required,
  type Shape,
  type Slot,
  type Struct,
  structOf,
  structsOf,
  targetOf,
  type World
} from "../cases.ts"
import { mapChildren } from "../reference/values.ts"

/** From a value of the program to a plain one. */
export const plain = (value: any): any => {
  if (typeof value !== "object" || value === null) return value
  if (value instanceof Date || ArrayBuffer.isView(value) || BigDecimal.isBigDecimal(value)) return value
  if (value instanceof URL) return value.href
  if (Option.isOption(value)) return plain(Option.getOrNull(value))
  if (Redacted.isRedacted(value)) return plain(Redacted.value(value))
  if (Duration.isDuration(value)) return Duration.toMillis(value)
  if (DateTime.isDateTime(value)) return DateTime.toDateUtc(value)
  if (Array.isArray(value) || Chunk.isChunk(value)) return [...value].map(plain)
  if (value instanceof Set || HashSet.isHashSet(value)) return new Set([...value].map(plain))
  if (value instanceof Map || HashMap.isHashMap(value))
    return new Map([...value].map(([key, x]) => [`${key instanceof Date ? +key : key}`, plain(x)]))
  return Object.fromEntries(Object.entries(value).map(([key, x]) => [key, plain(x)]))
}

const keyTypes = {
  text: { schema: Schema.String, lift: String },
  integer: { schema: Schema.Int, lift: Number },
  date: { schema: Schema.Date, lift: (key: string) => new Date(Number(key)) }
}

/** From a plain value to one of the program. */
export const lift = (slot: Slot, value: any): any => {
  const { shape } = slot
  if (isOption(slot)) return value === null ? Option.none() : Option.some(lift(required(shape), value))
  if (value === null) return null
  if (shape.kind === "leaf") return shape.leaf.lift ? shape.leaf.lift(value) : value
  const lifted = mapChildren(slot, value, lift)
  if (shape.kind === "array" && shape.chunk) return Chunk.fromIterable(lifted)
  if (shape.kind === "set" && shape.hashed) return HashSet.fromIterable(lifted)
  if (shape.kind === "map") {
    const entries = [...lifted].map(([key, x]) => [keyTypes[shape.keys ?? "text"].lift(key), x] as const)
    return shape.hashed ? HashMap.fromIterable(entries) : new Map(entries)
  }
  const struct = structOf(shape, value)
  // Not by the constructor, which would refuse the invalid values that the library is to refuse.
  return struct?.style === "class" ? Object.setPrototypeOf(lifted, classOf(struct).prototype) : lifted
}

const presences: Record<Presence, (schema: any, fallback: any) => any> = {
  required: (schema) => schema,
  optional: (schema) => Schema.optionalKey(schema),
  nullable: (schema) => Schema.NullOr(schema),
  optionalNullable: (schema) => Schema.optionalKey(Schema.NullOr(schema)),
  optionFromNull: (schema) => Schema.OptionFromNullOr(schema),
  optionFromOptional: (schema) => Schema.OptionFromOptionalNullOr(schema),
  optionTagged: (schema) => Schema.Option(schema),
  inline: (schema) => Bson.inline(schema),
  orElse: (schema, fallback) => schema.pipe(Bson.orElse(fallback)),
  omitted: (schema, fallback) => schema.pipe(Bson.omitted(fallback)),
  decodingDefault: (schema, fallback) => schema.pipe(Schema.withDecodingDefaultTypeKey(Effect.succeed(fallback))),
  transient: (schema, fallback) => schema.pipe(Bson.transient(fallback))
}

const slotSchema = (slot: Slot): any =>
  presences[slot.presence](shapeSchema(slot.shape), slot.fallback === undefined ? undefined : lift(slot, slot.fallback))

const fieldSchema = (field: Field): any => {
  const schema = slotSchema(field)
  if (field.role === "id") return Model.id(schema)
  if (field.compute) return schema.pipe(Bson.computed(field.compute))
  const renamed = field.stored === field.name ? schema : schema.pipe(Bson.storedAs(field.stored))
  return field.role === "immutable" ? Model.immutable(renamed) : renamed
}

const fieldSchemas = ({ fields }: Struct) => Object.fromEntries(fields.map((field) => [field.name, fieldSchema(field)]))

const classWith = (struct: Struct, schema: unknown): any =>
  class extends (Schema.Class as any)(`With_${struct.tag ?? ""}_${struct.fields.map(({ name }) => name)}`)(schema) {}

const classes = new WeakMap<Struct, any>()

const classOf = (struct: Struct): any =>
  classes.get(struct) ?? classes.set(struct, classWith(struct, fieldSchemas(struct))).get(struct)

const structSchema = (struct: Struct): any => {
  if (struct.style === "class") return classOf(struct)
  const renamed = struct.fields.filter(({ name, stored, role }) => !role && name !== stored)
  if (struct.style !== "encodeKeys" || renamed.length === 0) return Schema.Struct(fieldSchemas(struct))
  const fields = struct.fields.map((field) => (renamed.includes(field) ? { ...field, stored: field.name } : field))
  const keys = Object.fromEntries(renamed.map(({ name, stored }) => [name, stored]))
  return Schema.Struct(fieldSchemas({ ...struct, fields })).pipe((Schema.encodeKeys as any)(keys))
}

const shapeSchema = (shape: Shape): any => {
  switch (shape.kind) {
    case "leaf":
      return shape.leaf.schema
    case "struct":
      return structSchema(shape)
    case "variants":
      return Schema.Union(shape.members.map(shapeSchema))
    case "array": {
      if (shape.chunk) return Schema.Chunk(slotSchema(shape.of))
      const array = Schema.Array(slotSchema(shape.of))
      if (shape.lenient) return Bson.lenient(array)
      return shape.rule ? array.check(shape.rule === "unique" ? Schema.isUnique() : Schema.isMaxLength(3)) : array
    }
    case "set":
      return shape.hashed ? Schema.HashSet(slotSchema(shape.of)) : Schema.ReadonlySet(slotSchema(shape.of))
    case "tuple":
      return Schema.Tuple(shape.items.map(slotSchema))
    case "record":
      return Schema.Record(Schema.String, slotSchema(shape.of))
    case "map": {
      const map: any = (shape.hashed ? Schema.HashMap : Schema.ReadonlyMap)(
        keyTypes[shape.keys ?? "text"].schema,
        slotSchema(shape.of)
      )
      return shape.layout === (shape.keys === "date" ? "documents" : "document")
        ? map
        : map.pipe(Bson.pairs(shape.layout))
    }
  }
}

export const modelOf = ({ root, options }: World, collection: string): any => {
  const managed = {
    ...(options.version && Model.version),
    ...(options.timestamps && Model.timestamps),
    ...(options.softDelete && Model.softDelete),
    ...(options.tenancy && { tenant: Model.tenant(Schema.String) })
  }
  const structs = structsOf(root.shape)
  const members = structs.map((struct) => {
    const schema = Schema.Struct({ ...fieldSchemas(struct), ...managed })
    const checked = options.rootCheck ? schema.check(Schema.makeFilter((value: any) => value.mark >= 0)) : schema
    return struct.style === "class" ? classWith(struct, checked) : checked
  })
  const declared = new Set(
    structs.flatMap(({ fields }) =>
      fields.flatMap(({ stored, presence, shape }) => (presence === "inline" ? keysOf(shape) : [stored]))
    )
  )
  const step = (stored: object) =>
    Object.fromEntries(Object.entries(stored).filter(([key]) => options.upgrade === "everything" || declared.has(key)))
  return (Model.make as any)(members.length > 1 ? Schema.Union(members) : members[0], {
    collection,
    ...(options.collation && { collation: options.collation }),
    ...(options.upgrade && { upgrades: [step] })
  })
}

/** What `create` takes: a plain object without the computed fields. */
export const inputOf = (root: Slot, value: unknown): any => {
  const computed = structOf(root.shape, value)!.fields.flatMap(({ name, compute }) => (compute ? [name] : []))
  return Object.fromEntries(Object.entries(lift(root, value)).filter(([name]) => !computed.includes(name)))
}

export interface Arguments {
  /** The operands as values of the field, or of its elements. */
  readonly values: Array<any>
  /** The same, without the Option or Redacted around them. */
  readonly bounds: Array<any>
  readonly operands: ReadonlyArray<any>
  readonly parts: Array<any>
  readonly path: string | undefined
}

/** Operands are lifted only when an operator asks for them, since those of `size` or `regex` are no values. */
export const argumentsOf = (
  slot: Slot,
  { op, operands = [], path }: Condition | Edit,
  parts: Array<unknown>
): Arguments => {
  const target = (operand: unknown) => targetOf(op, slot, operand)
  return {
    get values() {
      return operands.map((operand) => lift(target(operand), operand))
    },
    get bounds() {
      return operands.map((x) => (has(target(x), "secret") ? x : lift(required(target(x).shape), x)))
    },
    operands,
    parts,
    path
  }
}
