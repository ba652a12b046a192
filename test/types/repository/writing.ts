import { Effect, Record, Schema } from "effect"
import {
  type DatabaseError,
  Model,
  type NotFound,
  type Repository,
  Update,
  type Validation,
  Where
} from "effect-mongo-repo"
import { failsWith, same } from "../support.ts"

class User extends Schema.Class<User>("User")({
  id: Model.id(Schema.Int),
  email: Schema.String,
  visits: Schema.Int,
  ...Model.timestamps
}) {}
const UserModel = Model.make(User, { collection: "users" })
type Users = Repository.Repository<typeof UserModel>
declare const users: Users

const gives =
  <Expected>() =>
  <A, E, R>(_effect: Effect.Effect<A, E, R>, ..._: Parameters<typeof same<A, Expected>>): void =>
    undefined

const visit = { visits: Update.inc(1) }
const create = { id: 1, email: "a", visits: 0 }
const change = { create, update: visit }
const Brief = Schema.Struct({ email: Schema.String })
type Email = { readonly id: number; readonly email: string }

// The options type the result.
gives<User>()(users.update(1, visit))
gives<User>()(users.update(1, visit, { version: 1, timestamps: false }))
gives<User>()(users.update(1, visit, { returning: "before" }))
gives<void>()(users.update(1, visit, { returning: "nothing" }))
gives<Email>()(users.update(1, visit, { select: ["email"] }))
gives<typeof Brief.Type>()(users.updateOne({ id: 1 }, visit, { select: Brief, sort: { id: 1 }, hint: { email: 1 } }))
gives<User>()(users.upsert({ id: 1 }, change, { collation: { locale: "en" }, maxTimeMS: 5 }))
gives<User | undefined>()(users.upsert({ id: 1 }, change, { returning: "before" }))
gives<{ readonly value: Email; readonly created: boolean }>()(
  users.upsert({ id: 1 }, change, { returning: "outcome", select: ["email"] })
)
gives<void>()(users.delete(1))
gives<void>()(users.deleteOne({ id: 1 }, { sort: { id: 1 } }))
gives<User>()(users.delete(1, { returning: "before" }))
gives<Email>()(users.deleteOne({ id: 1 }, { returning: "before", select: ["email"] }))
declare const either: "after" | "nothing"
// biome-ignore lint/suspicious/noConfusingVoidType: the success type of an Effect
gives<User | void>()(users.update(1, visit, { returning: either }))
failsWith<NotFound | DatabaseError>()(users.delete(1))
failsWith<NotFound | Validation | DatabaseError>()(users.delete(1, { returning: "before" }))
users.updateMany(Where.all, visit, { timestamps: false, hint: "email_1" })
users.bulk([
  { upsert: { email: "a" }, create, update: visit, collation: { locale: "en" } },
  { upsert: Where.or({ email: "a" }, { id: 1 }), create, update: {} },
  { update: 1, patch: visit, timestamps: false }
])

// @ts-expect-error Type '"outcome"' is not assignable to type '"after" | "before" | "nothing" | undefined'
users.update(1, visit, { returning: "outcome" })
// @ts-expect-error Type '"emial"' is not assignable to a path. Did you mean '"email"'?
users.update(1, visit, { select: ["emial"] })
// @ts-expect-error select needs a value to narrow
users.update(1, visit, { returning: "nothing", select: ["email"] })
// @ts-expect-error select needs a value to narrow
users.delete(1, { select: ["email"] })
// @ts-expect-error Type '"after"' is not assignable to type '"before" | "nothing" | undefined'
users.delete(1, { returning: "after" })
// @ts-expect-error 'returning' does not exist
users.updateMany(Where.all, visit, { returning: "after" })
// @ts-expect-error 'emial' does not exist
users.deleteMany(Where.all, { hint: { emial: 1 } })
// @ts-expect-error 'emial' does not exist
users.bulk([{ upsert: { emial: "a" }, create, update: visit }])
// @ts-expect-error Type 'string' is not assignable to a number
users.bulk([{ upsert: { email: "a" }, create, update: { visits: "1" } }])
// @ts-expect-error The type that is expected does not choose what comes back
export const unasked: Effect.Effect<{ readonly created: boolean }, unknown> = users.upsert({ id: 1 }, change)

// What compiled before there were options still does.
const deletingEach = Effect.forEach([1, 2], users.delete)
gives<Array<void>>()(deletingEach)
failsWith<NotFound | DatabaseError>()(deletingEach)
Record.map({ first: 1 }, users.delete)
const deletingMatches = Effect.forEach([{ id: 1 }], users.deleteMany)
gives<Array<number>>()(deletingMatches)
same<Effect.Success<ReturnType<Users["update"]>>, User>()
same<Effect.Success<ReturnType<Users["upsert"]>>, User>()
same<Effect.Success<ReturnType<Users["delete"]>>, void>()
same<Effect.Success<ReturnType<Users["deleteOne"]>>, void>()
export const crud: Repository.Crud<typeof UserModel> = users
export const decorated: Users = {
  ...users,
  delete: (id) => Effect.tap(users.delete(id), Effect.log(id)),
  update: (id, patch, options) => Effect.tap(users.update(id, patch, options), Effect.log(id)),
  upsert: (where, given) => users.upsert(where, given),
  deleteOne: (where) => users.deleteOne(where)
}
export const removeAny = <M extends Model.Model>(
  repository: Repository.Repository<M>,
  id: Model.Id<M>
): Effect.Effect<void, NotFound | DatabaseError> => repository.delete(id)
