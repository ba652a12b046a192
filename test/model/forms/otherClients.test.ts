import { expect, it } from "@effect/vitest"
import { DateTime, Effect, Option, Schema, SchemaTransformation } from "effect"
import { Bson, Model, Update, Where } from "effect-mongo-repo"
import { BSON } from "mongodb"
import { onDatabase, repositoryOf } from "../../support/database.ts"
import { bytesIn, decimal, expectSame, fixture, fromCanonical, insert, unreadable } from "./support.ts"

const at = (text: string) => DateTime.makeUnsafe(text)

const ZERO_ID = "0".repeat(24)
const ZERO_TIME = at("0001-01-01T00:00:00Z")

/** Go stores a zero value where a field is unset. */
const noneIf = <A>(zero: A, isZero: (value: A) => boolean) =>
  SchemaTransformation.transform<Option.Option<A>, A>({
    decode: (value) => (isZero(value) ? Option.none() : Option.some(value)),
    encode: Option.getOrElse(() => zero)
  })

const User = Model.make(
  Schema.Struct({
    id: Model.id(Bson.ObjectId),
    ...Model.timestamps,
    ...Model.version,
    email: Schema.String,
    age: Bson.Int32,
    visits: Bson.Int64,
    score: Bson.Double,
    role: Schema.Literals(["user", "admin"]),
    tags: Schema.Array(Schema.String).pipe(Bson.orElse([])),
    address: Schema.Struct({ street: Schema.String, city: Schema.String }),
    profile: Bson.ObjectId.pipe(
      Schema.decodeTo(
        Schema.Option(Schema.String),
        noneIf(ZERO_ID, (id) => id === ZERO_ID)
      )
    ),
    lastLogin: Schema.DateTimeUtc.pipe(
      Schema.decodeTo(
        Schema.Option(Schema.DateTimeUtc),
        noneIf(ZERO_TIME, (time) => DateTime.Equivalence(time, ZERO_TIME))
      ),
      Bson.storedAs("last_login")
    )
  }),
  { collection: "goodm_users", undeclared: "refuse" }
)

const event = {
  id: Model.id(Bson.ObjectId),
  title: Schema.String,
  labels: Schema.optionalKey(Schema.ReadonlyMap(Schema.String, Schema.String)),
  lines: Schema.Array(Schema.Struct({ sku: Schema.String, qty: Schema.Int, id: Model.id(Bson.ObjectId) })),
  createdAt: Model.timestamps.createdAt.pipe(Bson.storedAs("createdAt")),
  updatedAt: Model.timestamps.updatedAt.pipe(Bson.storedAs("updatedAt")),
  ...Model.version
}
class Click extends Schema.Class<Click>("Click")({
  _tag: Schema.tag("Click").pipe(Bson.storedAs("__t")),
  ...event,
  url: Schema.String
}) {}
class Purchase extends Schema.Class<Purchase>("Purchase")({
  _tag: Schema.tag("Purchase").pipe(Bson.storedAs("__t")),
  ...event,
  total: Schema.BigDecimal
}) {}
const Event = Model.make(Schema.Union([Click, Purchase]), { collection: "mongoose_events", undeclared: "refuse" })

const valueFields = {
  id: Model.id(Bson.ObjectId),
  standard: Bson.Uuid(),
  csharp: Bson.Uuid("csharpLegacy"),
  java: Bson.Uuid("javaLegacy"),
  python: Bson.Uuid("pythonLegacy"),
  price: Schema.BigDecimal,
  big: Schema.BigInt,
  smallLong: Bson.Int64.pipe(Bson.storedAs("small_long")),
  wholeDouble: Bson.Double.pipe(Bson.storedAs("whole_double")),
  raw: Schema.Uint8Array,
  at: Schema.DateTimeUtc
}
const Values = Model.make(Schema.Struct(valueFields), { collection: "pymongo_values", undeclared: "refuse" })

const loaded = <M extends Model.Model>(model: M) =>
  Effect.andThen(
    insert(model.collection, ...fixture("other-clients")[model.collection].map(fromCanonical)),
    repositoryOf(model)
  )

/** The type and the bytes of each stored value, by dotted path, in their order. */
const elementsOf = (bytes: Buffer, start = 0, prefix = ""): Array<readonly [string, string]> =>
  [...BSON.onDemand.parseToElements(bytes, start)].flatMap(([type, name, nameLength, offset, length]) => {
    const path = prefix + bytes.toString("utf8", name, name + nameLength)
    return type === 3 || type === 4
      ? [[path, `${type}`] as const, ...elementsOf(bytes, offset, `${path}.`)]
      : [[path, `${type}:${bytes.toString("hex", offset, offset + length)}`] as const]
  })

/** The paths whose bytes a write changes, for each document. It must neither drop nor move any. */
const changedBy = Effect.fnUntraced(function* (collection: string, write: Effect.Effect<unknown, unknown>) {
  const before = (yield* bytesIn(collection)).map((bytes) => elementsOf(bytes))
  yield* write
  return (yield* bytesIn(collection)).map((bytes, index) => {
    const [old, now] = [new Map(before[index]), elementsOf(bytes)]
    expect(now.map(([path]) => path).filter((path) => old.has(path))).toEqual([...old.keys()])
    return now.filter(([path, value]) => old.get(path) !== value).map(([path]) => path)
  })
})

const [EMPTY, FULL] = ["6b289ce0735b82e72e2c4585", "6b289ce0735b82e72e2c4587"]
const [CLICK, PURCHASE] = ["6b289cec44bfa37f2e9ab012", "6b289cec44bfa37f2e9ab013"]
const [VALUES, UUID] = ["6b289ceb491e3e3854e59c8a", "0f8fad5b-d9cb-469f-a165-70867728950e"]

it.live(
  "goodm's documents read with their zero values as none, and filters agree",
  onDatabase(function* () {
    const users = yield* loaded(User)
    const millis = (time: number) => DateTime.makeUnsafe(time)
    expectSame(yield* users.find({}, { sort: { id: 1 } }), [
      {
        id: EMPTY,
        createdAt: millis(1797823712022),
        updatedAt: millis(1797823712022),
        version: 0,
        email: "empty@example.com",
        age: 0,
        visits: 0,
        score: 0,
        role: "user",
        tags: [],
        address: { street: "", city: "" },
        profile: Option.none(),
        lastLogin: Option.none()
      },
      {
        id: FULL,
        createdAt: millis(1797823712024),
        updatedAt: millis(1797823712025),
        version: 1,
        email: "full@example.com",
        age: 31,
        visits: 7,
        score: 4,
        role: "user",
        tags: ["a", "b"],
        address: { street: "1 Main St", city: "Oslo" },
        profile: Option.some("6b289ce0735b82e72e2c4586"),
        lastLogin: Option.some(at("2026-01-02T03:04:05Z"))
      }
    ])
    expect((yield* users.findOne({ tags: Where.size(0), profile: Option.none(), lastLogin: Option.none() })).id).toBe(
      EMPTY
    )
    expect((yield* users.findOne({ profile: Where.ne(Option.none()) })).id).toBe(FULL)
  })
)

it.live(
  "a write to a goodm document leaves the bytes of every other field",
  onDatabase(function* () {
    const users = yield* loaded(User)
    const changed = (write: Effect.Effect<unknown, unknown>) =>
      changedBy("goodm_users", Effect.andThen(Effect.sleep(2), write))
    expect(yield* changed(users.update(EMPTY, { email: "new@example.com" }))).toEqual([
      ["updated_at", "__v", "email"],
      []
    ])
    expect(yield* changed(users.modify(EMPTY, (user) => ({ ...user, age: 1 })))).toEqual([
      ["updated_at", "__v", "age"],
      []
    ])
    expect(yield* changed(users.update(FULL, { "address.city": "Rome" }))).toEqual([
      [],
      ["updated_at", "__v", "address.city"]
    ])
    expect(yield* changed(users.update(EMPTY, { tags: Update.push("x") }))).toEqual([
      ["updated_at", "__v", "tags", "tags.0"],
      []
    ])

    yield* users.update(FULL, { visits: Update.inc(1), score: Update.inc(1), age: Update.inc(1) })
    const types = new Map(elementsOf((yield* bytesIn("goodm_users"))[1] as Buffer))
    expect(["visits", "score", "age"].map((name) => types.get(name))).toEqual([
      "18:0800000000000000",
      "1:0000000000001440",
      "16:20000000"
    ])
  })
)

it.live(
  "Mongoose's discriminated documents read as their classes",
  onDatabase(function* () {
    const events = yield* loaded(Event)
    const times = (millis: number) => ({
      createdAt: DateTime.makeUnsafe(millis),
      updatedAt: DateTime.makeUnsafe(millis)
    })
    expectSame(yield* events.find({}, { sort: { id: 1 } }), [
      new Click({
        id: CLICK,
        title: "Clicked",
        labels: new Map([["source", "mail"]]),
        url: "/pricing",
        lines: [],
        ...times(1797823724432)
      }),
      new Purchase({
        id: PURCHASE,
        title: "Bought",
        lines: [{ sku: "A-1", qty: 2, id: "6b289cec44bfa37f2e9ab014" }],
        total: decimal("19.75"),
        ...times(1797823724463)
      })
    ])
    expect((yield* events.findOne({ "labels.source": "mail" })).id).toBe(CLICK)
    expect(
      (yield* events.findOne({ "lines.id": "6b289cec44bfa37f2e9ab014", total: Where.gt(decimal("9.5")) })).id
    ).toBe(PURCHASE)
  })
)

it.live(
  "a write to a Mongoose document leaves the bytes of every other field",
  onDatabase(function* () {
    const events = yield* loaded(Event)
    const changed = (write: Effect.Effect<unknown, unknown>) =>
      changedBy("mongoose_events", Effect.andThen(Effect.sleep(2), write))
    expect(yield* changed(events.update(CLICK, { url: "/" }))).toEqual([["url", "updatedAt", "__v"], []])
    expect(yield* changed(events.update(PURCHASE, { "lines.0.qty": 3 }))).toEqual([
      [],
      ["lines.0.qty", "updatedAt", "__v"]
    ])
    const more = events.modify(PURCHASE, (found) => ({
      ...found,
      lines: found.lines.map((line) => ({ ...line, qty: 4 }))
    }))
    expect(yield* changed(more)).toEqual([[], ["lines.0.qty", "updatedAt", "__v"]])
  })
)

it.live(
  "a new element of a Mongoose array gets an _id of its own",
  onDatabase(function* () {
    const events = yield* loaded(Event)
    const created = yield* events.create({ _tag: "Click", title: "", url: "/", lines: [{ sku: "B", qty: 1 }] })
    expect(created.lines[0]?.id).toMatch(/^[0-9a-f]{24}$/)
  })
)

it.live(
  "PyMongo's values read exactly, with one UUID in four layouts, and each finds the document",
  onDatabase(function* () {
    const values = yield* loaded(Values)
    const expected = {
      id: VALUES,
      standard: UUID,
      csharp: UUID,
      java: UUID,
      python: UUID,
      price: decimal("29.99"),
      big: 9007199254740993n,
      smallLong: 5,
      wholeDouble: 5,
      raw: new Uint8Array([0, 255]),
      at: at("1969-07-20T20:17:40Z")
    }
    expectSame(yield* values.findOne(expected), expected)
  })
)

it.live(
  "PyMongo's document is written again byte for byte, and a write leaves every other field",
  onDatabase(function* () {
    const values = yield* loaded(Values)
    const [original, value] = [yield* bytesIn("pymongo_values"), yield* values.findById(VALUES)]
    yield* values.delete(VALUES)
    yield* values.create(value)
    expect(yield* bytesIn("pymongo_values")).toEqual(original)
    expect(yield* changedBy("pymongo_values", values.update(VALUES, { price: decimal("30") }))).toEqual([["price"]])
    expect(yield* changedBy("pymongo_values", values.save({ ...value, price: decimal("30"), big: 1n }))).toEqual([
      ["big"]
    ])
  })
)

it.live(
  "a UUID of the wrong subtype is unreadable, never guessed",
  onDatabase(function* () {
    yield* loaded(Values)
    const swapped = Schema.Struct({
      ...valueFields,
      standard: Bson.Uuid("pythonLegacy"),
      python: Bson.Uuid(),
      raw: Bson.Uuid()
    })
    const values = yield* repositoryOf(Model.make(swapped, { collection: "pymongo_values" }))
    const { id, issues } = yield* unreadable(values.findById(VALUES))
    expect(id).toBe(VALUES)
    expect(issues.map(({ path, message }) => `${path}: ${message}`)).toEqual([
      "standard: Expected binary subtype 3 for a stored uuid (pythonLegacy), found subtype 4",
      "python: Expected binary subtype 4 for a stored uuid, found subtype 3",
      "raw: Expected binary subtype 4 for a stored uuid, found subtype 0"
    ])
  })
)
