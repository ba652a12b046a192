// How the time of one write grows with the number of values or keys in it.
import { type Effect, Layer, ManagedRuntime, Schema } from "effect"
import { Model, Mongo, Repository, Update, Where } from "../dist/node/index.js"
import { compareSizes } from "./growth.ts"
import type { Task } from "./tasks.ts"

const Tally = Schema.Struct({
  id: Model.id(Schema.Int),
  // The check makes a pull a checked write.
  seen: Schema.Array(Schema.Int).check(Schema.isMinLength(1)),
  counts: Schema.Record(Schema.String, Schema.Int)
})
class Tallies extends Repository.Service<Tallies>()("bench/Tallies", Model.make(Tally, { collection: "tallies" })) {}

type Write = (tallies: Tallies["Service"], stored: typeof Tally.Type, size: number) => Effect.Effect<unknown, unknown>

const numbers = (from: number, length: number): Array<number> => Array.from({ length }, (_, at) => from + at)

const keyed = <A>(from: number, length: number, prefix: string, value: A): Record<string, A> =>
  Object.fromEntries(numbers(from, length).map((n) => [`${prefix}k${n}`, value]))

const writes: Readonly<Record<string, Write>> = {
  "values added to a set": (tallies, { id }, size) =>
    tallies.update(id, { seen: Update.addToSet(...numbers(size / 2, size)) }),
  "values pulled": (tallies, { id }, size) => tallies.update(id, { seen: Update.pull(Where.in(numbers(1, size))) }),
  "new keys incremented": (tallies, { id }, size) =>
    tallies.update(id, keyed(size, size, "counts.", Update.inc(1)) as {}),
  "keys changed by save": (tallies, stored, size) => tallies.save({ ...stored, counts: keyed(0, size, "", 2) })
}

export const largePatches: ReadonlyArray<Task> = Object.entries(writes).map(([what, write]) => ({
  name: `scaling ${what}`,
  run: async ({ db, effort, size }) => {
    const runtime = ManagedRuntime.make(Layer.provide(Tallies.layer, Mongo.layerFromDb(db)))
    const tallies = await runtime.runPromise(Tallies)
    const entrants = [size(4000), 10 * size(4000)].map((each) => ({
      name: each.toLocaleString("en"),
      prepare: async () => {
        await db.collection("tallies").deleteMany({})
        const stored = await runtime.runPromise(
          tallies.create({ id: 1, seen: numbers(0, each), counts: keyed(0, each, "", 1) })
        )
        return async () => [await runtime.runPromise(write(tallies, stored, each))]
      }
    }))
    await compareSizes(what, entrants, effort)
    await runtime.dispose()
  }
}))
