import { expect } from "@effect/vitest"
import { DateTime, Effect, Schema } from "effect"
import { Bson, Model, Mongo } from "effect-mongo-repo"
import { repositoryOf } from "../support/database.ts"

export const command = (body) => Mongo.Mongo.use(({ db }) => Effect.promise(() => db.command(body)))

/** The server's major version. */
export const major = Effect.map(command({ buildInfo: 1 }), ({ versionArray }) => versionArray[0])

/** How the server lists a collection. */
export const listed = (name = "things") =>
  Effect.map(command({ listCollections: 1, filter: { name } }), ({ cursor }) => cursor.firstBatch[0])

export const Sensor = Schema.Struct({
  name: Schema.String.pipe(Bson.storedAs("n")),
  floor: Schema.Int.check(Schema.isGreaterThanOrEqualTo(0)),
  tags: Schema.Array(Schema.String)
})

export const fields = {
  id: Model.id(Bson.ObjectId),
  at: Schema.DateTimeUtc.pipe(Bson.storedAs("ts")),
  sensor: Sensor.pipe(Bson.storedAs("meta")),
  value: Schema.Finite
}

export const series = { timeField: "at", metaField: "sensor" }

/** A time series in the collection "things". */
export const seriesOf = (more = {}, options = {}) =>
  Model.make(Schema.Struct({ ...fields, ...more }), { collection: "things", timeseries: series, ...options })

export const START = Date.UTC(2024, 0, 1)
export const minute = (count) => DateTime.makeUnsafe(START + count * 60_000)

export const reading = (name, value, floor = 1) => ({ at: minute(value), sensor: { name, floor, tags: [] }, value })

/** A repository with the values 0 to 5, the even ones from the sensor "a" and the odd ones from "b". */
export const filled = (model = seriesOf(), layer?) =>
  Effect.tap(repositoryOf(model, layer), (things) =>
    things.createMany([0, 1, 2, 3, 4, 5].map((value) => reading(value % 2 ? "b" : "a", value)))
  )

export const valuesIn = (things, where = {}) =>
  Effect.map(things.find(where, { sort: { value: 1 } }), (rows) => rows.map(({ value }) => value))

export const failsWith = (tag) => (effect, words) =>
  Effect.map(Effect.flip(effect), (error) => {
    expect(error.message).toMatch(words)
    expect(error.reason?._tag ?? error._tag).toBe(tag)
  })

export const unsupported = failsWith("Unsupported")
