import { Schema } from "effect"
import { Bson, Model } from "effect-mongo-repo"

const fields = {
  id: Model.id(Bson.ObjectId),
  at: Schema.DateTimeUtc.pipe(Bson.storedAs("ts")),
  sensor: Schema.Struct({ name: Schema.String })
}
const Reading = Schema.Struct(fields)
class Sample extends Schema.Class<Sample>("Sample")(fields) {}
const Either = Schema.Union([
  Schema.TaggedStruct("A", { ...fields, onlyInA: Schema.Date }),
  Schema.TaggedStruct("B", fields)
])
const collection = "readings"

export const series = Model.make(Reading, {
  collection,
  timeseries: { timeField: "at", metaField: "sensor", granularity: "minutes", expireAfterSeconds: 60 }
})
export const ofClass = Model.make(Sample, { collection, timeseries: { timeField: "at", metaField: undefined } })
export const ofUnion = Model.make(Either, { collection, timeseries: { timeField: "at", metaField: "_tag" } })
export const capped = Model.make(Reading, { collection, capped: { size: 4096, max: 10 } })
export const declared: string | undefined = series.options.timeseries?.timeField

// @ts-expect-error the time field goes by its program name
Model.make(Reading, { collection, timeseries: { timeField: "ts" } })
// @ts-expect-error a time series has a time field
Model.make(Reading, { collection, timeseries: { metaField: "sensor" } })
// @ts-expect-error the meta field is at the top
Model.make(Reading, { collection, timeseries: { timeField: "at", metaField: "sensor.name" } })
// @ts-expect-error every variant has the time field
Model.make(Either, { collection, timeseries: { timeField: "onlyInA" } })
// @ts-expect-error there are three granularities
Model.make(Reading, { collection, timeseries: { timeField: "at", granularity: "days" } })
// @ts-expect-error a cap has a size
Model.make(Reading, { collection, capped: { max: 10 } })
// @ts-expect-error and is not a flag
Model.make(Reading, { collection, capped: true })
