// Seeded schemas, with stored documents and inputs for them that are right, or wrong in every way.
import { BigDecimal, DateTime, Effect, Schema, SchemaGetter } from "effect"
import { Bson, Model } from "effect-mongo-repo"
import { BSON } from "mongodb"

export class Dice {
  private state: number
  constructor(seed: number) {
    this.state = Math.imul(seed + 1, 0x9e3779b1) || 1
  }
  below(limit: number): number {
    this.state ^= this.state << 13
    this.state ^= this.state >>> 17
    this.state ^= this.state << 5
    return Math.floor(((this.state >>> 0) / 2 ** 32) * limit)
  }
  chance(share: number): boolean {
    return this.below(10_000) < share * 10_000
  }
  pick<A>(choices: ReadonlyArray<A>): A {
    return choices[this.below(choices.length)]!
  }
  some<A>(most: number, make: (at: number) => A): Array<A> {
    return Array.from({ length: this.below(most + 1) }, (_, at) => make(at))
  }
  shuffled<A>(items: ReadonlyArray<A>): Array<A> {
    const left = [...items]
    return items.map(() => left.splice(this.below(left.length), 1)[0]!)
  }
}

/** An element as bytes, for what the `bson` package cannot write. */
class Raw {
  readonly type: number
  readonly bytes: ReadonlyArray<number>
  constructor(type: number, bytes: ReadonlyArray<number>) {
    this.type = type
    this.bytes = bytes
  }
}

const int32 = (value: number) => [...new Uint8Array(Int32Array.of(value).buffer)]
const rawString = (...bytes: Array<number>) => new Raw(2, [...int32(bytes.length + 1), ...bytes, 0])

// A map takes 0 and -0 for one key, so they are not looked up.
const serialised = new Map<unknown, Raw>()

const element = (value: unknown): Raw => {
  if (value instanceof Raw) return value
  if (Array.isArray(value)) return new Raw(4, documentOf(value.map((item, at) => [String(at), item])).bytes)
  if (!serialised.has(value) || value === 0) {
    const bytes = BSON.serialize({ v: value }, { ignoreUndefined: false })
    serialised.set(value, new Raw(bytes[4]!, [...bytes.subarray(7, -1)]))
  }
  return serialised.get(value)!
}

type Entry = readonly [string, unknown]

const documentOf = (entries: ReadonlyArray<Entry>): Raw => {
  const body: Array<number> = []
  for (const [key, value] of entries) {
    const { type, bytes } = element(value)
    body.push(type, ...Buffer.from(key), 0, ...bytes)
  }
  return new Raw(3, [...int32(body.length + 5), ...body, 0])
}

const hex = "0123456789abcdef01234567"
const texts = [
  ...Array.from({ length: 15 }, (_, length) => "abcdefghijklmno".slice(0, length)),
  ...["å", "東京", "🏔 peak", "\uFFFD", "\uFEFFbom", "a\0b", " padded ", "é".repeat(90), "long ".repeat(40)]
]
const numbers = [0, 1, -1, 7, 2 ** 31, -0, 1.5, Number.NaN, Number.POSITIVE_INFINITY]
const storedNumbers = [...numbers, new BSON.Double(3), 5n, 2n ** 60n + 1n, new BSON.Decimal128("2.50")]
const dates = [new Date(0), new Date(-1), new Date(1.7e12), new Date(8.64e15)]
const uuid = new BSON.UUID("0f8fad5b-d9cb-469f-a165-70867728950e")

/** Every BSON type, and values that no parser should accept. */
const anything: ReadonlyArray<unknown> = [
  ...["text", "a", 1, 1.5, 5n, true, null, dates[2], new BSON.ObjectId(hex), uuid, [], [1, "a"], {}, { a: { b: [1] } }],
  ...[new BSON.Decimal128("1.5"), new BSON.Binary(Uint8Array.of(1, 2)), new BSON.Binary(Uint8Array.of(1, 2), 2)],
  ...[new BSON.BSONRegExp("a", "i"), new BSON.Code("x"), new BSON.Code("x", { a: 1 }), new BSON.BSONSymbol("a")],
  ...[new BSON.Timestamp({ t: 1, i: 2 }), new BSON.MinKey(), new BSON.MaxKey(), { $ref: "a.b", $id: 1 }],
  new Raw(6, []),
  new Raw(12, [...rawString(97).bytes, ...Buffer.from(hex, "hex")]),
  new Raw(9, [0, 0, 0, 0, 0, 0, 0, 127]),
  new Raw(8, [2]),
  new Raw(11, [97, 0, 33, 0]),
  new Raw(5, [...int32(1), 2, 9]),
  new Raw(99, []),
  rawString(0xff),
  rawString(0xed, 0xa0, 0x80),
  rawString(...Buffer.from("x".repeat(200)), 0xc3),
  [documentOf([["deep", rawString(0xc0, 0x80)]])]
]

const strayInputs = [
  undefined,
  null,
  "text",
  "\ud800",
  1.5,
  true,
  {},
  [],
  [undefined],
  new Date(Number.NaN),
  hex.toUpperCase()
]

export interface Kind {
  readonly schema: any
  /** `noise` is the chance of a fault at each place. */
  readonly stored: (dice: Dice, noise: number) => unknown
  readonly input: (dice: Dice, noise: number) => unknown
  /** Whether a field of this kind may be left out. */
  readonly optional?: boolean
}

const storedOf = (kind: Kind, dice: Dice, noise: number) =>
  dice.chance(noise) ? dice.pick(anything) : kind.stored(dice, noise)
const inputOf = (kind: Kind, dice: Dice, noise: number) =>
  dice.chance(noise) ? dice.pick(strayInputs) : kind.input(dice, noise)

const leaf = (schema: any, stored: ReadonlyArray<unknown>, inputs = stored, optional = false): Kind => ({
  schema,
  stored: (dice) => dice.pick(stored),
  input: (dice) => dice.pick(inputs),
  optional
})

interface Tree {
  readonly name: string
  readonly kids: ReadonlyArray<Tree>
}
const Tree = Schema.Struct({ name: Schema.String, kids: Schema.Array(Schema.suspend((): Schema.Codec<Tree> => Tree)) })

const Doubled = Schema.Int.pipe(
  Schema.decodeTo(Schema.Int, {
    decode: SchemaGetter.transformEffect((n) => Effect.sync(() => 2 * n)),
    encode: SchemaGetter.transform((n) => Math.floor(n / 2))
  })
)

const leaves: ReadonlyArray<Kind> = [
  leaf(Schema.String, texts),
  leaf(Schema.NonEmptyString.check(Schema.isMaxLength(100)), texts),
  leaf(Schema.Trim, texts),
  leaf(Schema.TemplateLiteral(["ab", Schema.String]), texts.slice(1, 15)),
  leaf(Schema.Literals(["a", "ab", "東京"]), ["a", "ab", "東京", "a", "ab", "abc"]),
  leaf(Schema.Literals([1, 2]), [1, 2, new BSON.Double(2), 1n, 3], [1, 2]),
  leaf(Schema.Literal(true), [true, true, true, false]),
  leaf(Schema.Number, storedNumbers, numbers),
  leaf(
    Schema.Int.check(Schema.isGreaterThanOrEqualTo(0)),
    [0, 1, 7, 2 ** 31, 5n, new BSON.Double(3), -1],
    [0, 1, 7, -0, -1]
  ),
  leaf(Bson.Double, storedNumbers, numbers),
  leaf(Bson.Int64, [5n, 1], [5, 1]),
  leaf(Schema.BigInt, [5n, 1, 2n ** 60n], [5n, 1n, 2n ** 64n]),
  leaf(
    Schema.BigDecimal,
    [
      ...["2.50", "-0.00", "1E+3", "-9.999999999999999999999999999999999E-6000", "18446744073709551617", "NaN"].map(
        (text) => new BSON.Decimal128(text)
      ),
      1
    ],
    [BigDecimal.make(250n, 2)]
  ),
  leaf(Schema.Boolean, [true, false]),
  leaf(Schema.Date, dates),
  leaf(Schema.DateTimeUtc, dates, dates.map(DateTime.fromDateUnsafe)),
  leaf(Bson.ObjectId, [new BSON.ObjectId(hex), new BSON.ObjectId("f".repeat(24))], [hex]),
  leaf(Bson.Uuid(), [uuid], [uuid.toString()]),
  leaf(Schema.Uint8Array, [Uint8Array.of(1, 2, 3)]),
  leaf(Schema.Unknown, anything.slice(0, 25), ["a", 1, { a: [new Date(0)] }]),
  leaf(Schema.FiniteFromString, ["1", "2.5"], [1, 2.5]),
  leaf(Doubled, [1, 2], [2, 3]),
  leaf(Schema.Union([Schema.String, Schema.Int, Schema.Date]), ["a", 1, 5n, dates[0]], ["a", 1, dates[0]]),
  leaf(Schema.Union([Schema.BigInt, Schema.Number]), storedNumbers, [1, 1n]),
  leaf(Schema.Tuple([Schema.String, Schema.Int]), [["a", 1]]),
  leaf(Schema.ReadonlySet(Schema.Int), [[1, 2], []], [new Set([1, 2])]),
  leaf(Tree, [{ name: "a", kids: [{ name: "b", kids: [] }] }]),
  leaf(Schema.String.pipe(Bson.orElse("none")), ["a", null], ["a", "none"], true),
  leaf(Schema.Int.pipe(Bson.omitted(0)), [1, null], [0, 1], true),
  leaf(Schema.Int.pipe(Bson.transient(0)), [1, "a"], [0, 1], true),
  leaf(Schema.Int.pipe(Schema.withConstructorDefault(Effect.sync(() => 4))), [1], [1, undefined]),
  leaf(Schema.Int.pipe(Schema.withDecodingDefaultKey(Effect.succeed(4))), [1], [1], true),
  leaf(Schema.String.pipe(Bson.computed(() => "computed")), ["a"], [undefined], true)
]

/** Names that share prefixes, need escaping, look like code, or mean something to JavaScript or the driver. */
const names = [
  ...["a", "ab", "abc", "b", "name", "0", "é", "東", "a.b", "a b", "constructor", "toString", "value", "MISS"],
  ...['"];throw 1;//', "'\\", "`$" + "{x}`", "\n\u2028", "*/", "", "$x", "\uFFFD", "__proto__"]
]

const keysOf = (dice: Dice, most: number) => [
  ...new Set(dice.some(most, () => dice.pick(dice.chance(0.7) ? names.slice(0, 19) : names)))
]

const struct = (dice: Dice, depth: number, fixed: Record<string, Kind & { as?: string }> = {}): Kind => {
  const members = [
    ...Object.entries(fixed).map(([name, kind]) => ({ name, as: kind.as ?? name, kind, schema: kind.schema })),
    ...keysOf(dice, 5).map((name) => {
      const base = kindOf(dice, depth + 1)
      const wrap = base.optional
        ? undefined
        : dice.pick([Schema.optionalKey, Schema.optional, undefined, undefined, undefined])
      const kind = wrap ? { ...base, schema: (wrap as any)(base.schema), optional: true } : base
      const as = dice.chance(0.2) ? `${name}_` : name
      return { name, as, kind, schema: as === name ? kind.schema : Bson.storedAs(as)(kind.schema) }
    })
  ]
  const plain = Schema.Struct(Object.fromEntries(members.map(({ name, schema }) => [name, schema])))
  const fields = dice.chance(0.2) ? plain.check(Schema.makeFilter((value) => Object.keys(value).length !== 3)) : plain
  const present = (dice: Dice, noise: number) => members.filter(({ kind }) => !dice.chance(kind.optional ? 0.3 : noise))
  return {
    schema: dice.chance(0.3) ? class extends (Schema.Class<any>("Generated")(fields) as any) {} : fields,
    stored: (dice, noise) => {
      const entries = present(dice, noise).map(({ as, kind }): Entry => [as, storedOf(kind, dice, noise)])
      if (dice.chance(4 * noise)) entries.push([dice.pick([...names, "$ref", "$id", "_schema"]), dice.pick(anything)])
      const again = dice.chance(noise) ? dice.pick(members) : undefined
      if (again) entries.push([again.as, storedOf(again.kind, dice, 0.5)])
      return documentOf(dice.chance(0.5) ? dice.shuffled(entries) : entries)
    },
    input: (dice, noise) => {
      const entries = present(dice, noise).map(({ name, kind }): Entry => [name, inputOf(kind, dice, noise)])
      if (dice.chance(noise)) entries.push([dice.pick(names), dice.pick(strayInputs)])
      return Object.fromEntries(dice.shuffled(entries))
    }
  }
}

const union = (members: ReadonlyArray<Kind>): Kind => ({
  schema: Schema.Union(members.map(({ schema }) => schema)),
  stored: (dice, noise) => dice.pick(members).stored(dice, noise),
  input: (dice, noise) => dice.pick(members).input(dice, noise)
})

const tagged = (dice: Dice, depth: number, fixed = {}): Kind =>
  union(["x", "xy"].map((tag) => struct(dice, depth, { ...fixed, kind: leaf(Schema.Literal(tag), [tag]) })))

const kindOf = (dice: Dice, depth: number): Kind => {
  if (depth > 2 || dice.chance(0.55)) return dice.pick(leaves)
  const choice = dice.below(7)
  if (choice < 2) return struct(dice, depth)
  if (choice === 2) return dice.chance(0.7) ? tagged(dice, depth) : union([struct(dice, depth), struct(dice, depth)])
  const inner = dice.chance(0.5) ? struct(dice, depth) : dice.pick(leaves.slice(0, 29))
  const both = (schema: unknown, make: (dice: Dice, item: () => unknown, stored: boolean) => unknown): Kind => ({
    schema,
    stored: (dice, noise) => make(dice, () => storedOf(inner, dice, noise), true),
    input: (dice, noise) => make(dice, () => inputOf(inner, dice, noise), false)
  })
  if (choice === 3) return both(Schema.NullOr(inner.schema), (dice, item) => (dice.chance(0.3) ? null : item()))
  if (choice === 4) {
    return both(Schema.Record(Schema.String, inner.schema), (dice, item, stored) =>
      (stored ? documentOf : Object.fromEntries)(dice.some(3, (): Entry => [dice.pick(names), item()]))
    )
  }
  const list = Schema.Array(inner.schema)
  const schema = dice.pick([
    list,
    list.check(Schema.isMaxLength(2)),
    Schema.NonEmptyArray(inner.schema),
    Bson.lenient(list)
  ])
  return both(schema, (dice, item) => dice.some(3, item))
}

export interface Subject {
  readonly model: Model.Model
  readonly bytes: (noise: number) => Buffer
  readonly input: (noise: number) => unknown
}

export const subjectOf = (dice: Dice): Subject => {
  const upgraded = dice.chance(0.2)
  const managed = (schema: unknown, as: string, stored: unknown) => ({ ...leaf(schema, [stored], [undefined]), as })
  const fixed = {
    id: { ...leaf(Model.id(Bson.ObjectId), [new BSON.ObjectId(hex)], [hex]), as: "_id" },
    ...(dice.chance(0.3) && {
      version: managed(Model.version.version, "__v", 3),
      createdAt: managed(Model.timestamps.createdAt, "created_at", dates[2]),
      deletedAt: managed(Model.softDelete.deletedAt, "deleted_at", null)
    })
  }
  const root = dice.chance(0.2) ? tagged(dice, 0, fixed) : struct(dice, 0, fixed)
  const model = Model.make(root.schema, {
    collection: "generated",
    undeclared: dice.chance(0.2) ? "refuse" : "keep",
    ...(upgraded && { upgrades: [({ a: _, ...others }) => others] })
  })
  return {
    model,
    bytes: (noise) => {
      const body = element(root.stored(dice, noise)).bytes.slice(4, -1)
      const stamp = dice.chance(upgraded ? 0.8 : 0.1)
        ? [["_schema", dice.pick([1, 1, 1, 0, 2, null, 1n])] as const]
        : []
      const all = [...body, ...documentOf(stamp).bytes.slice(4)]
      return Buffer.from([...int32(all.length + 4), ...all])
    },
    input: (noise) => inputOf(root, dice, noise)
  }
}
