import { expect, it } from "@effect/vitest"
import { Migration } from "effect-mongo-repo"
import { discovered, loaded } from "../migration/discovery/support.ts"
import { onDatabase } from "../support/database.ts"

const measurements = (more) =>
  Array.from({ length: 12 }, (_, at) => ({ taken_at: new Date(Date.now() - at * 1000), ...more(at) }))

const seed = async (db) => {
  const timeseries = { timeField: "taken_at", metaField: "source_info", granularity: "minutes" }
  const readings = await db.createCollection("readings", { timeseries, expireAfterSeconds: 86_400 })
  await readings.insertMany(measurements((at) => ({ source_info: { room: `r${at % 2}` }, value: at / 2 })))
  await readings.createIndex({ "source_info.room": 1, taken_at: -1 })
  await db.createCollection("unused", { timeseries })
  const events = await db.createCollection("events", { timeseries: { timeField: "taken_at", metaField: "_t" } })
  await events.insertMany(measurements((at) => (at % 2 ? { _t: "Click", x: at } : { _t: "Key", key: "k" })))
  await (await db.createCollection("logs", { capped: true, size: 8192, max: 50 })).insertOne({ line: "a" })
  await db.createCollection("tails", { capped: true, size: 4096 })
}

it.live(
  "time series and capped collections are discovered by program names, and their models are in step",
  onDatabase(function* () {
    const { models: files, skipped, expectCode } = yield* discovered(seed)
    expect([files.map(({ collection }) => collection), skipped]).toEqual([
      ["events", "logs", "readings", "tails", "unused"],
      []
    ])
    const series = 'timeseries: { timeField: "takenAt", metaField: "sourceInfo", granularity: "minutes"'
    expectCode("readings", `${series}, expireAfterSeconds: 86400 }`)
    expectCode("unused", `${series} }`)
    expectCode("events", "Schema.Union", "timeseries: {")
    expectCode("logs", "capped: { size: 8192, max: 50 }")
    expectCode("tails", "capped: { size: 4096 }")

    const { models } = yield* loaded(files)
    expect(yield* Migration.plan(models, { dropExtras: true })).toMatchObject({ steps: [], obstacles: [] })
    expect((yield* Migration.check(models)).map(({ scanned, failed }) => scanned - failed)).toEqual([12, 1, 12, 0, 0])
  })
)
