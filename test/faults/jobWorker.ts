// A process that handles jobs in 16 fibers, and prints the number of each. With "stuck", some of its handlers never end.
import { Effect } from "effect"
import { numbers, outboxAt } from "./outbox.ts"

const [uri, mode] = process.argv.slice(2)

await Effect.gen(function* () {
  const queue = yield* numbers
  let stuck = mode === "stuck" ? 4 : 0
  const handle = (number: number) =>
    stuck-- > 0
      ? Effect.never
      : Effect.andThen(
          Effect.sleep(number % 7),
          Effect.sync(() => console.log(number))
        )
  console.log("ready")
  yield* Effect.replicateEffect(Effect.forever(Effect.ignore(queue.take(handle))), 16, { concurrency: "unbounded" })
}).pipe(
  // Were the test to die, the process would still end.
  Effect.timeout("15 minutes"),
  Effect.provide(outboxAt(uri as string)),
  Effect.runPromise
)
