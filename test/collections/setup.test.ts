import { expect, it } from "@effect/vitest"
import { Effect, Layer, Logger } from "effect"
import { Migration, Mongo, Repository } from "effect-mongo-repo"
import { inject } from "vitest"
import { indexNames, migrate, outline } from "../migration/support.ts"
import { onDatabase, repositoryOf } from "../support/database.ts"
import { command, failsWith, listed, major, reading, series, seriesOf, unsupported } from "./support.ts"

const withSeries = (settings, options = {}) => seriesOf({}, { timeseries: { ...series, ...settings }, ...options })
const cappedAt = (capped, options = {}) => seriesOf({}, { timeseries: undefined, capped, ...options })
const plain = (options = {}) => seriesOf({}, { timeseries: undefined, ...options })
const verifying = (model) => repositoryOf(model, Repository.layerSettings({ indexes: "verify" }))
const outOfStep = failsWith("OutOfStep")
const inStep = (model) =>
  Effect.map(Migration.plan([model], { dropExtras: true }), (plan) =>
    expect(plan).toMatchObject({ steps: [], extras: [], obstacles: [] })
  )
const YEARS = 1_000_000_000

for (const [how, create] of Object.entries({
  "layers that start together": (model) =>
    Effect.all(
      [1, 2, 3].map(() => repositoryOf(model)),
      { concurrency: 3 }
    ),
  "a plan": (model) => migrate([model])
})) {
  it.live(
    `a time series is created in stored names, with its collation and indexes, by ${how}`,
    onDatabase(function* () {
      const model = withSeries(
        { granularity: "minutes", expireAfterSeconds: YEARS },
        {
          collation: { locale: "en", strength: 2 },
          indexes: [{ keys: { "sensor.name": 1, at: -1 } }, { keys: { id: 1 } }, { keys: { sensor: 1, at: 1 } }]
        }
      )
      yield* outOfStep(verifying(model), /collection is missing/)
      yield* create(model)
      expect((yield* listed()).options).toMatchObject({
        timeseries: { timeField: "ts", metaField: "meta", granularity: "minutes" },
        expireAfterSeconds: YEARS,
        collation: { locale: "en" }
      })
      // On 7.0 and 8.0 the server's own index has no collation, so the declared one follows it as "meta_1_ts_1_2".
      expect((yield* indexNames("things")).slice(0, 3)).toEqual(["_id_1", "meta.n_1_ts_-1", "meta_1_ts_1"])
      yield* verifying(model)
      yield* inStep(model)
    })
  )

  it.live(
    `a capped collection is created by ${how}, and a size that the server rounds is in step`,
    onDatabase(function* () {
      const model = cappedAt({ size: 5000, max: 3 })
      yield* create(model)
      expect((yield* listed()).options).toMatchObject({ capped: true, max: 3 })
      yield* verifying(model)
      yield* inStep(model)
    })
  )
}

it.live(
  "a plan describes the kind by program names, and keeps the index that the server adds",
  onDatabase(function* () {
    const model = withSeries({ granularity: "hours" })
    const { steps } = yield* migrate([model])
    expect(steps.map(({ summary }) => summary)).toEqual([
      "Create the time series (time at, meta sensor, granularity hours)"
    ])
    yield* inStep(withSeries({}))
    yield* inStep(plain())
  })
)

it.live(
  "a collection of another kind is an obstacle, and stops the layer",
  onDatabase(function* () {
    const existing = {
      ordinary: {},
      capped: { capped: true, size: 4096 },
      series: { timeseries: { timeField: "ts" } },
      view: { viewOn: "ordinary" }
    }
    for (const [create, options] of Object.entries(existing)) yield* command({ create, ...options })
    for (const [model, words] of [
      [withSeries({}, { collection: "ordinary" }), /declares a time series, and the collection is an ordinary one/],
      [withSeries({}, { collection: "capped" }), /the collection is capped/],
      [withSeries({}, { collection: "view" }), /the collection is a view/],
      [withSeries({}, { collection: "series" }), /has the timeField "at" and no metaField/],
      [cappedAt({ size: 4096 }, { collection: "ordinary" }), /declares a capped collection/],
      [cappedAt({ size: 4096 }, { collection: "series" }), /the collection is a time series/]
    ]) {
      yield* outOfStep(repositoryOf(model), words)
      yield* outOfStep(migrate([model]), words)
    }
    const unique = plain({ collection: "series", indexes: [{ keys: { value: 1 }, unique: true }] })
    yield* outOfStep(migrate([unique]), /no unique or text index/)
    yield* unsupported(repositoryOf(unique), /no unique or text index/)
  })
)

it.live(
  "a collection that an insert made after the plan stops the plan",
  onDatabase(function* () {
    const plan = yield* Migration.plan([seriesOf()])
    yield* (yield* repositoryOf(plain())).create(reading("a", 1))
    yield* outOfStep(Migration.apply(plan), /an ordinary one/)
  })
)

it.live(
  "the models of one collection agree on its kind",
  onDatabase(function* () {
    yield* failsWith("Misconfigured")(Migration.plan([seriesOf(), cappedAt({ size: 4096 })]), /Make them agree/)
    yield* outOfStep(migrate([seriesOf(), plain({ validator: true })]), /no validator/)
    yield* migrate([plain(), seriesOf()])
    expect((yield* listed()).type).toBe("timeseries")
  })
)

it.live(
  "a plan changes the expiry and coarsens the granularity, and the layer only warns",
  onDatabase(function* () {
    yield* migrate([seriesOf()])
    const changed = withSeries({ granularity: "minutes", expireAfterSeconds: YEARS })
    const logs = []
    yield* Effect.provide(repositoryOf(changed), Logger.layer([Logger.make(({ message }) => logs.push(...message))]))
    expect(logs).toEqual([expect.stringContaining("granularity seconds"), expect.stringContaining("for good")])
    yield* outOfStep(verifying(changed), /mongo-repo migrate/)

    const { steps } = yield* migrate([changed])
    expect(steps.map(({ summary, reason }) => `${summary}. ${reason}`)).toEqual([
      "Change the granularity to minutes. The time series has the granularity seconds, and the model declares minutes",
      `Expire measurements after ${YEARS} s. The time series keeps measurements for good. The server will delete the older ones`
    ])
    yield* inStep(changed)
    yield* outOfStep(migrate([withSeries({ granularity: "seconds" })]), /only be made coarser/)
    yield* failsWith("Misconfigured")(migrate([withSeries({ expireAfterSeconds: 2 ** 31 - 1 })]), /since 1970/)
    yield* migrate([seriesOf()])
    expect((yield* listed()).options.expireAfterSeconds).toBeUndefined()
  })
)

it.live(
  "a plan resizes a capped collection, and says when that deletes documents",
  onDatabase(function* () {
    const first = yield* migrate([cappedAt({ size: 8192 }, { validator: true })])
    expect(outline(first)).toEqual(["CreateCollection", "SetValidator"])
    for (const [limits, deletes] of [
      [{ size: 8192, max: 2 }, true],
      [{ size: 10_000 }, false],
      [{ size: 4096 }, true]
    ]) {
      const model = cappedAt(limits, { validator: true })
      const { steps } = yield* migrate([model])
      expect(steps.map(({ reason }) => reason.includes("will delete"))).toEqual([deletes])
      yield* inStep(model)
    }
  })
)

it.live(
  "an index that only a newer server has is built there, and Unsupported before",
  onDatabase(function* () {
    const ttl = { keys: { at: 1 }, expireAfterSeconds: YEARS }
    for (const [model, since] of [
      [withSeries({}, { indexes: [{ ...ttl, where: { "sensor.name": "a" } }] }), 7],
      [cappedAt({ size: 4096 }, { collection: "capped", indexes: [ttl] }), 8]
    ]) {
      if ((yield* major) < since) yield* unsupported(repositoryOf(model), new RegExp(`MongoDB ${since}.0`))
      else yield* Effect.andThen(repositoryOf(model), inStep(model))
    }
  })
)

it.live(
  "a shard key of a time series gets its index",
  onDatabase(function* () {
    const model = withSeries({}, { shardKey: { "sensor.name": 1, at: 1 } })
    const things = yield* repositoryOf(model)
    expect(yield* indexNames("things")).toContain("meta.n_1_ts_1")
    yield* inStep(model)
    yield* unsupported(things.updateMany({ "sensor.name": "a" }, { "sensor.name": "b" }), /changes the shard key/)
  })
)

it.live(
  "a lazy layer creates the time series before its first insert, in each database",
  onDatabase(function* () {
    const { db, client } = yield* Mongo.Mongo
    const other = client.db(`${db.databaseName}_other`)
    yield* Effect.addFinalizer(() => Effect.promise(() => other.dropDatabase()))
    class Things extends Repository.Service<Things>()("test/Things", seriesOf()) {}
    const lazy = Mongo.layer({ uri: inject("mongoUri"), database: db.databaseName, connect: "lazy" })
    const create = Things.use((things) => things.create(reading("a", 1)))
    yield* Effect.provide(
      Effect.all([create, create, Mongo.withDatabase(other.databaseName)(create)], { concurrency: 3 }),
      Layer.provide(Things.layer, lazy)
    )
    expect((yield* listed()).type).toBe("timeseries")
    expect((yield* Effect.promise(() => other.listCollections({ name: "things" }).next())).type).toBe("timeseries")
  })
)
