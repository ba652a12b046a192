import { Context, Effect, Schema } from "effect"
import {
  type Conflict,
  type DatabaseError,
  Model,
  type NotFound,
  type Repository,
  Transaction,
  Update,
  type Validation
} from "effect-mongo-repo"
import { failsWith, same } from "./support.ts"

const Account = Schema.Struct({ id: Model.id(Schema.String), balance: Schema.Int, ...Model.version })
const AccountModel = Model.make(Account, { collection: "accounts" })
declare const accounts: Repository.Repository<typeof AccountModel>
class Rates extends Context.Service<Rates, number>()("Rates") {}
type WriteError = Conflict | Validation | DatabaseError

const run = Transaction.run(Effect.andThen(Rates, Effect.fail("mine" as const)))
failsWith<"mine" | DatabaseError>()(run)
same<Effect.Services<typeof run>, Rates | Transaction.Transaction>()
failsWith<never>()(Transaction.afterCommit(Effect.fail("mine")))

const modified = accounts.modify("a", () => Effect.andThen(Rates, Effect.fail("mine" as const)))
failsWith<"mine" | NotFound | WriteError>()(modified)
same<Effect.Services<typeof modified>, Rates>()
// @ts-expect-error The function gives the whole value.
accounts.modify("a", () => ({ balance: 1 }))

// NotFound is the outcome of an input, never the failure of the call.
failsWith<WriteError>()(accounts.bulk([{ update: "a", patch: { balance: Update.inc(1) } }, { delete: "b" }]))
// @ts-expect-error The path is misspelt.
accounts.bulk([{ update: "a", patch: { balanse: 1 } }])
// @ts-expect-error The repository sets the version.
accounts.bulk([{ update: "a", patch: { version: 1 } }])
// @ts-expect-error An update needs its patch.
accounts.bulk([{ update: "a" }])

// @ts-expect-error An error of one's own is named when the unit is made.
Effect.flatMap(Transaction.unitOfWork(), (unit) => unit.add(Effect.fail("mine")))
const committed = Effect.flatMap(Transaction.unitOfWork<"mine">(), (unit) => unit.commit)
failsWith<"mine" | DatabaseError>()(committed)
