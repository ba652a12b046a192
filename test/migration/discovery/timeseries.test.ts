import { expect, it } from "@effect/vitest"
import { Migration } from "effect-mongo-repo"
import { checkLines } from "../../../src/cli/reports.ts"
import { onDatabase } from "../../support/database.ts"
import { discovered, loaded } from "./support.ts"

it.live(
  "discovery and check say that measurements without an _id cannot be read, and learn from them all the same",
  onDatabase(function* () {
    const { models, of, expectCode } = yield* discovered(async (db) => {
      const readings = await db.createCollection("readings", { timeseries: { timeField: "at" } })
      await readings.insertOne({ at: new Date(0) })
      await db.command({ insert: "readings", documents: [{ at: new Date(1) }, { at: new Date(2), on: true }] })
    })
    expect(of("readings").notes).toEqual(["No model can read a document without an _id, and 2 have none"])
    expectCode("readings", "on: Schema.optionalKey(Schema.Boolean)")

    const [report] = yield* Migration.check((yield* loaded(models)).models)
    expect(checkLines(report!)).toEqual([
      "readings: 3 documents, 2 unreadable",
      "  2 documents lack `id`: a model needs an id, so insert such measurements again with an `_id`, or read them with the driver"
    ])
  })
)

it.live(
  "a time series of several variants is declared, whichever of them have the meta field",
  onDatabase(function* () {
    const metas = { differing: [{ host: "a" }, "b"], partial: ["a", undefined], absent: [undefined, undefined] }
    const { models, expectCode } = yield* discovered(async (db) => {
      for (const [name, values] of Object.entries(metas)) {
        const events = await db.createCollection(name, { timeseries: { timeField: "at", metaField: "source" } })
        await events.insertMany(
          values.map((source, n) => ({ at: new Date(n), __t: `V${n}`, ...(source && { source }) }))
        )
      }
    })
    for (const name of Object.keys(metas)) expectCode(name, "Schema.Union", 'timeField: "at", metaField: "source"')

    const found = (yield* loaded(models)).models
    expect((yield* Migration.check(found)).map(({ scanned, failed }) => [scanned, failed])).toEqual(
      Array(3).fill([2, 0])
    )
    expect(yield* Migration.plan(found)).toMatchObject({ steps: [], extras: [], obstacles: [] })
  })
)
