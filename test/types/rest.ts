import { Context, Effect, Layer, Schema } from "effect"
import type { HttpClient, HttpRouter } from "effect/http"
import { HttpApi, HttpApiClient, HttpApiEndpoint, HttpApiMiddleware } from "effect/http-api"
import { Bson, Middleware, Model, Repository, Update, Where } from "effect-mongo-repo"
import { Remote, Rest } from "effect-mongo-repo/rest"
import { Factory } from "effect-mongo-repo/testing"

class User extends Schema.Class<User>("User")({
  id: Model.id(Bson.ObjectId),
  email: Model.immutable(Schema.String),
  age: Schema.Int,
  tags: Schema.Array(Schema.String),
  note: Schema.optionalKey(Schema.String),
  hash: Schema.optionalKey(Model.hidden(Schema.String)),
  keys: Schema.Array(Schema.Struct({ name: Schema.String, key: Schema.optionalKey(Schema.Redacted(Schema.String)) })),
  ...Model.timestamps,
  ...Model.version
}) {}
const UserModel = Model.make(User, { collection: "users" })
class Users extends Repository.Service<Users>()("Users", UserModel) {}

class Plain extends Schema.Class<Plain>("Plain")({ id: Model.id(Schema.String), size: Schema.Int }) {
  get double(): number {
    return this.size * 2
  }
}
const PlainModel = Model.make(Plain, { collection: "plain" })
const PetModel = Model.make(
  Schema.Union([
    Schema.TaggedStruct("Cat", { id: Model.id(Bson.ObjectId), lives: Schema.Int }),
    Schema.TaggedStruct("Dog", { id: Model.id(Bson.ObjectId) })
  ]),
  { collection: "pets" }
)
const LockedModel = Model.make(
  Schema.Struct({
    id: Model.id(Bson.ObjectId),
    name: Schema.String,
    hash: Model.hidden(Schema.String),
    part: Schema.Struct({ a: Schema.Int, b: Schema.Redacted(Schema.String) }),
    ...Model.softDelete,
    n: Schema.Int.pipe(Schema.withConstructorDefault(Effect.succeed(0)))
  }),
  { collection: "locked" }
)

// Every repository is a Crud.
export const users = (repository: Repository.Repository<typeof UserModel>): Repository.Crud<typeof UserModel> =>
  repository
export const plain = (repository: Repository.Repository<typeof PlainModel>): Repository.Crud<typeof PlainModel> =>
  repository
export const pets = (repository: Repository.Repository<typeof PetModel>): Repository.Crud<typeof PetModel> => repository
export const locked = (repository: Repository.Repository<typeof LockedModel>): Repository.Crud<typeof LockedModel> =>
  repository

class Directory extends Context.Service<Directory, Repository.Crud<typeof UserModel>>()("Directory") {}
class Plains extends Context.Service<Plains, Repository.Crud<typeof PlainModel>>()("Plains") {}
const UsersApi = Rest.group("users", UserModel, {
  filterBy: ["age", "keys.name"],
  sortBy: ["age"],
  operations: ["list", "get", "create", "patch"]
})
export const local: Layer.Layer<Directory, never, Users> = Layer.effect(Directory, Users)
export const remote: Layer.Layer<Directory, never, HttpClient.HttpClient> = Remote.layer(
  Directory,
  UsersApi.prefix("/v1")
)
// @ts-expect-error the service is of another model
Remote.layer(Plains, UsersApi)
// @ts-expect-error a whole repository cannot be remote
Remote.layer(Users, UsersApi)

Effect.gen(function* () {
  const directory = yield* Directory
  const [user] = yield* directory.find({ age: Where.gte(18), tags: "a" }, { sort: { age: -1 } })
  void (user?.keys[0]?.name satisfies string | undefined)
  void ((yield* (yield* Plains).create({ id: "a", size: 1 })).double satisfies number)
  yield* directory.update("id", { age: 1, note: Update.unset })
  // @ts-expect-error hidden
  user?.hash
  // @ts-expect-error Redacted, one level down
  user?.keys[0]?.key
  // @ts-expect-error hidden
  directory.find({ hash: "x" })
  // @ts-expect-error the wrong type
  directory.find({ age: "1" })
  // @ts-expect-error no arithmetic over HTTP
  directory.update("id", { age: Update.inc(1) })
  // @ts-expect-error immutable
  directory.update("id", { email: "x" })
  // @ts-expect-error the id is generated
  directory.create({ id: "x", email: "e", age: 1, tags: [], keys: [] })
})

// @ts-expect-error hidden
Rest.group("users", UserModel, { filterBy: ["hash"] })
// @ts-expect-error Redacted
Rest.group("users", UserModel, { sortBy: ["keys.key"] })

const Api = HttpApi.make("api").add(UsersApi)
Effect.gen(function* () {
  const client = (yield* HttpApiClient.make(Api)).users
  void ((yield* client.list({ query: { "age[gte]": 1, "keys.name": "a" } })).items[0]?.age satisfies number | undefined)
  yield* client.patch({ params: { id: "x" }, headers: {}, payload: { note: null } })
  // @ts-expect-error not allowed as a filter
  client.list({ query: { email: "e" } })
  // @ts-expect-error a required field cannot be removed
  client.patch({ params: { id: "x" }, headers: {}, payload: { age: null } })
  // @ts-expect-error not among the operations
  client.delete
})

class Tenant extends Context.Service<Tenant, string>()("Tenant") {}
class Forbidden extends Schema.TaggedError<Forbidden>()("Forbidden", {}) {}
class Guard extends Middleware.Service<Guard, { requires: Tenant; error: Forbidden }>()("Guard") {}
class Guarded extends Repository.Service<Guarded>()("Guarded", UserModel, { middleware: [Guard] }) {}
class Auth extends HttpApiMiddleware.Service<Auth, { provides: Tenant }>()("Auth", { error: Forbidden }) {}
class Idle extends HttpApiMiddleware.Service<Idle>()("Idle", { error: Forbidden }) {}

export const simple: Layer.Layer<never, never, Users> = Rest.layer(Api, "users", Users)
export const guarded: Layer.Layer<never, never, Guarded | Auth> = Rest.layer(Api.middleware(Auth), "users", Guarded)
const unprovided = Rest.layer(Api.middleware(Idle), "users", Guarded)
export const named: Layer.Layer<never, never, Guarded | Idle | HttpRouter.Request<"Requires", Tenant>> = unprovided
// @ts-expect-error nothing gives the request a tenant
export const forgotten: Layer.Layer<never, never, Guarded | Idle> = unprovided
// @ts-expect-error no HTTP middleware declares Forbidden
Rest.layer(Api, "users", Guarded)
// @ts-expect-error the repository is of another model
Rest.layer(HttpApi.make("api").add(Rest.group("plain", PlainModel)), "plain", Users)

const Extended = HttpApi.make("api").add(UsersApi.add(HttpApiEndpoint.get("count", "/count", { success: Schema.Int })))
export const extended: Layer.Layer<never, never, Users> = Rest.layer(Extended, "users", Users, {
  count: () => Effect.succeed(1),
  create: ({ payload }) => Users.use((all) => all.create({ ...payload, hash: "h" }))
})
// @ts-expect-error the added endpoint has no handler
Rest.layer(Extended, "users", Users)

// @ts-expect-error the wrong type
Factory.make(UserModel).input({ age: "1" })

// An API of several groups.
const Both = HttpApi.make("api").add(UsersApi, Rest.group("plain", PlainModel))
export const second: Layer.Layer<never, never, Users> = Rest.layer(Both, "users", Users)
export const prefixed: Layer.Layer<never, never, Users> = Rest.layer(Both.prefix("/v1"), "users", Users)
export const allGuarded: Layer.Layer<never, never, Guarded | Auth> = Rest.layer(Both.middleware(Auth), "users", Guarded)
// @ts-expect-error the repository is of the other group's model
Rest.layer(Both.middleware(Auth), "plain", Users)

const Oldest = HttpApi.make("api").add(
  UsersApi.add(
    HttpApiEndpoint.get("oldest", "/oldest", {
      success: Rest.visible(UserModel),
      error: [Forbidden, ...Rest.errors(UserModel)]
    })
  )
)
export const oldest: Layer.Layer<never, never, Users> = Rest.layer(Oldest, "users", Users, {
  oldest: () => Users.use((all) => all.findOne({}, { sort: { age: -1 } }))
})
// @ts-expect-error an endpoint that takes the model's schemas is still an added one
Rest.layer(Oldest, "users", Users)
Effect.gen(function* () {
  const user = yield* (yield* HttpApiClient.make(Oldest)).users.oldest().pipe(Effect.catchTag("NotFound", Effect.die))
  void (user.age satisfies number)
  // @ts-expect-error hidden
  user.hash
})
