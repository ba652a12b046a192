import { describe, expect, it } from "@effect/vitest"
import { Arbitrary, BigDecimal, Effect, Schema } from "effect"
import { Bson, Migration, Model, Mongo, Update } from "effect-mongo-repo"
import { Binary, Decimal128, Double, Long, ObjectId } from "mongodb"
import { onDatabase, repositoryOf, storedIn, withDriver } from "../support/database.ts"
import { insert, migrate, outline } from "./support.ts"

const id = Model.id(Schema.Int)

/** Inserts as another program would, and gives the ids that the server refused. */
const refusedBy = (name: string, documents: ReadonlyArray<{ readonly _id: number; readonly [key: string]: unknown }>) =>
  withDriver(name, async (collection) => {
    await collection.insertMany([...documents], { ordered: false }).catch(() => undefined)
    const stored = new Set(await collection.distinct("_id"))
    return documents.map(({ _id }) => _id).filter((at) => !stored.has(at))
  })

interface Tree {
  readonly n: number
  readonly kids: ReadonlyArray<Tree>
}
const Tree: Schema.Codec<Tree> = Schema.Struct({ n: Schema.Int, kids: Schema.Array(Schema.suspend(() => Tree)) })
const pattern = (shape: RegExp) => Schema.String.check(Schema.isPattern(shape))
const Pet = Schema.Union([
  Schema.TaggedStruct("Cat", { n: Schema.Int }),
  Schema.Struct({ _tag: Schema.tag("Dog").pipe(Bson.storedValue(["Pet", "Dog"])), "a.b": Schema.String })
])

/** Each schema, and a stored value that the server must refuse for it, if there is one. */
const fields: Readonly<Record<string, readonly [Schema.Top, unknown?]>> = {
  text: [Schema.String.check(Schema.isBetweenLength(2, 4)), "abcde"],
  nonEmpty: [Schema.NonEmptyString, ""],
  slug: [pattern(/^[a-z0-9_-]{1,8}(?:\.\d+)?$/u), "A"],
  anyTwo: [pattern(/^..$/), 1],
  caseless: [pattern(/a|^[^A]/i), 1],
  dashed: [pattern(/^[_-\w]*$/), 1],
  notSpace: [pattern(/^\S[^a]$/), 1],
  literals: [Schema.Literals(["a", "ab"]), "c"],
  fractions: [Schema.Literals([0.1, 1]), 2],
  mixed: [Schema.Literals(["a", 1, true]), false],
  number: [Schema.Number, "1"],
  whole: [Schema.Int, 1.5],
  range: [Schema.Number.check(Schema.isBetween({ minimum: 0.1, maximum: 5, exclusiveMaximum: true })), 5],
  below: [Schema.Number.check(Schema.isLessThan(2), Schema.isLessThanOrEqualTo(3)), 2],
  int32: [Bson.Int32, 2 ** 31],
  int64: [Bson.Int64.check(Schema.isGreaterThan(0)), 0],
  double: [Bson.Double, true],
  big: [Schema.BigInt.check(Schema.isBetweenBigInt({ minimum: -5n, maximum: 2n ** 62n })), -6],
  decimal: [Schema.BigDecimal.check(Schema.isGreaterThanOrEqualToBigDecimal(BigDecimal.fromBigInt(0n))), -1],
  scaled: [Bson.Scaled(2).check(Schema.isLessThanBigDecimal(BigDecimal.fromBigInt(1n))), 100],
  date: [Schema.DateTimeUtc, "2020"],
  bytes: [Schema.Uint8Array, "a"],
  objectId: [Bson.ObjectId, "a".repeat(24)],
  uuid: [Bson.Uuid("javaLegacy"), "a"],
  converted: [Schema.FiniteFromString.check(Schema.isGreaterThan(0)), 1],
  trimmed: [Schema.Trim.check(Schema.isMaxLength(1)), 1],
  recovered: [Schema.Int.pipe(Schema.catchDecoding(() => Effect.succeedSome(0)))],
  unknown: [Schema.Unknown],
  nullable: [Schema.NullOr(Schema.Boolean), 0],
  optional: [Schema.optional(Schema.Boolean), null],
  option: [Schema.OptionFromOptionalKey(Schema.Int), "a"],
  defaulted: [Schema.Int.pipe(Schema.withDecodingDefaultKey(Effect.succeed(1))), null],
  orElse: [Schema.Int.pipe(Bson.orElse(1)), "a"],
  omitted: [Schema.Array(Schema.Int).pipe(Bson.omitted([])), ["a"]],
  transient: [Schema.Int.pipe(Bson.transient(1))],
  list: [Schema.Array(Schema.Int).check(Schema.isBetweenLength(1, 2)), []],
  lenient: [Bson.lenient(Schema.Array(Schema.Int).check(Schema.isMaxLength(1))), 1],
  tuple: [Schema.Tuple([Schema.Int, Schema.optionalKey(Schema.String)]), [1, "a", 2]],
  tailed: [Schema.TupleWithRest(Schema.Tuple([Schema.Int]), [Schema.Int, Schema.String]), 1],
  set: [Schema.ReadonlySet(Schema.String), [1]],
  record: [Schema.Record(Schema.String, Schema.Int), { n: "a" }],
  keyed: [Schema.Record(pattern(/^n$/), Schema.Int), []],
  map: [Schema.ReadonlyMap(Schema.Boolean, Schema.Int), [{ k: 1, v: 1 }]],
  inline: [Schema.Struct({ n: Schema.Int, rest: Bson.inline(Schema.Record(Schema.String, Schema.String)) }), {}],
  struct: [
    Schema.Struct({ count: Schema.Int.pipe(Bson.storedAs("n")), $x: Schema.optionalKey(Schema.Int) }),
    { count: 1 }
  ],
  computed: [Schema.Struct({ n: Schema.Int, twice: Schema.Int.pipe(Bson.computed(() => 2)) }), { n: 1, twice: "a" }],
  union: [Schema.Union([Schema.Int, Schema.Array(Schema.String)]), [1]],
  tagged: [Pet, { _tag: "Cow", n: 1 }],
  tree: [Tree, { n: 1, kids: [{ n: "a", kids: [] }] }],
  secret: [Schema.Redacted(Schema.String), 1]
}

const decimals = ["0.1", "1", "1.0", "-0", "NaN"].map((text) => Decimal128.fromString(text))
/** What other programs store. Each field reads only some of it. */
const foreign: ReadonlyArray<unknown> = [
  ...[undefined, null, true, 0, 1, -1, 0.1, 1.5, 99, 2 ** 53 - 1, Number.NaN, Number.NEGATIVE_INFINITY],
  ...[new Double(1), Long.fromInt(1), 2n ** 62n, ...decimals],
  ...["", "a", "A", "ab", "1", " a ", "😀", "😀😀", "a😀", "a.1", "a\0", new Date(0), new ObjectId()],
  ...[new Binary(Buffer.alloc(16)), new Binary(Buffer.alloc(16), 3)],
  ...[[], [1], [1, "a"], ["a"], [1, 2, "a"], [1, null, {}], [{ k: true, v: 1 }]],
  ...[{}, { n: 1 }, { n: 1, other: "a" }, { n: 1, kids: [{ n: 2, kids: [{ n: 3, kids: [] }] }] }],
  ...[
    { _tag: "Cat", n: 1 },
    { _tag: ["Pet", "Dog"], "a.b": "a" }
  ]
]

describe("a validator is never stricter than its model", () => {
  for (const [name, [value, ...wrong]] of Object.entries(fields)) {
    it.live(
      `${name}: the server takes all that the model writes or reads`,
      onDatabase(function* () {
        const schema = Schema.Struct({ value }) as unknown as Schema.Struct<{ value: Schema.Unknown }>
        const model = Model.make(Schema.Struct({ id, ...schema.fields }), { collection: "held", validator: true })
        yield* migrate([model])
        const encode = Schema.encodeUnknownOption(Bson.toCodec(schema))
        const values = yield* Arbitrary.sampleEffect(Arbitrary.schema(schema), { count: 40, seed: 7 })
        const written = values
          .map((each) => encode(each))
          .flatMap((each) => (each._tag === "Some" ? [each.value as object] : []))
        const documents = [
          ...[...wrong, ...foreign].map((each) => (each === undefined ? {} : { value: each })),
          ...written
        ].map((document, _id) => ({ ...document, _id }))
        const refused = yield* refusedBy("held", documents)
        expect(refused.includes(0)).toBe(wrong.length > 0 || name === "unknown")

        // Now the refused documents go in as well, to see that the model refuses each of them.
        yield* withDriver("held", async (held) => {
          const rest = documents.filter(({ _id }) => refused.includes(_id))
          if (rest.length > 0) await held.insertMany(rest, { bypassDocumentValidation: true })
        })
        const [report] = yield* Migration.check([model], { maxFailures: 1000 })
        const unreadable = report?.failures.map((failure) => failure.id)
        expect(documents.filter(({ _id }) => refused.includes(_id) && !unreadable?.includes(_id))).toEqual([])
        expect(report?.failed).toBeLessThan(documents.length - 3)
        expect((yield* Migration.plan([model])).steps).toEqual([])
      })
    )
  }
})

describe("a validator", () => {
  const Note = Schema.Struct({
    id,
    title: Schema.String,
    hits: Schema.Int,
    tags: Bson.lenient(Schema.Array(Schema.String)),
    ...Model.timestamps,
    ...Model.version,
    ...Model.softDelete
  })
  const upgrades = [({ name, ...rest }: Record<string, unknown>) => ({ ...rest, title: name })]
  const notes = Model.make(Note, { collection: "notes", validator: true, upgrades, undeclared: "refuse" })
  const common = { hits: 0, tags: [], created_at: new Date(0), updated_at: new Date(0) }

  it.live(
    "lets through outdated documents, lenient arrays, stamps and every write of a repository",
    onDatabase(function* () {
      yield* migrate([notes])
      const refused = yield* refusedBy("notes", [
        { _id: 1, ...common, name: "old" },
        { _id: 2, ...common, name: "old", _schema: 0 },
        { _id: 3, ...common, title: "odd", _schema: 1, tags: [1, "a"] },
        { _id: 4, ...common, name: "old", _schema: 1 },
        { _id: 5, ...common, title: "more", _schema: 1, other: 1 }
      ])
      expect(refused).toEqual([4, 5])
      const repository = yield* repositoryOf(notes)
      yield* repository.create({ id: 6, title: "new", hits: 0, tags: [] })
      for (const each of [1, 3, 6]) {
        yield* repository.update(each, { hits: Update.inc(1) })
        yield* repository.delete(each)
        yield* repository.restore(each)
      }
      expect(yield* Migration.backfill([notes])).toMatchObject([{ upgraded: 1, failed: 0 }])
      expect((yield* storedIn("notes")).map(({ hits, _schema }) => [hits, _schema])).toEqual([
        [1, 1],
        [0, 1],
        [1, 1],
        [1, 1]
      ])
    })
  )

  it.live(
    "refuses as Validation, without the value",
    onDatabase(function* () {
      yield* migrate([notes])
      const repository = yield* repositoryOf(notes)
      yield* repository.create({ id: 1, title: "new", hits: 0, tags: [] })
      const error = yield* Effect.flip(repository.update(1, Update.raw({ $set: { hits: "secret" } })))
      expect(error).toMatchObject({ _tag: "Validation", message: expect.stringContaining("validator") })
      expect(JSON.stringify(error)).not.toContain("secret")
    })
  )

  it.live(
    "follows its model, and goes when the model no longer asks for it; one that someone wrote stays",
    onDatabase(function* () {
      const things = (value: Schema.Top, validator: boolean) =>
        Model.make(Schema.Struct({ id, value }), { collection: "things", validator })
      const tried = [
        { _id: 1, value: 1 },
        { _id: 2, value: "a" },
        { _id: 3, value: true }
      ]
      const refused = Effect.andThen(
        withDriver("things", (all) => all.deleteMany()),
        refusedBy("things", tried)
      )
      expect(outline(yield* migrate([things(Schema.Int, true)]))).toEqual(["CreateCollection", "SetValidator"])
      expect(yield* refused).toEqual([2, 3])
      const sharing = [things(Schema.Int, true), things(Schema.String, false)]
      expect((yield* migrate(sharing)).steps).toMatchObject([{ reason: "The model has changed" }])
      expect(yield* refused).toEqual([3])
      expect(outline(yield* migrate(sharing.toReversed()))).toEqual([])
      expect(outline(yield* migrate([things(Schema.Int, false)]))).toEqual(["RemoveValidator"])
      expect(yield* refused).toEqual([])
      const { db } = yield* Mongo.Mongo
      yield* Effect.promise(() => db.command({ collMod: "things", validator: { value: 1 } }))
      expect(outline(yield* migrate([things(Schema.Int, false)], { dropExtras: true }))).toEqual([])
    })
  )

  it.live(
    "does not keep a document that was already invalid from being mended",
    onDatabase(function* () {
      yield* insert("notes", { _id: 1, _schema: 1 })
      yield* migrate([notes])
      yield* withDriver("notes", (all) => all.updateOne({ _id: 1 }, { $set: { title: "a" } }))
      expect(yield* storedIn("notes")).toEqual([{ _id: 1, _schema: 1, title: "a" }])
    })
  )

  it.live(
    "can be installed for a model that is sixty levels deep",
    onDatabase(function* () {
      const levels = Array.from({ length: 60 })
      const value = levels.reduce<Schema.Top>((inner) => Schema.NullOr(Schema.Struct({ inner })), Schema.Int)
      yield* migrate([Model.make(Schema.Struct({ id, value }), { collection: "deep", validator: true })])
      const documents = [
        { _id: 1, value: levels.reduce((inner) => ({ inner }), 1) },
        { _id: 2, value: { inner: 1 } }
      ]
      expect(yield* refusedBy("deep", documents)).toEqual([2])
    })
  )
})
