// Node runs this in the tellers' processes too, where the package's name would lead to the build.
import { Duration, Effect, Layer, Schedule, Schema } from "effect"
import { Bson, Model, Mongo, Repository, Transaction, Update } from "../../src/index.ts"

const Account = Schema.Struct({
  id: Model.id(Schema.Int),
  balance: Schema.Int.check(Schema.isGreaterThanOrEqualTo(0)),
  ...Model.version
})

const Transfer = Schema.Struct({ number: Schema.Int, from: Schema.Int, to: Schema.Int, amount: Schema.Int })
export type Transfer = typeof Transfer.Type

// The ledger has generated ids and no unique index, so that a transfer made twice would show twice.
const Entry = Schema.Struct({ id: Model.id(Bson.ObjectId), ...Transfer.fields })

export class Accounts extends Repository.Service<Accounts>()(
  "faults/Accounts",
  Model.make(Account, { collection: "accounts" })
) {}
export class Ledger extends Repository.Service<Ledger>()(
  "faults/Ledger",
  Model.make(Entry, { collection: "ledger" })
) {}

// 64 fibers contend for 20 accounts, and share their cores with three servers: short waits would spend those on reruns.
const retry = Schedule.forever.pipe(
  Schedule.modifyDelay(({ attempt }) =>
    Effect.sync(() => Duration.millis(Math.random() * Math.min(250 * 2 ** attempt, 4000)))
  ),
  Schedule.upTo({ duration: "120 seconds" })
)

export const bankAt = (uri: string, appName: string) =>
  Layer.mergeAll(
    Accounts.layer,
    Ledger.layer,
    Visits.layer,
    Transaction.layer({ retry, writeConcern: { w: "majority" } })
  ).pipe(Layer.provideMerge(Mongo.layer({ uri, database: "bank", appName })))

/** The credit comes first, so that an overdraft has something to roll back. Transfers take turns among three ways to write. */
export const transfer = Effect.fnUntraced(function* (order: Transfer) {
  const accounts = yield* Accounts
  const move = (id: number, amount: number): Effect.Effect<unknown, unknown> => {
    if (order.number % 3 === 0) return accounts.update(id, { balance: Update.inc(amount) })
    if (order.number % 3 === 1)
      return accounts.modify(id, (account) => ({ ...account, balance: account.balance + amount }))
    return Effect.flatMap(accounts.findById(id), (account) =>
      accounts.save({ ...account, balance: account.balance + amount })
    )
  }
  yield* move(order.to, order.amount)
  yield* (yield* Ledger).create(order)
  yield* move(order.from, -order.amount)
})

/** What a teller says of each transfer. `end` is `Done` or an error's tag. */
export interface Receipt {
  readonly number: number
  readonly end: string
  readonly runs: number
  readonly afterCommit: number
}

// Outside any transaction, where concurrent creates share an insert. A visit that was stored twice would show twice.
export class Visits extends Repository.Service<Visits>()(
  "faults/Visits",
  Model.make(Schema.Struct({ id: Model.id(Bson.ObjectId), number: Schema.Int }), {
    collection: "visits",
    writeConcern: { w: "majority" }
  })
) {}

/** Creates visits in bursts until `isOver`, and gives how each ended. */
export const recordVisits = Effect.fnUntraced(function* (isOver: () => boolean) {
  const visits = yield* Visits
  const ends: Array<string> = []
  const visit = Effect.suspend(() => {
    const number = ends.push("Pending") - 1
    return Effect.map(Effect.result(visits.create({ number })), (result) => {
      ends[number] = result._tag === "Success" ? "Done" : String(Reflect.get(result.failure, "reason")?._tag)
    })
  })
  const burst = Effect.replicateEffect(visit, 8, { concurrency: "unbounded", discard: true })
  const caller = Effect.repeat(Effect.andThen(burst, Effect.sleep("20 millis")), { until: isOver })
  yield* Effect.replicateEffect(caller, 3, { concurrency: "unbounded", discard: true })
  return ends
})
