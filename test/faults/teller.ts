// A process that makes transfers in 32 fibers: it reads one order a line, and prints one receipt a line.
import { createInterface } from "node:readline"
import { Effect, Stream } from "effect"
import { Transaction } from "../../src/index.ts"
import { bankAt, type Receipt, type Transfer, transfer } from "./bank.ts"

const FIBERS = 32

const serve = Effect.fnUntraced(function* (line: string) {
  const order: Transfer = JSON.parse(line)
  const counts = { runs: 0, afterCommit: 0 }
  const body = Effect.gen(function* () {
    counts.runs++
    yield* Transaction.afterCommit(Effect.sync(() => counts.afterCommit++))
    yield* transfer(order)
  })
  const end = yield* Effect.match(Transaction.run(body), {
    onSuccess: () => "Done",
    onFailure: (error) => {
      const { _tag, reason } = error as { _tag: string; reason?: { _tag: string } }
      return reason?._tag ?? _tag
    }
  })
  console.log(JSON.stringify({ number: order.number, end, ...counts } satisfies Receipt))
})

const orders = Stream.suspend(() => Stream.fromAsyncIterable(createInterface({ input: process.stdin }), String))

await orders.pipe(
  Stream.mapEffect(serve, { concurrency: FIBERS, unordered: true }),
  Stream.runDrain,
  // Were the test to die, the process would still end.
  Effect.timeout("20 minutes"),
  Effect.provide(bankAt(process.argv[2] as string, "teller")),
  Effect.runPromise
)
