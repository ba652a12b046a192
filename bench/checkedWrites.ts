// A checked `updateMany` beside a `bulk` of the same patches.
import { type Effect, Layer, ManagedRuntime, Schema } from "effect"
import { Model, Mongo, Repository, Update, Where } from "../dist/node/index.js"
import { race, type Timing, verdict } from "./measure.ts"
import type { Task } from "./tasks.ts"

// The check across fields makes every patch a checked write.
const Stock = Schema.Struct({ id: Model.id(Schema.Int), held: Schema.Int, total: Schema.Int, ...Model.version }).check(
  Schema.makeFilter(({ held, total }) => held <= total)
)
class Stocks extends Repository.Service<Stocks>()("bench/Stocks", Model.make(Stock, { collection: "stocks" })) {}

// `updateMany` also reads every document once beforehand.
const LIMIT = 2

export const checkedUpdateMany: Task = {
  name: "checked updateMany",
  run: async ({ db, effort, size }) => {
    const runtime = ManagedRuntime.make(Layer.provide(Stocks.layer, Mongo.layerFromDb(db)))
    const stocks = await runtime.runPromise(Stocks)
    const ids = Array.from({ length: size(10_000) }, (_, id) => id)
    await runtime.runPromise(stocks.createMany(ids.map((id) => ({ id, held: 0, total: 0 }))))
    const patch = { total: Update.inc(1) }
    const writes: Readonly<Record<string, Effect.Effect<unknown, unknown>>> = {
      bulk: stocks.bulk(ids.map((id) => ({ update: id, patch }))),
      updateMany: stocks.updateMany(Where.all, patch)
    }
    const entrants = Object.entries(writes).map(([name, write]) => ({
      name,
      prepare: async () => async () => [await runtime.runPromise(write)]
    }))
    const timings = await race(entrants, effort)
    const [bulk, many] = timings as [Timing, Timing]
    const ratio = many.median / bulk.median
    console.log(`\nchecked updateMany (${ids.length.toLocaleString("en")} documents)`)
    console.log(`  ${timings.map(({ name, median }) => `${name}: ${median.toFixed(1)} ms`).join(", ")}`)
    console.log(`  ${ratio.toFixed(2)}× bulk  at most ${LIMIT}×: ${verdict(ratio, LIMIT)}`)
    await db.dropCollection("stocks")
    await runtime.dispose()
  }
}
