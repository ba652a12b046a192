import { expect, it } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { Bson, Migration, Model, Where } from "effect-mongo-repo"
import { Rest } from "effect-mongo-repo/rest"
import { onDatabase } from "../support/database.ts"
import { failsWith, fields, series, seriesOf } from "./support.ts"

const capped = (limits, more = {}) => ({ timeseries: undefined, capped: limits, ...more })
const changed = (settings) => ({ timeseries: { ...series, ...settings } })

it.each([
  [{}, { timeseries: true }, /is like/],
  [{}, changed({ timeField: "ts" }), /by its program name/],
  [{}, changed({ metaField: "sensor.name" }), /top-level field/],
  [{}, changed({ timeField: "value" }), /stored as a date/],
  [{ at: Schema.optionalKey(Schema.Date) }, {}, /cannot be optional or null/],
  [{ at: Schema.OptionFromNullOr(Schema.Date) }, {}, /cannot be optional or null/],
  [{}, changed({ metaField: "at" }), /cannot be the timeField/],
  [{}, changed({ metaField: "id" }), /The id cannot be the metaField/],
  [Model.version, changed({ metaField: "version" }), /which the repository sets/],
  [{}, changed({ granularity: "days" }), /"seconds", "minutes" or "hours"/],
  [{}, changed({ expireAfterSeconds: 1.5 }), /whole number/],
  [{}, changed({ expiresAfter: 1 }), /no option of a time series/],
  [{}, { validator: true }, /no validator/],
  [Model.softDelete, {}, /cannot have soft delete/],
  [{}, { shardKey: { value: 1 } }, /shard key of a time series/],
  [{}, { shardKey: { at: 1, "sensor.name": 1 } }, /shard key of a time series/],
  [{}, { capped: { size: 1 } }, /cannot be both/],
  [{}, capped(true), /is like/],
  [{}, capped({ max: 5 }), /"size" is a whole number/],
  [{}, capped({ size: 4096, max: 0 }), /"max" is a whole number/],
  [{}, capped({ size: 4096, maximum: 5 }), /no option of a capped collection/],
  [{}, capped({ size: 4096 }, { shardKey: { id: 1 } }), /cannot be sharded/]
])("Model.make says why a declaration cannot work (%#)", (more, options, words) => {
  expect(() => seriesOf(more, options)).toThrow(words)
})

it("every variant of a time series has the time under one stored name", () => {
  const variant = (tag, at) => Schema.TaggedStruct(tag, { ...fields, at })
  const union = Schema.Union([variant("A", Schema.Date), variant("B", Schema.Date.pipe(Bson.storedAs("t")))])
  expect(() => Model.make(union, { collection: "things", timeseries: series })).toThrow(/Every variant needs/)
})

it("a REST API of a time series offers neither replace nor patch", () => {
  expect(() => Rest.group("things", seriesOf())).toThrow(/time series/)
  expect(Object.keys(Rest.group("things", seriesOf(), { operations: ["list", "create"] }).endpoints)).toHaveLength(2)
})

it.live(
  "an index that a time series cannot have is Misconfigured",
  onDatabase(function* () {
    for (const [index, words] of [
      [{ keys: { "sensor.name": 1 }, unique: true }, /no unique index/],
      [{ keys: { "sensor.name": "text" } }, /no text index/],
      [{ keys: { value: 1 }, sparse: true }, /only the metaField/],
      [{ keys: { value: "hashed" } }, /only the metaField/],
      [{ keys: { "$**": 1 } }, /only the metaField/],
      [{ keys: { list: 1 } }, /an array only in the metaField/],
      [{ keys: { at: 1 }, expireAfterSeconds: 5 }, /set expireAfterSeconds in the option/],
      [{ keys: { at: 1 }, expireAfterSeconds: 5, where: { value: Where.gt(1) } }, /a where on its metaField/]
    ]) {
      const model = seriesOf({ list: Schema.Array(Schema.Int) }, { indexes: [index] })
      yield* failsWith("Misconfigured")(Effect.asVoid(Migration.plan([model])), words)
    }
  })
)
