// What a test or a decorator of the first release could put in the place of a method.
import { Effect, Schema } from "effect"
import { Model, type Repository } from "effect-mongo-repo"

const UserModel = Model.make(Schema.Struct({ id: Model.id(Schema.Int), visits: Schema.Int }), { collection: "users" })
type Users = Repository.Repository<typeof UserModel>
declare const users: Users
declare const user: Model.Value<typeof UserModel>

export const stubbed: Users = {
  ...users,
  update: () => Effect.succeed(user),
  updateOne: () => Effect.succeed(user),
  upsert: () => Effect.succeed(user),
  delete: () => Effect.void,
  deleteOne: () => Effect.void,
  page: () => Effect.succeed({ items: [] })
}

export const decorated: Users = {
  ...users,
  update: (id, patch, options) => users.update(id, patch as never, options),
  delete: (id) => users.delete(id),
  bulk: (writes: ReadonlyArray<Repository.BulkWrite<typeof UserModel>>) => users.bulk(writes)
}

export const withoutOptions: Parameters<Users["update"]> = [1, {}]
export const byFilter: Parameters<Users["updateOne"]> = [{}, {}]
export const removal: Parameters<Users["deleteOne"]> = [{}]
export const either: Parameters<Users["upsert"]> = [{}, { create: user, update: {} }]

// @ts-expect-error a stand-in still has to give a value of the model
export const wrong: Users = { ...users, update: () => Effect.succeed("user") }
