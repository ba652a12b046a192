import { expect, it } from "@effect/vitest"
import { Effect, Option, Schema, Stream } from "effect"
import { Bson, type DatabaseError, Model, Update, Where } from "effect-mongo-repo"
import { Double, MinKey, Timestamp } from "mongodb"
import { onDatabase, repositoryOf, storedIn } from "../../support/database.ts"
import { bytesIn, canonicalIn, id, idsOf, insert, looseRepository, refusal, unreadable } from "./support.ts"

const Address = Schema.Struct({ city: Schema.String })
const theirs = { whole: new Double(1), long: 1n, at: new Timestamp({ t: 1, i: 2 }), min: new MinKey() }

it.live(
  "undeclared fields are ignored by reads and kept by writes, at any depth",
  onDatabase(function* () {
    const things = yield* looseRepository({
      address: Schema.NullOr(Address),
      list: Schema.Array(Address),
      map: Schema.ReadonlyMap(Schema.String, Address)
    })
    const oslo = { city: "Oslo", theirs }
    yield* insert("things", { _id: 1, theirs, address: oslo, list: [oslo], map: { k: oslo } })
    const [{ theirs: kept }] = (yield* canonicalIn("things")) as [any]
    expect((yield* things.findById(1)).address).toEqual({ city: "Oslo" })
    yield* things.update(1, {
      address: { city: "Rome" },
      "list.0": { city: "Rome" },
      map: new Map([["k", { city: "Rome" }]])
    })
    yield* things.modify(1, (thing: any) => ({ ...thing, list: [{ city: "Bern" }, ...thing.list] }))
    const rome = { city: "Rome", theirs: kept }
    expect(yield* canonicalIn("things")).toEqual([
      { _id: { $numberInt: "1" }, theirs: kept, address: rome, list: [{ city: "Bern" }, rome], map: { k: rome } }
    ])
  })
)

it.live(
  "undeclared fields can be gathered in an extras field",
  onDatabase(function* () {
    const things = yield* looseRepository(
      { name: Schema.String, extras: Bson.inline(Schema.Record(Schema.String, Schema.Unknown)) },
      { upgrades: [(doc) => doc] }
    )
    yield* insert("things", { _id: 1, _schema: 1, name: "a", colour: "red", whole: new Double(1) })
    const found = yield* things.findOne({ "extras.colour": "red" })
    expect(found.extras).toEqual({ colour: "red", whole: 1 })
    yield* things.save({ ...found, extras: { whole: 1, size: "L" } })
    expect(yield* canonicalIn("things")).toEqual([
      { _id: { $numberInt: "1" }, _schema: { $numberInt: "1" }, name: "a", whole: { $numberDouble: "1.0" }, size: "L" }
    ])
    expect(yield* things.find({}, { select: ["extras"] })).toEqual([{ id: 1, extras: { whole: 1, size: "L" } }])
  })
)

it.live(
  "undeclared fields can be refused, at any depth",
  onDatabase(function* () {
    const things = yield* looseRepository({ list: Schema.Array(Address) }, { undeclared: "refuse" })
    yield* insert("things", { _id: 1, top: 1, list: [{ city: "Oslo", zip: 1 }] })
    expect((yield* unreadable(things.findById(1))).issues.map(({ path }) => path)).toEqual([
      ["list", 0, "zip"],
      ["top"]
    ])
  })
)

const gaps = {
  "Bson.orElse": [Schema.Boolean.pipe(Bson.orElse(true)), true, false, [1, 2, 3]],
  "a decoding default": [
    Schema.NullOr(Schema.Boolean).pipe(Schema.withDecodingDefault(Effect.succeed(true))),
    true,
    false,
    [1, 3]
  ],
  "an Option": [Schema.OptionFromOptionalNullOr(Schema.Boolean), Option.none(), Option.some(false), [1, 2]]
} as const
for (const [name, [flag, usual, other, ids]] of Object.entries(gaps)) {
  it.live(
    `with ${name}, filters on missing and null fields agree with reads`,
    onDatabase(function* () {
      const things = yield* looseRepository({
        flag,
        sub: Schema.Struct({ flag }),
        list: Schema.Array(Schema.Struct({ flag }))
      })
      const stored = [{}, { flag: null }, { flag: true }, { flag: false }]
      yield* insert("things", ...stored.map((part, at) => ({ _id: at + 1, ...part, sub: part, list: [part] })))
      const all = yield* things.find({}, { sort: { id: 1 } })
      expect(ids.map((id) => all[id - 1].flag)).toEqual(ids.map(() => usual))
      const matching = (where: object) => idsOf(things.find(where, { sort: { id: 1 } }))
      for (const path of ["flag", "sub.flag", "list.flag", "list.0.flag"]) {
        expect(yield* matching({ [path]: usual }), path).toEqual(ids)
        expect(yield* matching({ [path]: Where.in([usual, other]) }), path).toEqual([...ids, 4])
        expect(yield* matching({ [path]: Where.ne(usual) }), path).toEqual(
          [1, 2, 3, 4].filter((id) => !ids.includes(id as never))
        )
      }
      expect(yield* matching({ sub: { flag: usual } })).toEqual(ids)
      expect(yield* matching({ "list.1.flag": usual })).toEqual([])
    })
  )
}

it.live(
  "ranges, arithmetic and distinct start from the default of a missing field",
  onDatabase(function* () {
    const things = yield* looseRepository({ n: Schema.Int.pipe(Bson.orElse(10)) })
    yield* insert("things", { _id: 1 }, { _id: 2, n: null }, { _id: 3, n: 1 })
    expect(yield* things.count({ n: Where.gt(5) })).toBe(2)
    expect(yield* things.count({ n: Where.lt(5) })).toBe(1)
    expect((yield* things.distinct("n")).sort()).toEqual([1, 10])
    yield* things.updateMany(Where.all, { n: Update.inc(1) })
    expect((yield* storedIn("things")).map(({ n }) => n)).toEqual([11, 11, 2])
  })
)

it.live(
  "a null in an array is not taken for a null array, nor an empty element for an empty array",
  onDatabase(function* () {
    const Cells = Schema.Array(Schema.NullOr(Schema.Int))
    const things = yield* looseRepository({
      a: Cells.pipe(Bson.orElse([])),
      b: Schema.NullOr(Cells),
      c: Schema.Array(Cells)
    })
    yield* insert("things", { _id: 1, a: null, b: null, c: [] }, { _id: 2, a: [null], b: [null], c: [[]] })
    for (const where of [{ a: [] }, { b: null }, { c: [] }]) expect(yield* idsOf(things.find(where))).toEqual([1])
    expect(yield* idsOf(things.find({ "b.0": null }))).toEqual([2])
  })
)

it.live(
  "no two reads share a default, and a default must fit its schema",
  onDatabase(function* () {
    const things = yield* looseRepository({ tags: Schema.mutable(Schema.Array(Schema.String)).pipe(Bson.orElse([])) })
    yield* insert("things", { _id: 1 }, { _id: 2 })
    yield* things.modify(1, (thing: any) => {
      thing.tags.push("a")
      return thing
    })
    expect(yield* things.find({}, { sort: { id: 1 } })).toEqual([
      { id: 1, tags: ["a"] },
      { id: 2, tags: [] }
    ])
    const name = Schema.NonEmptyString.pipe(Bson.orElse(""))
    expect(() => Model.make(Schema.Struct({ id, name }), { collection: "things" })).toThrow(/its schema refuses/)
  })
)

const Order = Model.make(
  Schema.Struct({ id, note: Schema.String, lines: Bson.lenient(Schema.Array(Schema.Struct({ qty: Schema.Int }))) }),
  { collection: "orders" }
)
const collecting = () => {
  const reasons: Array<unknown> = []
  return { reasons, onUnreadable: (error: DatabaseError) => Effect.sync(() => reasons.push(error.reason)) }
}

it.live(
  "one bad document fails a read with its id and issues, and no stored value",
  onDatabase(function* () {
    const orders = yield* repositoryOf(Order)
    yield* insert("orders", { _id: 1, note: "", lines: [] }, { _id: 2, note: ["secret"] })
    const reason = yield* unreadable(orders.find())
    expect(reason).toMatchObject({
      id: 2,
      issues: [
        { path: ["note"], message: "Expected a stored string, found array" },
        { path: ["lines"], message: "Missing key" }
      ]
    })
    expect(JSON.stringify(reason)).not.toMatch(/secret/)
  })
)

it.live(
  "on request, find, stream and page skip a bad document and report it",
  onDatabase(function* () {
    const orders = yield* repositoryOf(Order)
    yield* insert("orders", ...[1, 2, 3, 4].map((_id) => ({ _id, note: _id === 2 ? 0 : "", lines: [] })))
    const { reasons, onUnreadable } = collecting()
    const options = { onUnreadable, sort: { id: 1 } } as const
    expect(yield* idsOf(orders.find({}, options))).toEqual([1, 3, 4])
    expect(yield* idsOf(Stream.runCollect(orders.stream({}, options)))).toEqual([1, 3, 4])
    const first = yield* orders.page({}, { ...options, limit: 2 })
    const second = yield* orders.page({}, { ...options, limit: 2, after: first.next })
    expect([...first.items, ...second.items].map(({ id }) => id)).toEqual([1, 3, 4])
    expect(reasons).toMatchObject([{ id: 2 }, { id: 2 }, { id: 2 }])
  })
)

it.live(
  "a lenient array leaves out a bad element and reports it, and no write drops it",
  onDatabase(function* () {
    const orders = yield* repositoryOf(Order)
    yield* insert("orders", { _id: 1, note: "", lines: [{ qty: "two" }, { qty: 1 }] })
    const { reasons, onUnreadable } = collecting()
    const order = { id: 1, note: "", lines: [{ qty: 1 }] }
    expect(yield* orders.find({}, { onUnreadable })).toEqual([order])
    expect(reasons).toMatchObject([{ _tag: "Unreadable", id: 1, issues: [{ path: ["lines", 0, "qty"] }] }])

    const before = yield* bytesIn("orders")
    const dropping = [
      orders.update(1, { lines: [] }),
      orders.update(1, { "lines.0.qty": 5 }),
      orders.update(1, { lines: Update.pull({ qty: 1 }) }),
      orders.updateMany(Where.all, { lines: [{ qty: 3 }] }),
      orders.save({ ...order, lines: [] })
    ]
    for (const write of dropping)
      expect((yield* refusal<unknown, unknown, never>(write)).message).toMatch(/would drop an array element/)
    expect(yield* bytesIn("orders")).toEqual(before)

    yield* orders.update(1, { note: "a" })
    yield* orders.save({ ...order, note: "b" })
    expect(yield* storedIn("orders")).toEqual([{ _id: 1, note: "b", lines: [{ qty: "two" }, { qty: 1 }] }])

    const mended = yield* orders.update(1, Update.raw({ $set: { "lines.0.qty": 2 } }))
    expect(mended.lines).toEqual([{ qty: 2 }, { qty: 1 }])
  })
)
