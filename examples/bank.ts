import { Console, Effect, Layer, Schema } from "effect"
import {
  Bson,
  type Conflict,
  type DatabaseError,
  Model,
  type NotFound,
  Repository,
  Transaction,
  Update,
  type Validation,
  Where
} from "effect-mongo-repo"
import { scratchDatabase } from "./scratchDatabase.ts"

const AccountId = Bson.ObjectId.pipe(Schema.brand("AccountId"))
type AccountId = typeof AccountId.Type

class Account extends Schema.Class<Account>("Account")({
  id: Model.id(AccountId),
  email: Model.immutable(Schema.String),
  name: Schema.NonEmptyString.pipe(Bson.storedAs("full_name")),
  balance: Schema.Int.check(Schema.isGreaterThanOrEqualTo(0)).pipe(Schema.withConstructorDefault(Effect.succeed(0))),
  ...Model.timestamps,
  ...Model.version
}) {}

const AccountModel = Model.make(Account, {
  collection: "accounts",
  indexes: [{ keys: { email: 1 }, unique: true }]
})

class Accounts extends Repository.Service<Accounts>()("bank/Accounts", AccountModel) {}

const transfer = Effect.fn("transfer")(function* (from: AccountId, to: AccountId, amount: number) {
  const accounts = yield* Accounts
  yield* accounts.update(to, { balance: Update.inc(amount) })
  yield* accounts.update(from, { balance: Update.inc(-amount) })
}, Transaction.run)

const showBalances = Effect.gen(function* () {
  const accounts = yield* Accounts
  const all = yield* accounts.find({ balance: Where.gte(0) }, { sort: { name: 1 } })
  yield* Console.log(`  Balances: ${all.map(({ name, balance }) => `${name} ${balance}`).join(", ")}`)
})

const program = Effect.gen(function* () {
  const accounts = yield* Accounts
  yield* Console.log("Open two accounts")
  const ada = yield* accounts.create({ email: "ada@example.com", name: "Ada", balance: 100 })
  const bob = yield* accounts.create({ email: "bob@example.com", name: "Bob" })
  yield* showBalances

  yield* Console.log("Transfer 30 from Ada to Bob")
  yield* transfer(ada.id, bob.id, 30)
  yield* showBalances

  yield* Console.log("Transfer 500: Bob is credited, Ada would be overdrawn, and all is rolled back")
  yield* transfer(ada.id, bob.id, 500).pipe(
    Effect.catchTag("Validation", (error) => Console.log(`  Validation: ${error.message}`))
  )
  yield* showBalances

  yield* Console.log("Make three mistakes, and match each by its tag")
  const mistakes: ReadonlyArray<Effect.Effect<Account, NotFound | Conflict | Validation | DatabaseError>> = [
    Effect.andThen(accounts.delete(bob.id), accounts.findById(bob.id)),
    accounts.create({ email: "ada@example.com", name: "Another Ada" }),
    accounts.create({ email: "eve@example.com", name: "", balance: -1 })
  ]
  for (const mistake of mistakes) {
    yield* Effect.catchTags(mistake, {
      NotFound: (error) => Console.log(`  NotFound: ${error.message}`),
      Conflict: (error) => Console.log(`  Conflict (${error.reason._tag}): ${error.message}`),
      Validation: (error) => Console.log(`  Validation: ${error.message}`)
    })
  }
})

const AppLayer = Layer.mergeAll(Accounts.layer, Transaction.layer()).pipe(Layer.provide(scratchDatabase("bank")))

await Effect.runPromise(Effect.provide(program, AppLayer))
