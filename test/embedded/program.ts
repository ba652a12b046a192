// A user's program, which the tests run as a process of its own. Its argument says how it goes on once connected.
import { once } from "node:events"
import { Effect } from "effect"
import * as Mongo from "../../src/database/Mongo.ts"
import { Embedded } from "../../src/embedded/index.ts"

const program = Effect.gen(function* () {
  const { db } = yield* Mongo.Mongo
  const mode = process.argv[2]
  const interrupted = mode === "graceful" ? once(process, "SIGINT") : undefined
  yield* Effect.promise(() => db.collection("items").insertOne({}))
  console.log("ready")
  if (interrupted) {
    yield* Effect.promise(() => interrupted)
    yield* Effect.sleep("500 millis")
    console.log(`counted ${yield* Effect.promise(() => db.collection("items").countDocuments())}`)
  }
  if (mode === "exit") process.exit(3)
  if (mode === "wait") yield* Effect.never
})

await Effect.runPromise(
  program.pipe(
    Effect.provide(Embedded.layer()),
    Effect.catchTag("DatabaseError", ({ reason, message }) => Effect.sync(() => console.log(reason._tag, message)))
  )
)
