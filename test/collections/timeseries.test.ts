import { describe, expect, it } from "@effect/vitest"
import { BigDecimal, Effect, Schema, Stream } from "effect"
import {
  Bson,
  Hooks,
  Middleware,
  Migration,
  Model,
  Pipeline,
  Tenancy,
  Transaction,
  Update,
  Where
} from "effect-mongo-repo"
import { Factory } from "effect-mongo-repo/testing"
import { Decimal128, ObjectId } from "mongodb"
import { insert } from "../migration/support.ts"
import { commandsOf, onDatabase, repositoryOf, withDriver } from "../support/database.ts"
import { exceptOnShards } from "../support/deployment.ts"
import { allPages } from "../support/things.ts"
import {
  failsWith,
  fields,
  filled,
  major,
  minute,
  reading,
  START,
  series,
  seriesOf,
  unsupported,
  valuesIn
} from "./support.ts"

const invalid = failsWith("Validation")
const ofA = { "sensor.name": "a" }
const stored = (meta, more = {}) => ({ _id: new ObjectId(), ts: new Date(START), meta, value: 9, ...more })
const floors = (things) =>
  Effect.map(things.find({}, { sort: { value: 1 } }), (rows) => rows.map(({ sensor }) => sensor.floor))

describe("reading and creating", () => {
  it.live(
    "every kind of read gives what was created",
    onDatabase(function* () {
      const model = seriesOf()
      const things = yield* filled(model)
      const made = yield* things.create(reading("c", 6))
      expect(yield* things.findById(made.id)).toEqual(made)
      expect(yield* things.findByIds([made.id])).toEqual([made])
      expect(yield* valuesIn(things, { at: Where.gte(minute(4)) })).toEqual([4, 5, 6])
      expect(yield* valuesIn(things, { sensor: made.sensor })).toEqual([6])
      expect([yield* things.count(ofA), yield* things.estimatedCount()]).toEqual([3, 7])
      expect((yield* things.distinct("sensor.name")).toSorted()).toEqual(["a", "b", "c"])
      expect(yield* Stream.runCount(things.stream({}))).toBe(7)
      const paged = yield* allPages(things, {}, { sort: { at: -1 }, limit: 3 })
      expect(paged.map(({ value }) => value)).toEqual([6, 5, 4, 3, 2, 1, 0])
      expect(yield* things.aggregate(Pipeline.from(model).match(ofA).count())).toEqual([{ count: 3 }])
      expect(yield* Transaction.run(things.count())).toBe(7)
      const search = Where.text("a")
      for (const effect of [things.find(search), things.aggregate(Pipeline.from(model).match(search))])
        yield* unsupported(effect, /no text search/)
    })
  )

  it.live(
    "concurrent creates share an insert, and one that the server refuses fails alone",
    onDatabase(function* () {
      const things = yield* repositoryOf(seriesOf({ value: Schema.Unknown }))
      yield* withDriver("things", (collection) => collection.createIndex({ value: 1 }))
      const inputs = [0, 1, 2, [3], 4, 5].map((value) => ({ ...reading("a", 0), value }))
      const results = []
      const sent = yield* commandsOf(
        Effect.forEach(
          inputs,
          (input, at) => Effect.map(Effect.result(things.create(input)), (result) => (results[at] = result)),
          { concurrency: "unbounded" }
        )
      )
      expect(sent.some(({ command }) => command.documents?.length > 1)).toBe(true)
      expect(results.map(({ failure }) => failure?.message)).toEqual(
        inputs.map((_, at) => (at === 3 ? expect.stringContaining("cannot hold an array") : undefined))
      )
      expect((yield* things.find({})).map(({ value }) => value).toSorted()).toEqual([0, 1, 2, 4, 5])
      expect(yield* things.count()).toBe(5)
    })
  )

  it.live(
    "createMany and bulk say exactly which measurements were stored",
    onDatabase(function* () {
      const things = yield* repositoryOf(seriesOf({ more: Schema.Unknown }))
      yield* withDriver("things", (collection) => collection.createIndex({ more: 1 }))
      const inputs = (name) => [0, 1, 2].map((value) => ({ ...reading(name, value), more: value === 1 ? [1] : 1 }))
      const { batch } = yield* Effect.flip(things.createMany(inputs("a")))
      expect([batch.index, batch.stored.length, yield* valuesIn(things, ofA)]).toEqual([1, 1, [0]])
      const outcomes = yield* things.bulk(
        inputs("b").map((create) => ({ create })),
        { ordered: false }
      )
      expect(outcomes.map(({ _tag }) => _tag)).toEqual(["Done", "Failed", "Done"])
      expect(yield* valuesIn(things, { "sensor.name": "b" })).toEqual([0, 2])
    })
  )

  it.live(
    "a measurement that no bucket can hold is refused before its batch is sent",
    onDatabase(function* () {
      const things = yield* repositoryOf(seriesOf({ text: Schema.String }))
      const sized = (mebibytes) => ({ ...reading("a", 1), text: "x".repeat(mebibytes * 2 ** 20) })
      yield* invalid(things.create(sized(6)), /at most 5 MiB/)
      yield* invalid(things.createMany([sized(0), sized(6)]), /at most 5 MiB/)
      expect((yield* things.bulk([{ create: sized(6) }]))[0].error.message).toMatch(/at most 5 MiB/)
      yield* things.create(sized(4.99))
      expect(yield* things.count()).toBe(1)
    })
  )

  it.live(
    "an id can repeat, on every route",
    onDatabase(function* () {
      const things = yield* repositoryOf(seriesOf())
      const input = { ...reading("a", 1), id: new ObjectId().toHexString() }
      yield* Effect.all([things.create(input), things.create(input)], { concurrency: 2 })
      yield* things.createMany([input, input])
      yield* things.bulk([{ create: input }, { create: input }])
      expect(yield* things.count({ id: input.id })).toBe(6)
      expect(yield* things.findByIds([input.id])).toEqual([input])
    })
  )

  it.live(
    "a factory's inputs are stored and read back, and createdAt can be the time",
    onDatabase(function* () {
      for (const model of [
        seriesOf(),
        seriesOf(Model.timestamps, { collection: "stamped", timeseries: { timeField: "createdAt" } })
      ]) {
        const things = yield* repositoryOf(model)
        const made = yield* things.createMany(yield* Factory.make(model).inputs(20))
        expect(yield* things.find({}, { sort: { id: 1 } })).toEqual(made)
      }
    })
  )

  it.live(
    "Where.near tests the distance under a sort, and cannot give the nearest first",
    onDatabase(function* () {
      const place = Schema.Tuple([Schema.Finite, Schema.Finite])
      const things = yield* repositoryOf(seriesOf({ place }, { indexes: [{ keys: { place: "2dsphere" } }] }))
      yield* things.createMany([0, 50].map((value) => ({ ...reading("a", value), place: [value, 0] })))
      const near = { place: Where.near([0, 0], 1000) }
      expect(yield* valuesIn(things, near)).toEqual([0])
      yield* unsupported(things.find(near), /nearest first/)
      yield* unsupported(things.page({ ...near, ...ofA }), /nearest first/)
    })
  )
})

describe("updateMany", () => {
  for (const [how, model] of [
    ["declares", seriesOf()],
    ["does not declare", seriesOf({}, { timeseries: undefined })]
  ]) {
    it.live(
      `changes the meta field and keeps what is undeclared in it, by a model that ${how} the time series`,
      onDatabase(function* () {
        yield* filled()
        yield* insert("things", stored({ n: "a", floor: 1, tags: [], unknown: true }))
        const things = yield* repositoryOf(model)
        const patch = { "sensor.floor": Update.inc(2), "sensor.tags": Update.push("x") }
        expect(yield* things.updateMany(ofA, patch)).toEqual({ matched: 4, modified: 4 })
        yield* things.updateMany({ "sensor.tags": "x" }, { "sensor.tags": Update.elements("x", "y") })
        expect(yield* valuesIn(things, { sensor: { name: "a", floor: 3, tags: ["y"] } })).toEqual([0, 2, 4, 9])
        const sensor = { name: "$c", floor: 0, tags: [] }
        yield* things.updateMany({ sensor: { name: "a", floor: 3, tags: ["y"] } }, { sensor })
        expect((yield* withDriver("things", (all) => all.findOne({ value: 9 }))).meta).toEqual({
          n: "$c",
          floor: 0,
          tags: [],
          unknown: true
        })
        yield* things.updateMany(Where.all, Update.raw({ $inc: { "meta.floor": 1 } }))
        expect(yield* floors(things)).toEqual([1, 2, 1, 2, 1, 2, 1])
      })
    )
  }

  it.live(
    "writes nothing if the patch would break a rule in one measurement",
    onDatabase(function* () {
      const things = yield* filled()
      yield* things.create(reading("c", 6, 0))
      yield* invalid(things.updateMany(Where.all, { "sensor.floor": Update.inc(-1) }), /greater than or equal to 0/)
      expect(yield* floors(things)).toEqual([1, 1, 1, 1, 1, 1, 0])
    })
  )

  it.live(
    "holds a rule against concurrent updates",
    onDatabase(function* () {
      const things = yield* repositoryOf(seriesOf())
      yield* things.create(reading("a", 0, 3))
      const lower = Effect.result(things.updateMany(ofA, { "sensor.floor": Update.inc(-1) }))
      const results = yield* Effect.all(Array(8).fill(lower), { concurrency: "unbounded" })
      expect(results.filter(({ success }) => success?.modified === 1)).toHaveLength(3)
      expect(yield* floors(things)).toEqual([0])
    })
  )

  it.live(
    "says what it cannot do, and an empty filter or patch is as on any collection",
    onDatabase(function* () {
      const model = seriesOf()
      const things = yield* filled(model)
      const move = { "sensor.floor": 2 }
      const doubled = Update.compute(model, (row) => row.multiply(row.field("sensor.floor"), 2))
      yield* unsupported(things.updateMany(ofA, { value: 1 }), /only its metaField "sensor", and not "value"/)
      yield* unsupported(things.updateMany(ofA, Update.raw({ $set: { ts: 1 } })), /and not "at"/)
      yield* unsupported(things.updateMany({ at: Where.lt(minute(2)) }, move), /the filter has "at"/)
      yield* unsupported(things.updateMany(ofA, { "sensor.floor": doubled }), /one plain update command/)
      const hooked = yield* repositoryOf(model, Hooks.layer(model, { afterUpdate: () => Effect.void }))
      yield* unsupported(hooked.updateMany(ofA, move), /update hook/)
      const ruled = Schema.Struct(fields).check(Schema.makeFilter(({ sensor, value }) => sensor.floor < value + 2))
      const checked = yield* repositoryOf(Model.make(ruled, { collection: "things", timeseries: series }))
      yield* unsupported(checked.updateMany(ofA, move), /a rule that the server cannot hold/)
      yield* invalid(things.updateMany({}, move), /Where.all/)
      expect(yield* things.updateMany({ "sensor.name": Where.in([]) }, move)).toEqual({ matched: 0, modified: 0 })
      expect(yield* things.updateMany(ofA, {})).toEqual({ matched: 3, modified: 0 })
      expect(yield* floors(things)).toEqual([1, 1, 1, 1, 1, 1])
    })
  )

  it.live(
    "refuses a patch whose result only a rewrite could make sure of",
    onDatabase(function* () {
      const sensor = Schema.Struct({
        price: Schema.BigDecimal,
        place: Schema.optionalKey(Schema.Struct({ room: Schema.String })),
        floor: Schema.Int.pipe(Bson.orElse(5))
      })
      const things = yield* repositoryOf(seriesOf({ sensor }))
      yield* insert("things", { ts: new Date(START), value: 0, sensor: { price: Decimal128.fromString("1") } })
      const patching = (patch) => things.updateMany(Where.all, patch)
      for (const patch of [{ "sensor.price": Update.inc(BigDecimal.make(1n, 0)) }, { "sensor.place": { room: "a" } }])
        yield* unsupported(patching(patch), /one plain update command/)
      yield* unsupported(patching({ "sensor.floor": Update.inc(1) }), /lacks the value/)
      expect(yield* floors(things)).toEqual([5])
    })
  )

  it.live(
    "never leaves a version or updatedAt behind unasked",
    onDatabase(function* () {
      const move = { "sensor.floor": 2 }
      const things = yield* filled(seriesOf(Model.timestamps))
      yield* unsupported(things.updateMany(ofA, move), /Pass timestamps: false/)
      expect((yield* things.updateMany(ofA, move, { timestamps: false })).modified).toBe(3)
      yield* unsupported((yield* repositoryOf(seriesOf(Model.version))).updateMany(ofA, move), /Model.version/)
    })
  )

  it.live(
    "works on a union whose variants share the meta field",
    onDatabase(function* () {
      const union = Schema.Union(["A", "B"].map((tag) => Schema.TaggedStruct(tag, fields)))
      const things = yield* repositoryOf(Model.make(union, { collection: "things", timeseries: series }))
      yield* things.createMany(["A", "B"].map((_tag, value) => ({ _tag, ...reading("a", value) })))
      yield* things.updateMany(ofA, { "sensor.floor": Update.inc(1) })
      yield* unsupported(things.variant("A").updateMany(ofA, { "sensor.floor": 0 }), /the filter has "_tag"/)
      expect(yield* floors(things)).toEqual([2, 2])
    })
  )
})

describe("deletes", () => {
  it.live(
    "go by the meta field on every server, and by any filter from 7.0 on",
    onDatabase(function* () {
      const things = yield* filled()
      expect(yield* things.deleteMany({ "sensor.name": Where.in([]) })).toBe(0)
      expect(yield* things.deleteMany(ofA)).toBe(3)
      const { id } = yield* things.findOne({ value: 1 })
      const others = [things.delete(id), things.deleteOne({ value: 3 }), things.deleteMany({ at: Where.gt(minute(4)) })]
      const recent = (yield* major) >= 7
      for (const effect of others) yield* recent ? effect : unsupported(effect, /Before MongoDB 7.0/)
      expect(yield* valuesIn(things)).toEqual(recent ? [] : [1, 3, 5])
      const made = yield* things.create(reading("c", 7))
      expect((yield* things.bulk([{ delete: made.id }]))[0]._tag).toBe(recent ? "Done" : "Failed")
    })
  )

  it.live(
    "are refused where they would have to read first",
    onDatabase(function* () {
      const model = seriesOf()
      const things = yield* filled(model)
      yield* unsupported(things.deleteOne(ofA, { sort: { at: 1 } }), /first in an order/)
      yield* unsupported(things.deleteOne(ofA, { returning: "before" }), /give back/)
      const hooked = yield* repositoryOf(model, Hooks.layer(model, { beforeDelete: () => Effect.void }))
      for (const effect of [hooked.deleteMany(ofA), hooked.deleteOne(ofA)]) yield* unsupported(effect, /delete hook/)
      expect(yield* things.count()).toBe(6)
    })
  )
})

for (const [how, model] of [
  ["declares", seriesOf()],
  ["does not declare", seriesOf({}, { timeseries: undefined })]
]) {
  it.live(
    `single updates, watch and writes in a transaction are Unsupported for a model that ${how} the time series`,
    exceptOnShards(
      "mongos refuses a single update with an internal error that names no cause",
      onDatabase(function* () {
        yield* filled()
        const things = yield* repositoryOf(model)
        const one = yield* things.findOne({ value: 0 })
        const patch = { "sensor.floor": 2 }
        const changed = { ...one, value: 7 }
        for (const effect of [
          things.update(one.id, patch),
          things.update(one.id, patch, { returning: "nothing" }),
          things.updateOne(ofA, patch),
          things.upsert(ofA, { create: reading("a", 7), update: patch }),
          things.save(changed),
          things.modify(one.id, () => changed),
          Effect.flatMap(things.bulk([{ update: one.id, patch }]), ([{ error }]) => Effect.fail(error)),
          Effect.flatMap(things.saveMany([changed]), ([{ error }]) => Effect.fail(error))
        ])
          yield* unsupported(effect, /time series/)
        yield* unsupported(things.watch({}), /no change stream|is a view|is a time series/)
        for (const write of [things.create(reading("a", 7)), things.deleteMany(ofA)])
          yield* unsupported(Transaction.run(write), /time series cannot be written in a transaction/)
        expect(yield* valuesIn(things, { "sensor.floor": 1 })).toEqual([0, 1, 2, 3, 4, 5])
      })
    )
  )
}

it.live(
  "a refused write leaves its transaction usable, and can follow the commit",
  onDatabase(function* () {
    const things = yield* filled()
    const others = yield* repositoryOf(seriesOf({}, { collection: "others", timeseries: undefined }))
    yield* Transaction.run(
      Effect.gen(function* () {
        yield* others.create(reading("a", 1))
        yield* unsupported(things.create(reading("a", 6)), /transaction/)
        yield* Transaction.afterCommit(things.create(reading("a", 7)))
      })
    )
    expect([yield* others.count(), yield* valuesIn(things, ofA)]).toEqual([1, [0, 2, 4, 7]])
  })
)

it.live(
  "a tenant's scope is never dropped to make a write fit",
  onDatabase(function* () {
    const tenant = Model.tenant(Schema.String)
    const as = (model, name) => filled(model, Middleware.layer(Tenancy.byField(Effect.succeed(name))))
    const beside = seriesOf({ tenant })
    const [mine, theirs] = [yield* as(beside, "me"), yield* as(beside, "you")]
    yield* unsupported(mine.updateMany(ofA, { "sensor.floor": 2 }), /with the tenant's scope/)
    if ((yield* major) >= 7) expect(yield* mine.deleteMany(ofA)).toBe(3)
    else yield* unsupported(mine.deleteMany(ofA), /scope/)
    expect(yield* floors(theirs)).toEqual([1, 1, 1, 1, 1, 1])

    const asMeta = seriesOf(
      { tenant },
      {
        collection: "tenants",
        timeseries: { timeField: "at", metaField: "tenant" },
        collation: { locale: "en", strength: 2 }
      }
    )
    const [lower, upper] = [yield* as(asMeta, "me"), yield* as(asMeta, "ME")]
    expect([yield* lower.deleteMany(Where.all), yield* upper.count()]).toEqual([6, 6])
  })
)

it.live(
  "older measurements are upgraded on read and never rewritten, and a newer release's are not patched",
  onDatabase(function* () {
    yield* filled()
    const model = seriesOf({ unit: Schema.String }, { upgrades: [(old) => ({ ...old, unit: "C" })] })
    const things = yield* repositoryOf(model)
    yield* things.create({ ...reading("c", 6), unit: "F" })
    expect((yield* things.findOne({ value: 0 })).unit).toBe("C")
    expect(yield* Migration.backfill([model])).toMatchObject([{ upgraded: 0, skipped: 6, failed: 0 }])
    expect(yield* Migration.drift([model])).toMatchObject([{ scanned: 7, findings: [] }])
    expect(yield* Migration.check([model])).toMatchObject([{ scanned: 7, failed: 0 }])

    const [ofC, move] = [{ "sensor.name": "c" }, { "sensor.floor": 2 }]
    yield* unsupported(things.updateMany(ofA, move), /of an older form/)
    yield* failsWith("Unreadable")((yield* repositoryOf(seriesOf())).updateMany(ofC, move), /newer/)
    expect((yield* things.updateMany(ofC, move)).modified).toBe(1)
  })
)
