import { BigDecimal, DateTime, Option, Schema } from "effect"
import { Bson } from "effect-mongo-repo"
import { catalogue } from "./catalogue.ts"

/** A path into a value, and what is there. */
export type Place = readonly [path: ReadonlyArray<string>, value: unknown]

/** A generated schema, with a generator of its values. */
export interface Shape {
  readonly text: string
  readonly schema: Schema.Top
  readonly make: () => any
  /** The leaves of a value. */
  readonly leaves: (value: any) => ReadonlyArray<Place>
}

const below = (key: string | number, places: ReadonlyArray<Place>): ReadonlyArray<Place> =>
  places.map(([path, value]) => [[String(key), ...path], value])

/** A struct of random fields. One seed always gives the same schema and the same values. */
export const shapeOf = (seed: number): Shape & { readonly fields: Schema.Struct.Fields } => {
  let state = Math.imul(seed + 1, 0x9e3779b1) | 1
  const next = (limit: number): number => {
    state ^= state << 13
    state ^= state >>> 17
    state ^= state << 5
    return (state >>> 0) % limit
  }
  const pick = <A>(choices: ReadonlyArray<A>): A => choices[next(choices.length)] as A
  const some = <A>(most: number, make: () => A): Array<A> => Array.from({ length: next(most + 1) }, make)
  const hex = (length: number): string => Array.from({ length }, () => next(16).toString(16)).join("")
  const int64 = (): bigint => pick([0n, -(2n ** 63n), 2n ** 53n + 1n, BigInt.asIntN(64, BigInt(`0x${hex(16)}`))])
  const uuid = (): string => [8, 4, 4, 4, 12].map(hex).join("-")
  const keys = (): ReadonlyArray<string> => [
    ...new Set(some(3, () => pick(["a", "b", "é", "__proto__", "constructor", "a b"])))
  ]

  const leaf = (text: string, schema: Schema.Top, make: () => unknown): Shape => ({
    text,
    schema,
    make,
    leaves: (value) => [[[], value]]
  })
  const scalars = [
    leaf("String", Schema.String, () =>
      some(4, () => pick(["a", "$", ".", "\0", "\\", "é", "𝄞", "\ufeff", " "])).join("")
    ),
    leaf("Number", Schema.Number, () =>
      pick([0, 2 ** 31, -(2 ** 53), 5e-324, Number.NaN, Number.POSITIVE_INFINITY, next(1e9) / 7])
    ),
    leaf("Double", Bson.Double, () => next(100) / pick([1, 3])),
    leaf("BigInt", Schema.BigInt, int64),
    leaf("BigDecimal", Schema.BigDecimal, () => BigDecimal.make(int64(), next(60) - 30)),
    leaf("Scaled", Bson.Scaled(4), () => BigDecimal.make(int64(), 4)),
    leaf("DecimalText", Bson.DecimalText({ point: ",", grouping: "." }), () => BigDecimal.make(int64(), next(30) - 5)),
    leaf("DateTimeUtc", Schema.DateTimeUtc, () => DateTime.makeUnsafe(pick([-8.64e15, 8.64e15, next(2 ** 31) * 999]))),
    leaf("Uint8Array", Schema.Uint8Array, () => new Uint8Array(some(5, () => next(256)))),
    leaf("ObjectId", Bson.ObjectId, () => hex(24)),
    ...(["standard", "csharpLegacy", "javaLegacy"] as const).map((layout) => leaf(layout, Bson.Uuid(layout), uuid))
  ]
  // A form that gives null or absence a meaning of its own cannot sit inside another that does.
  const samples = Object.entries(catalogue)
    .filter(
      ([name, { incomparable }]) =>
        !incomparable && !/null|orElse|omitted|default|unknown|json$|^untyped|^overlapping/i.test(name)
    )
    .map(([name, { schema, low, high }]) => leaf(name, schema, () => pick([low, high])))

  const nullable = (inner: Shape): Shape =>
    pick<Shape>([
      {
        text: `NullOr(${inner.text})`,
        schema: Schema.NullOr(inner.schema),
        make: () => (next(3) ? inner.make() : null),
        leaves: (value) => (value === null ? [[[], null]] : inner.leaves(value))
      },
      {
        text: `OptionFromNullOr(${inner.text})`,
        schema: Schema.OptionFromNullOr(inner.schema),
        make: () => (next(3) ? Option.some(inner.make()) : Option.none()),
        leaves: (value) =>
          Option.isNone(value)
            ? [[[], value]]
            : inner.leaves(value.value).map(([path, found]) => [path, path.length > 0 ? found : value])
      }
    ])

  const defaulted = (inner: Shape): Shape => {
    const [usual, how] = [inner.make(), pick(["orElse", "omitted"] as const)]
    return {
      ...inner,
      text: `${how}(${inner.text})`,
      schema: Bson[how](usual)(inner.schema),
      make: () => (next(2) ? usual : inner.make())
    }
  }

  const wrapped = (depth: number): Shape =>
    pick([nullable, defaulted, (same: Shape) => same, (same: Shape) => same])(any(depth))

  const struct = (depth: number, most = 3) => {
    const parts = Array.from({ length: 1 + next(most) }, (_, at) => {
      const optional = next(5) === 0
      const shape = optional ? any(depth) : wrapped(depth)
      const schema = next(3) ? shape.schema : shape.schema.pipe(Bson.storedAs(`S${at}`))
      return { ...shape, name: `f${at}`, optional, schema: optional ? Schema.optionalKey(schema) : schema }
    })
    const fields = Object.fromEntries(parts.map(({ name, schema }) => [name, schema]))
    return {
      fields,
      text: `{${parts.map(({ name, optional, text }) => `${name}${optional ? "?" : ""}: ${text}`).join(", ")}}`,
      schema: Schema.Struct(fields),
      make: () =>
        Object.fromEntries(
          parts.filter(({ optional }) => !optional || next(2)).map(({ name, make }) => [name, make()])
        ),
      leaves: (value: any) =>
        parts.flatMap(({ name, leaves }) => (name in value ? below(name, leaves(value[name])) : []))
    }
  }

  const array = (depth: number): Shape => {
    const { text, schema, make, leaves } = wrapped(depth)
    return {
      text: `Array(${text})`,
      schema: Schema.Array(schema),
      make: () => some(3, make),
      leaves: (value: Array<unknown>) =>
        value.length === 0 ? [[[], value]] : value.flatMap((element, at) => below(at, leaves(element)))
    }
  }

  const entries = (depth: number): Shape => {
    const [{ text, schema, make, leaves }, isMap] = [wrapped(depth), next(2) === 0]
    return {
      text: `${isMap ? "Map" : "Record"}(${text})`,
      schema: isMap ? Schema.ReadonlyMap(Schema.String, schema) : Schema.Record(Schema.String, schema),
      make: () => {
        const pairs = keys().map((key) => [key, make()] as const)
        return isMap ? new Map(pairs) : Object.fromEntries(pairs)
      },
      leaves: (value) =>
        (isMap ? [...value] : Object.entries(value)).flatMap(([key, entry]) => below(key, leaves(entry)))
    }
  }

  const union = (depth: number): Shape => {
    const cases = { A: struct(depth), B: struct(depth) }
    const variant = (tag: "A" | "B") =>
      Schema.Struct({ _tag: Schema.tag(tag).pipe(Bson.storedAs("_t")), ...cases[tag].fields })
    return {
      text: `(A${cases.A.text} | B${cases.B.text})`,
      schema: Schema.Union([variant("A"), variant("B")]),
      make: () => {
        const _tag = pick(["A", "B"] as const)
        return { _tag, ...cases[_tag].make() }
      },
      leaves: (value) => cases[value._tag as "A" | "B"].leaves(value)
    }
  }

  const any = (depth: number): Shape =>
    depth === 0 || next(3) === 0 ? pick(pick([scalars, samples])) : pick([struct, array, entries, union])(depth - 1)

  return struct(3, 4)
}
