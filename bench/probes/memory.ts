// Streams flat documents, and prints the peak resident size in MiB. It loads none of the other libraries.
import { Effect, Layer, Schema, Stream } from "effect"
import { Bson, Model, Mongo, Repository, Where } from "../../dist/node/index.js"

const [uri = "", collection = "", count = ""] = process.argv.slice(2)
const limit = Number(count)

const Flat = Schema.Struct({
  id: Model.id(Bson.ObjectId),
  name: Schema.NonEmptyString,
  age: Schema.Int,
  active: Schema.Boolean
})

class Flats extends Repository.Service<Flats>()("Flats", Model.make(Flat, { collection })) {}

const seen = await Flats.use((flats) => Stream.runCount(flats.stream(Where.all, { limit }))).pipe(
  Effect.provide(Layer.provide(Flats.layer, Mongo.layer({ uri }))),
  Effect.runPromise
)
if (seen !== limit) throw new Error(`Streamed ${seen} documents of ${limit}`)
console.log(String(process.resourceUsage().maxRSS / 1024))
