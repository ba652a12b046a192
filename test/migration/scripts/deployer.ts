// A process that runs three scripts once its standard input has ended, and prints the names of those that it ran.
// With "hang" or "hang-in-transaction", it stops for good in the middle of the second.
import { text } from "node:stream/consumers"
import { Effect, Logger, Schema } from "effect"
import { Migration, Model, Mongo, Repository, Update } from "../../../src/index.ts"

const [uri = "", database, mode] = process.argv.slice(2)

const CounterModel = Model.make(Schema.Struct({ id: Model.id(Schema.String), runs: Schema.Int }), {
  collection: "counters"
})
class Counters extends Repository.Service<Counters>()("Counters", CounterModel) {}

const count = (id: string) => Counters.use((counters) => counters.update(id, { runs: Update.inc(1) }))
const say = (line: string) => Effect.sync(() => console.log(line))
const hangs = mode?.startsWith("hang") === true

const scripts = [
  Migration.script("a", count("a")),
  Migration.script(
    "b",
    Effect.andThen(count("b"), hangs ? Effect.andThen(say("hanging"), Effect.never) : Effect.void),
    {
      transaction: mode !== "hang"
    }
  ),
  Migration.script("c", count("c"))
]

await Effect.gen(function* () {
  yield* say("ready")
  yield* Effect.promise(() => text(process.stdin))
  const ran = yield* Migration.run(scripts)
  const seen = yield* Counters.use((counters) => counters.count({ runs: 1 }))
  yield* say(JSON.stringify({ ran, seen }))
}).pipe(
  // Were the test to die, the process would still end.
  Effect.timeout("2 minutes"),
  Effect.provide(Counters.layer),
  Effect.provide([Mongo.layer({ uri, database }), Logger.layer([])]),
  Effect.runPromise
)
