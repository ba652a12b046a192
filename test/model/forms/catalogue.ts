import {
  Chunk,
  DateTime,
  Duration,
  Effect,
  HashMap,
  HashSet,
  Option,
  Redacted,
  Schema,
  SchemaTransformation
} from "effect"
import { Bson, Model } from "effect-mongo-repo"
import { ObjectId } from "mongodb"
import { decimal } from "./support.ts"

/** A stored form, with two different values. */
export interface Sample {
  readonly schema: Schema.Top
  readonly low: unknown
  readonly high: unknown
  /** Whether the server orders the two as the program does. Unset where the question has no meaning. */
  readonly ordered?: boolean
  /** Set where a filter on the whole value is refused. */
  readonly incomparable?: true
}

const sample = <S extends Schema.Top>(
  schema: S,
  low: S["Type"],
  high: S["Type"],
  more: Partial<Sample> = {}
): Sample => ({ schema, low, high, ...more })
const ordered = { ordered: true }
const unordered = { ordered: false }
const incomparable = { incomparable: true } as const

const uuids = ["0f8fad5b-d9cb-469f-a165-70867728950e", "7c9e6679-7425-40de-944b-e07fc1f90ae7"] as const
const hexes = ["6b289ce0735b82e72e2c4585", "6b289ce0735b82e72e2c4587"] as const
const [early, late] = [-14182940000, 1767323045000]
const [earlyTime, lateTime] = [DateTime.makeUnsafe(early), DateTime.makeUnsafe(late)]

class Point extends Schema.Class<Point>("Point")({ x: Bson.Int64.pipe(Bson.storedAs("X")), y: Schema.Int }) {}
class Cat extends Schema.Class<Cat>("Cat")({
  _tag: Schema.tag("Cat").pipe(Bson.storedAs("_t"), Bson.storedValue(["Animal", "Cat"])),
  lives: Schema.Int
}) {}
class Dog extends Schema.Class<Dog>("Dog")({
  _tag: Schema.tag("Dog").pipe(Bson.storedAs("_t"), Bson.storedValue(["Animal", "Dog"])),
  chip: Bson.ObjectId
}) {}

const Cell = Schema.Struct({ row: Schema.Int, column: Schema.String })
const Pairs = Schema.Array(Schema.Tuple([Schema.String, Schema.BigInt]))
const Upper = Schema.String.pipe(Schema.decode(SchemaTransformation.toUpperCase()))
const Named = Schema.Struct({ name: Schema.String })
interface Tree {
  readonly size: bigint
  readonly children: ReadonlyArray<Tree>
}
const Tree: Schema.Codec<Tree> = Schema.Struct({
  size: Schema.BigInt,
  children: Schema.Array(Schema.suspend(() => Tree))
})

/** Every stored form. The fixture of format version 1 pins what each `low` and `high` is stored as. */
export const catalogue: Readonly<Record<string, Sample>> = {
  string: sample(Schema.String, "$a.b", "é𝄞", ordered),
  boolean: sample(Schema.Boolean, false, true),
  literals: sample(Schema.Literals(["new", "paid"]), "new", "paid", ordered),
  mixedLiterals: sample(Schema.Literals([1, "one"]), 1, "one"),
  enum: sample(Schema.Enum({ Low: 1, High: 2 }), 1, 2, ordered),
  number: sample(Schema.Number, 5, 5.5, ordered),
  int: sample(Schema.Int, 7, 2 ** 40, ordered),
  finite: sample(Schema.Finite, -0.25, 1e300, ordered),
  int32: sample(Bson.Int32, -(2 ** 31), 5, ordered),
  int64: sample(Bson.Int64, 5, Number.MAX_SAFE_INTEGER, ordered),
  double: sample(Bson.Double, 5, 5.5, ordered),
  bigInt: sample(Schema.BigInt, 5n, 2n ** 63n - 1n, ordered),
  bigDecimal: sample(Schema.BigDecimal, decimal("9.50"), decimal("10.25"), ordered),
  scaled: sample(Bson.Scaled(4), decimal("9.5"), decimal("29.99"), ordered),
  decimalText: sample(Bson.DecimalText({ point: ",", places: 2 }), decimal("-459"), decimal("1459.5"), unordered),
  groupedDecimalText: sample(
    Bson.DecimalText({ point: ".", grouping: "," }),
    decimal("0.05"),
    decimal("1234567.5"),
    unordered
  ),
  numberFromString: sample(Schema.FiniteFromString, 9, 10, unordered),
  date: sample(Schema.Date, new Date(early), new Date(late), ordered),
  dateTimeUtc: sample(Schema.DateTimeUtc, earlyTime, lateTime, ordered),
  dateTimeFromMillis: sample(Schema.DateTimeUtcFromMillis, earlyTime, lateTime, ordered),
  dateTimeZoned: sample(
    Schema.DateTimeZoned,
    DateTime.setZoneNamedUnsafe(earlyTime, "Europe/Oslo"),
    DateTime.setZoneNamedUnsafe(lateTime, "Asia/Tokyo"),
    unordered
  ),
  duration: sample(Schema.Duration, Duration.millis(9), Duration.millis(10), unordered),
  durationFromMillis: sample(Schema.DurationFromMillis, Duration.millis(9), Duration.millis(10), ordered),
  url: sample(Schema.URL, new URL("https://example.com/a"), new URL("https://example.com/b")),
  bytes: sample(Schema.Uint8Array, new Uint8Array([0, 255]), new Uint8Array([1]), unordered),
  float32Vector: sample(Bson.Vector("float32"), Float32Array.of(127, 7), Float32Array.of(0.1, -2), unordered),
  int8Vector: sample(Bson.Vector("int8"), Int8Array.of(127, 7), Int8Array.of(-128), unordered),
  packedBitVector: sample(Bson.Vector("packedBit"), Uint8Array.of(127, 7), Uint8Array.of(255), unordered),
  objectId: sample(Bson.ObjectId, ...hexes, ordered),
  uuid: sample(Bson.Uuid(), ...uuids, ordered),
  uuidCsharp: sample(Bson.Uuid("csharpLegacy"), ...uuids, unordered),
  uuidJava: sample(Bson.Uuid("javaLegacy"), ...uuids, unordered),
  uuidPython: sample(Bson.Uuid("pythonLegacy"), ...uuids, ordered),
  brandedObjectId: sample(Bson.ObjectId.pipe(Schema.brand("Id")), hexes[0] as never, hexes[1] as never, ordered),
  annotatedInt64: sample(Bson.Int64.annotate({ title: "Count" }).check(Schema.isGreaterThan(0)), 1, 2, ordered),
  normalised: sample(Upper, "NO", "US", ordered),
  redacted: sample(Schema.Redacted(Schema.BigInt), Redacted.make(1n), Redacted.make(2n), ordered),
  redactedFromValue: sample(
    Schema.RedactedFromValue(Bson.Uuid()),
    Redacted.make(uuids[0]),
    Redacted.make(uuids[1]),
    ordered
  ),
  hidden: sample(Model.hidden(Bson.Int64), 1, 2, ordered),
  unknown: sample(
    Schema.Unknown,
    { id: hexes[0], at: "2026-01-02T03:04:05Z" },
    { id: new ObjectId(hexes[0]), at: new Date(late), n: [1, 1.5, 2n] }
  ),
  json: sample(Schema.Json, { a: [1, null] }, { b: { c: "x" } }),
  jsonText: sample(
    Bson.JsonText(Schema.Struct({ city: Schema.String, n: Bson.Int64 })),
    '{"city":"Oslo","n":1}',
    '{"city":"Rome","n":2}',
    unordered
  ),
  untypedJsonText: sample(Bson.JsonText(Schema.Json), '{"a":[1,null]}', '{"b":{"c":"x"}}'),
  nullable: sample(Schema.NullOr(Bson.Int64), null, 1),
  option: sample(Schema.Option(Bson.Int64), Option.none(), Option.some(1)),
  optionFromNull: sample(Schema.OptionFromNullOr(Bson.ObjectId), Option.none(), Option.some(hexes[0])),
  orElse: sample(Bson.Int64.pipe(Bson.orElse(1)), 1, 2, ordered),
  omitted: sample(Schema.Array(Bson.Int64).pipe(Bson.omitted([])), [], [1]),
  decodingDefault: sample(Bson.Int64.pipe(Schema.withDecodingDefault(Effect.succeed(1))), 1, 2, ordered),
  decodingDefaultKey: sample(
    Bson.ObjectId.pipe(Schema.withDecodingDefaultKey(Effect.succeed(hexes[0]))),
    ...hexes,
    ordered
  ),
  decodingDefaultType: sample(
    Bson.Scaled(2).pipe(Schema.withDecodingDefaultType(Effect.succeed(decimal("1")))),
    decimal("1"),
    decimal("2"),
    ordered
  ),
  array: sample(Schema.Array(Schema.BigInt), [], [1n, 2n]),
  tuple: sample(Schema.Tuple([Bson.Double, Schema.Date]), [1, new Date(early)], [2, new Date(late)]),
  chunk: sample(Schema.Chunk(Bson.Int64), Chunk.make(1), Chunk.make(1, 2)),
  set: sample(Schema.ReadonlySet(Bson.Int64), new Set([1]), new Set([2, 1])),
  hashSet: sample(Schema.HashSet(Bson.Int64), HashSet.empty(), HashSet.make(1)),
  class: sample(Point, new Point({ x: 1, y: 2 }), new Point({ x: 3, y: 2 })),
  encodeKeys: sample(Schema.Struct({ n: Bson.Int64 }).pipe(Schema.encodeKeys({ n: "N" })), { n: 1 }, { n: 2 }),
  recursive: sample(Tree, { size: 1n, children: [] }, { size: 2n, children: [{ size: 3n, children: [] }] }),
  record: sample(Schema.Record(Schema.String, Schema.BigInt), { a: 1n, b: 2n }, { "a.b": 1n, $x: 2n }, incomparable),
  stringMap: sample(Schema.ReadonlyMap(Schema.String, Bson.Int64), new Map(), new Map([["a", 1]])),
  intMap: sample(Schema.ReadonlyMap(Schema.Int, Schema.String), new Map([[-1, "a"]]), new Map([[1, "a"]])),
  int64Map: sample(
    Schema.ReadonlyMap(Schema.BigInt, Schema.String),
    new Map([[5n, "a"]]),
    new Map([[9007199254740993n, "b"]])
  ),
  hashMap: sample(Schema.HashMap(Schema.String, Bson.Int64), HashMap.make(["a", 1]), HashMap.make(["b", 1])),
  structKeyMap: sample(Schema.ReadonlyMap(Cell, Bson.Int64), new Map(), new Map([[{ row: 1, column: "A" }, 2]])),
  structKeyMapAsArrays: sample(
    Schema.ReadonlyMap(Cell, Bson.Int64).pipe(Bson.pairs("arrays")),
    new Map(),
    new Map([[{ row: 1, column: "A" }, 2]])
  ),
  stringMapAsDocuments: sample(
    Schema.ReadonlyMap(Schema.String, Bson.Int64).pipe(Bson.pairs("documents")),
    new Map([["a.b", 1]]),
    new Map([
      ["b", 1],
      ["a", 2]
    ])
  ),
  pairsAsDocuments: sample(
    Pairs.pipe(Bson.pairs("documents")),
    [],
    [
      ["a", 1n],
      ["a", 2n]
    ]
  ),
  pairsAsArrays: sample(
    Pairs.pipe(Bson.pairs("arrays")),
    [],
    [
      ["a", 1n],
      ["a", 2n]
    ]
  ),
  pairsAsDocument: sample(Pairs.pipe(Bson.pairs("document")), [["a", 1n]], [["b", 2n]]),
  inlinePairs: sample(
    Schema.Struct({ ...Named.fields, rest: Bson.inline(Pairs.pipe(Bson.pairs("document"))) }),
    { name: "a", rest: [] },
    {
      name: "a",
      rest: [
        ["x", 1n],
        ["y", 2n]
      ]
    },
    incomparable
  ),
  extras: sample(
    Schema.Struct({ ...Named.fields, rest: Bson.inline(Schema.Record(Schema.String, Schema.Unknown)) }),
    { name: "a", rest: {} },
    { name: "a", rest: { x: [1] } },
    incomparable
  ),
  transient: sample(
    Schema.Struct({ ...Named.fields, cache: Schema.Int.pipe(Bson.transient(0)) }),
    { name: "a", cache: 0 },
    { name: "b", cache: 0 }
  ),
  computed: sample(
    Schema.Struct({
      ...Named.fields,
      key: Schema.String.pipe(Bson.computed((named: typeof Named.Type) => named.name.toLowerCase()))
    }),
    { name: "A", key: "a" },
    { name: "B", key: "b" }
  ),
  optionalKeys: sample(
    Schema.Struct({ a: Schema.optionalKey(Bson.Int64), b: Schema.OptionFromOptionalNullOr(Bson.Int64) }),
    { b: Option.none() },
    { a: 1, b: Option.some(2) }
  ),
  taggedUnion: sample(
    Schema.TaggedUnion({ Card: { last: Bson.Int64 }, Cash: {} }),
    { _tag: "Cash" },
    { _tag: "Card", last: 42 }
  ),
  ancestorsUnion: sample(Schema.Union([Cat, Dog]), new Cat({ lives: 9 }), new Dog({ chip: hexes[0] })),
  oneOrMany: sample(Schema.ArrayEnsure(Bson.Int64), [1], [1, 2]),
  undefinedField: sample(Schema.Struct({ a: Schema.UndefinedOr(Schema.Int) }), { a: undefined }, { a: 1 }),
  overlappingUnion: sample(
    Schema.Union([Named, Schema.Struct({ ...Named.fields, age: Schema.Int })]),
    { name: "a" },
    { name: "b", age: 1 }
  ),
  untaggedUnion: sample(Schema.Union([Schema.Number, Schema.BigInt, Schema.String]), 1, 2n)
}
