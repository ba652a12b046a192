import { expect, it } from "@effect/vitest"
import { Context, Effect, Layer, Redacted, Schema, SchemaGetter, SchemaTransformation } from "effect"
import { Bson, Conflict, Model, Update, Where } from "effect-mongo-repo"
import { Decimal128, Double, Long, ObjectId, UUID } from "mongodb"
import { onDatabase, repositoryOf, storedIn, withDriver } from "../../support/database.ts"
import { canonicalIn, decimal, expectSame, id, idsOf, insert, looseRepository, refusal, unreadable } from "./support.ts"

const Upper = Schema.String.pipe(Schema.decode(SchemaTransformation.toUpperCase()))

it.live(
  "a number is read from any numeric type that holds it exactly",
  onDatabase(function* () {
    const things = yield* looseRepository({ n: Schema.Finite, big: Schema.BigInt, money: Schema.BigDecimal })
    const fives = [5, new Double(5), Long.fromInt(5), Decimal128.fromString("5.00")]
    yield* insert("things", ...fives.map((five, _id) => ({ _id, n: five, big: five, money: five })))
    expectSame(
      yield* things.find({ n: 5, big: 5n, money: decimal("5") }, { sort: { id: 1 } }),
      fives.map((_, id) => ({ id, n: 5, big: 5n, money: decimal("5") }))
    )
    yield* insert("things", { _id: 9, n: 2n ** 53n + 1n, big: 1.5, money: Number.NaN })
    expect((yield* unreadable(things.findById(9))).issues.map(({ message }) => message)).toEqual([
      expect.stringMatching(/exactly/),
      expect.stringMatching(/not whole/),
      expect.stringMatching(/not finite/)
    ])
  })
)

it.live(
  "pinned numbers keep their types under arithmetic, whatever was stored",
  onDatabase(function* () {
    const things = yield* looseRepository({ i: Bson.Int32, l: Bson.Int64, d: Bson.Double })
    yield* insert("things", { _id: 1, i: 1n, l: 1, d: 1 })
    yield* things.update(1, { i: Update.inc(1), l: Update.inc(1), d: Update.mul(2) })
    expect((yield* canonicalIn("things"))[0]).toMatchObject({
      i: { $numberInt: "2" },
      l: { $numberLong: "2" },
      d: { $numberDouble: "2.0" }
    })
    yield* refusal(things.update(1, { i: Update.inc(2 ** 31 - 1) }))
  })
)

it.live(
  "money as a scaled integer is exact in writes, sums and ranges",
  onDatabase(function* () {
    const things = yield* looseRepository({ price: Bson.Scaled(4) })
    yield* things.create({ id: 1, price: decimal("29.99") })
    expect((yield* canonicalIn("things"))[0]?.price).toEqual({ $numberLong: "299900" })
    expectSame((yield* things.update(1, { price: Update.inc(decimal("0.01")) })).price, decimal("30"))
    expectSame((yield* things.update(1, { price: Update.mul(decimal("1.25")) })).price, decimal("37.5"))
    expect(yield* things.count({ price: Where.between(decimal("9"), decimal("100")) })).toBe(1)
    for (const price of [decimal("0.00001"), Update.inc(decimal("0.00001")), Update.mul(decimal("1.00001"))])
      expect((yield* refusal(things.update(1, { price }))).message).toMatch(/at most 4 decimal places/)
  })
)

it.live(
  "a decimal as text is read only in its notation",
  onDatabase(function* () {
    const things = yield* looseRepository({ sum: Bson.DecimalText({ point: ",", places: 2 }) })
    yield* insert("things", { _id: 1, sum: "-459,00" }, { _id: 2, sum: "1.5" })
    expectSame((yield* things.findOne({ sum: decimal("-459") })).sum, decimal("-459"))
    yield* things.update(1, { sum: Update.inc(decimal("458.5")) })
    expect((yield* storedIn("things"))[0]?.sum).toBe("-0,50")
    expect((yield* unreadable(things.findById(2))).issues[0]?.message).toMatch(/written like "-1459,50"/)
  })
)

it.live(
  "a UUID id is generated at random, or by the user's generator",
  onDatabase(function* () {
    const random = yield* repositoryOf(
      Model.make(Schema.Struct({ id: Model.id(Bson.Uuid("csharpLegacy")) }), { collection: "random" })
    )
    const made = yield* random.create({})
    expect(yield* random.findById(made.id)).toEqual(made)
    expect((yield* storedIn("random"))[0]?._id.sub_type).toBe(3)

    let issued = 0
    const next = Effect.sync(() => `00000000-0000-7000-8000-00000000000${++issued}`)
    const Serial = Schema.Struct({ id: Model.id(Bson.Uuid().pipe(Schema.withConstructorDefault(next))) })
    const serial = yield* repositoryOf(Model.make(Serial, { collection: "serial" }))
    yield* serial.createMany([{}, {}])
    expect((yield* storedIn("serial")).map(({ _id }) => _id)).toEqual(
      [1, 2].map((n) => new UUID(`00000000-0000-7000-8000-00000000000${n}`))
    )
  })
)

it.live(
  "text is normalised in writes, filters and unique indexes",
  onDatabase(function* () {
    const things = yield* looseRepository(
      { country: Upper, others: Schema.Array(Upper) },
      { indexes: [{ keys: { country: 1 }, unique: true }] }
    )
    const created = yield* things.create({ id: 1, country: "us", others: ["no"] })
    expect(created).toEqual({ id: 1, country: "US", others: ["NO"] })
    expect(yield* things.findById(1)).toEqual(created)
    for (const where of [
      { country: "us" },
      { country: Where.in(["uS"]) },
      { country: Where.startsWith("u") },
      { others: Where.contains("no") }
    ])
      expect(yield* things.count(where)).toBe(1)
    expect(yield* Effect.flip(things.create({ id: 2, country: "Us", others: [] }))).toBeInstanceOf(Conflict)
    yield* things.update(1, { country: "de", others: Update.addToSet("no", "se") })
    expect(yield* storedIn("things")).toEqual([{ _id: 1, country: "DE", others: ["NO", "SE"] }])
  })
)

it.live(
  "a value that breaks a check only once it is normalised is refused by every write",
  onDatabase(function* () {
    const Name = Schema.String.pipe(Schema.decode(SchemaTransformation.trim())).check(Schema.isMinLength(1))
    const things = yield* looseRepository({ name: Name, names: Schema.Array(Name), codes: Schema.UniqueArray(Upper) })
    const good = yield* things.create({ id: 1, name: "a", names: [], codes: [] })
    for (const change of [{ name: " " }, { names: [" "] }, { codes: ["us", "US"] }]) {
      yield* refusal(things.create({ ...good, ...change, id: 2 }))
      yield* refusal(things.save({ ...good, ...change }))
      yield* refusal(things.update(1, change))
    }
    yield* refusal(things.update(1, { names: Update.push(" ") }))
    expect(yield* things.find()).toEqual([good])
  })
)

it.live(
  "JSON text is stored as a subdocument that filters, patches and indexes reach",
  onDatabase(function* () {
    const things = yield* looseRepository(
      { body: Bson.JsonText(Schema.Json) },
      { indexes: [{ keys: { "body.user.age": 1 } }] }
    )
    const created = yield* things.create({ id: 1, body: '{ "user": { "age": 30 }, "$ne": 1.50, "s": "\\\\\\"1e999" }' })
    expect(created.body).toBe('{"user":{"age":30},"$ne":1.5,"s":"\\\\\\"1e999"}')
    expect((yield* storedIn("things"))[0]?.body).toMatchObject({ user: { age: 30 } })
    expect(yield* things.count({ "body.user.age": Where.gt(18) })).toBe(1)
    expect(JSON.parse((yield* things.update(1, { "body.user.age": Update.inc(1) })).body).user).toEqual({ age: 31 })
    expect((yield* refusal(things.update(1, { body: "{secret" }))).message).not.toMatch(/secret/)
    yield* refusal(things.update(1, { "body.user": new Date() }))
  })
)

it.live(
  "JSON reads a stored int64 as a number where one holds it",
  onDatabase(function* () {
    const things = yield* looseRepository({ data: Schema.Json, text: Bson.JsonText(Schema.Json) })
    yield* insert(
      "things",
      { _id: 1, data: { n: [5n] }, text: { n: 2n ** 40n } },
      { _id: 2, data: 2n ** 53n + 1n, text: {} }
    )
    expect(yield* things.findById(1)).toEqual({ id: 1, data: { n: [5] }, text: '{"n":1099511627776}' })
    yield* things.update(1, { "data.m": 1 })
    expect((yield* canonicalIn("things"))[0]?.data.n).toEqual([{ $numberLong: "5" }])
    yield* unreadable(things.findById(2))
  })
)

it.live(
  "untyped data is stored as it is, and paths reach into it",
  onDatabase(function* () {
    const things = yield* looseRepository({ data: Schema.Unknown })
    const hex = "6b289ce0735b82e72e2c4585"
    yield* things.create({ id: 1, data: { ref: hex, $gt: 1 } })
    yield* things.create({ id: 2, data: { ref: new ObjectId(hex) } })
    expect(yield* idsOf(things.find({ "data.ref": hex }))).toEqual([1])
    expect(yield* idsOf(things.find({ "data.ref": new ObjectId(hex) }))).toEqual([2])
    expect(yield* idsOf(things.find({ "data.ref": { $ne: null } }))).toEqual([])
    expect((yield* things.update(1, { "data.a.b": 2n })).data).toEqual({ ref: hex, $gt: 1, a: { b: 2n } })
  })
)

it.live(
  "an entry of a map with int64 keys is filtered, patched and removed by its key",
  onDatabase(function* () {
    const things = yield* looseRepository({ scores: Schema.ReadonlyMap(Schema.BigInt, Bson.Int64) })
    yield* things.create({
      id: 1,
      scores: new Map([
        [9007199254740993n, 1],
        [-1n, 2]
      ])
    })
    yield* things.update(1, { "scores.9007199254740993": Update.inc(1), "scores.-1": Update.unset, "scores.7": 3 })
    expectSame(
      (yield* things.findOne({ "scores.7": 3 })).scores,
      new Map([
        [9007199254740993n, 2],
        [7n, 3]
      ])
    )
    yield* refusal(things.update(1, { "scores.seven": 1 }))
  })
)

it.live(
  "a key that is stored twice makes a map unreadable, also when it is a struct",
  onDatabase(function* () {
    const Cell = Schema.Struct({ row: Schema.Int })
    const things = yield* looseRepository({
      scores: Schema.ReadonlyMap(Schema.Int, Schema.Int),
      cells: Schema.HashMap(Cell, Schema.Int)
    })
    yield* insert("things", {
      _id: 1,
      scores: { 1: 1 },
      cells: [
        { k: { row: 1 }, v: 1 },
        { k: { row: 1 }, v: 2 }
      ]
    })
    expect((yield* unreadable(things.findById(1))).issues[0]?.message).toMatch(/stored twice/)
  })
)

it.live(
  "record keys with dots, dollars and the names of Object's members are never read as paths",
  onDatabase(function* () {
    const things = yield* looseRepository({
      record: Schema.Record(Schema.String, Schema.Array(Schema.Struct({ n: Schema.Int }))),
      note: Schema.String
    })
    const record = Object.fromEntries(["a.b", "$x", "", "constructor", "__proto__"].map((key) => [key, [{ n: 1 }]]))
    yield* things.create({ id: 1, record, note: "" })
    expectSame((yield* things.update(1, { note: "x" })).record, record)
    expect((yield* refusal(things.update(1, { "record.$x": [] }))).message).toMatch(/"\$x" cannot be part of a path/)
    yield* things.modify(1, (thing: any) => ({ ...thing, record: { ...thing.record, "a.b": [] } }))
    expectSame((yield* things.findById(1)).record, { ...record, "a.b": [] })
  })
)

it.live(
  "pairs unfolded into the parent are filtered and patched there, and cannot take a field's key",
  onDatabase(function* () {
    const Pairs = Schema.Array(Schema.Tuple([Schema.String, Schema.Int])).pipe(Bson.pairs("document"))
    const things = yield* looseRepository({ name: Schema.String, counts: Bson.inline(Pairs) })
    yield* things.create({
      id: 1,
      name: "a",
      counts: [
        ["x", 1],
        ["y", 2]
      ]
    })
    expect(yield* storedIn("things")).toEqual([{ _id: 1, name: "a", x: 1, y: 2 }])
    yield* things.updateMany({ "counts.x": 1 }, { "counts.y": Update.inc(1) })
    expect((yield* things.findById(1)).counts).toEqual([
      ["x", 1],
      ["y", 3]
    ])
    yield* things.update(1, { counts: [["z", 1]] })
    for (const key of ["name", "_id", "_schema"]) {
      yield* refusal(things.update(1, { counts: [[key, 1]] }))
      yield* refusal(things.update(1, { [`counts.${key}`]: 1 }))
    }
    yield* refusal(
      things.update(1, {
        counts: [
          ["z", 1],
          ["z", 2]
        ]
      })
    )
    expect(yield* storedIn("things")).toEqual([{ _id: 1, name: "a", z: 1 }])
  })
)

it.live(
  "a field is left out when it is empty, null, its default or meets a predicate",
  onDatabase(function* () {
    const things = yield* looseRepository({
      tags: Schema.Array(Schema.String).pipe(Bson.omitted([])),
      note: Schema.NullOr(Schema.String).pipe(Bson.omitted(null)),
      size: Schema.Int.pipe(Bson.omitted(10)),
      memo: Schema.String.pipe(Bson.omitted("", (memo) => memo.trim() === ""))
    })
    const usual = { id: 1, tags: [], note: null, size: 10, memo: "" }
    expect(yield* things.create({ ...usual, memo: " " })).toEqual(usual)
    expect(yield* storedIn("things")).toEqual([{ _id: 1 }])
    expect(yield* things.findOne({ ...usual, size: Where.gt(9) })).toEqual(usual)
    yield* things.update(1, { tags: Update.push("a"), note: "n", size: Update.inc(1), memo: "m" })
    expect(yield* storedIn("things")).toEqual([{ _id: 1, tags: ["a"], note: "n", size: 11, memo: "m" }])
    yield* things.update(1, { tags: Update.pull("a"), note: null, size: Update.inc(-1), memo: "  " })
    expect(yield* storedIn("things")).toEqual([{ _id: 1 }])
  })
)

it.live(
  "a field that is left out can be sorted only if its usual value is its least",
  onDatabase(function* () {
    const Count = Schema.Int.check(Schema.isGreaterThanOrEqualTo(0))
    const things = yield* looseRepository({ count: Count.pipe(Bson.omitted(0)), size: Count.pipe(Bson.omitted(10)) })
    yield* things.create({ id: 1, count: 1, size: 10 })
    yield* things.create({ id: 2, count: 0, size: 1 })
    expect(yield* idsOf(things.find({}, { sort: { count: 1 } }))).toEqual([2, 1])
    expect((yield* refusal(things.find({}, { sort: { size: 1 } }))).message).toMatch(/not the least/)
  })
)

it.live(
  "a transient field is never stored, and no filter, patch or index can name it",
  onDatabase(function* () {
    const Session = Schema.Struct({ id, dirty: Schema.Boolean.pipe(Bson.transient(false)) })
    const sessions = yield* repositoryOf(Model.make(Session, { collection: "things" }))
    expect(yield* sessions.createMany([{ id: 1, dirty: true }, { id: 2 }])).toEqual([
      { id: 1, dirty: false },
      { id: 2, dirty: false }
    ])
    expect(yield* storedIn("things")).toEqual([{ _id: 1 }, { _id: 2 }])
    expect((yield* refusal(sessions.find({ dirty: true } as never))).message).toMatch(/never stored/)
    yield* refusal(sessions.update(1, { dirty: true } as never))
    expect(() => Model.make(Session, { collection: "things", indexes: [{ keys: { dirty: 1 } }] })).toThrow(
      /never stored/
    )
  })
)

class Place extends Schema.Class<Place>("Place")({
  id,
  city: Schema.String,
  country: Upper,
  key: Schema.String.pipe(
    Bson.computed((place: { city: string; country: string }) => `${place.country}/${place.city.toLowerCase()}`)
  )
}) {}
const Places = Model.make(Place, { collection: "places", indexes: [{ keys: { key: 1 }, unique: true }] })

it.live(
  "each write stores a computed field from the normalised values of the others",
  onDatabase(function* () {
    const places = yield* repositoryOf(Places)
    const key = Effect.map(storedIn("places"), ([first]) => first?.key)
    const oslo = yield* places.create({ id: 1, city: "Oslo", country: "no" })
    expectSame(oslo, new Place({ id: 1, city: "Oslo", country: "NO", key: "NO/oslo" }))
    expect(
      yield* Effect.flip(places.create(new Place({ id: 2, city: "OSLO", country: "NO", key: "ignored" })))
    ).toBeInstanceOf(Conflict)
    yield* places.updateMany({ key: "NO/oslo" }, { city: "Bergen" })
    expect(yield* key).toBe("NO/bergen")
    yield* places.save({ ...oslo, country: "se" })
    expect(yield* key).toBe("SE/oslo")
    expect((yield* refusal(places.update(1, { key: "x" } as never))).message).toMatch(/computed/)
    expect((yield* Model.validate(Places, { id: 3, city: "Rome", country: "it" })).key).toBe("IT/rome")
  })
)

it.live(
  "a computed field that is not stored yet is computed on read, also under a projection",
  onDatabase(function* () {
    const places = yield* repositoryOf(Places)
    yield* insert("places", { _id: 1, city: "Oslo", country: "NO" })
    expect((yield* places.findById(1)).key).toBe("NO/oslo")
    expect(yield* places.find({}, { select: ["key"] })).toEqual([{ id: 1, key: "NO/oslo" }])
  })
)

class Cipher extends Context.Service<Cipher, { readonly seal: (text: string) => Effect.Effect<string> }>()(
  "test/Cipher"
) {}
const Sealed = Schema.String.pipe(
  Schema.decodeTo(Schema.String, {
    decode: SchemaGetter.transformEffect((stored: string) =>
      Effect.as(Effect.sleep(1), stored.slice(stored.indexOf(":") + 1))
    ),
    encode: SchemaGetter.transformEffect((text: string) => Cipher.use(({ seal }) => seal(text)))
  })
)
const Vault = Model.make(Schema.Struct({ id, secret: Sealed, more: Schema.Array(Sealed), n: Schema.Int }), {
  collection: "vault"
})
const vaultWith = (seal: (text: string) => Effect.Effect<string>) =>
  repositoryOf(Vault, Layer.succeed(Cipher, { seal }))

it.live(
  "a transformation can wait and use a service of the repository's layer",
  onDatabase(function* () {
    const vault = yield* vaultWith((text) => Effect.as(Effect.sleep(1), `k:${text}`))
    const value = { id: 1, secret: "a", more: ["b", "c"], n: 0 }
    expect(yield* vault.create(value)).toEqual(value)
    expect(yield* vault.find({ secret: "a", more: Where.contains("c") })).toEqual([value])
    yield* vault.update(1, { secret: "d", more: Update.push("e") })
    yield* vault.modify(1, (found) => ({ ...found, more: found.more.slice(1) }))
    expect(yield* storedIn("vault")).toEqual([{ _id: 1, secret: "k:d", more: ["k:c", "k:e"], n: 0 }])
    yield* refusal(vault.find({ secret: Where.startsWith("d") }))
  })
)

it.live(
  "a value that is stored differently each time cannot be filtered on",
  onDatabase(function* () {
    let nonce = 0
    const vault = yield* vaultWith((text) => Effect.sync(() => `${nonce++}:${text}`))
    const value = yield* vault.create({ id: 1, secret: "a", more: [], n: 0 })
    expect(yield* vault.save({ ...value, n: 1 })).toEqual({ ...value, n: 1 })
    expect((yield* refusal(vault.deleteMany({ secret: Where.ne("a") }))).message).toMatch(/differently each time/)
  })
)

it.live(
  "an index on any form is made on its stored path, and a filter uses it",
  onDatabase(function* () {
    const fields = {
      price: Bson.Scaled(2).pipe(Bson.storedAs("p")),
      owner: Schema.OptionFromNullOr(Schema.Struct({ key: Bson.Uuid("javaLegacy").pipe(Bson.storedAs("k")) })),
      active: Schema.Boolean.pipe(Bson.orElse(true)),
      token: Schema.Redacted(Schema.String),
      extra: Bson.inline(Schema.Record(Schema.String, Schema.Int))
    }
    const filters = {
      price: decimal("1"),
      "owner.key": crypto.randomUUID(),
      active: true,
      token: Redacted.make("t"),
      "extra.n": 1
    }
    const things = yield* looseRepository(fields, {
      indexes: Object.keys(filters).map((path) => ({ keys: { [path]: 1 } }))
    })
    const indexes = yield* withDriver("things", (collection) => collection.indexes())
    expect(indexes.flatMap(({ key }) => Object.keys(key)).sort()).toEqual([
      "_id",
      "active",
      "n",
      "owner.k",
      "p",
      "token"
    ])
    for (const [path, value] of Object.entries(filters))
      expect(yield* things.explain({ [path]: value }), path).toMatchObject({
        indexes: [expect.any(String)],
        scansCollection: false
      })
  })
)
