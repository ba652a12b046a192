import { expect, it } from "@effect/vitest"
import { Effect, Layer, Logger, Redacted, Schema } from "effect"
import { FetchHttpClient } from "effect/http"
import { HttpApi, HttpApiBuilder, HttpApiClient, HttpApiEndpoint, OpenApi } from "effect/http-api"
import { Bson, Conflict, Model, Mongo, NotFound, Repository } from "effect-mongo-repo"
import { Rest } from "effect-mongo-repo/rest"
import { onDatabase } from "../support/database.ts"
import { listen } from "./serving.ts"

class User extends Schema.Class<User>("User")({
  id: Model.id(Bson.ObjectId),
  name: Schema.NonEmptyString,
  hash: Schema.optionalKey(Model.hidden(Schema.String)),
  keys: Schema.Array(Schema.Struct({ label: Schema.String, key: Schema.optionalKey(Schema.Redacted(Schema.String)) }))
}) {}
const UserModel = Model.make(User, { collection: "users", indexes: [{ keys: { name: 1 }, unique: true }] })
class Users extends Repository.Service<Users>()("test/Users", UserModel) {}

const Card = Schema.Struct({ id: Model.id(Bson.ObjectId), pin: Model.hidden(Schema.NonEmptyString) })
const CardModel = Model.make(Card, { collection: "cards" })
class Cards extends Repository.Service<Cards>()("test/Cards", CardModel) {}

class Reserved extends Schema.TaggedError<Reserved>()("Reserved", {}, { httpApiStatus: 409 }) {}

const success = Rest.visible(UserModel)
const error = [Reserved, ...Rest.errors(UserModel, CardModel)]
const api = HttpApi.make("test").add(
  Rest.group("users", UserModel, { filterBy: ["name"] }).add(
    HttpApiEndpoint.post("join", "/join", { payload: Schema.Struct({ name: Schema.String }), success, error }),
    HttpApiEndpoint.get("first", "/first", { success, error }),
    HttpApiEndpoint.get("all", "/all", { success: Schema.Array(success), error }),
    HttpApiEndpoint.post("card", "/card", { error })
  )
)

const start = Effect.gen(function* () {
  const cards = yield* Effect.provide(Cards, Cards.layer)
  const handlers = Rest.layer(api, "users", Users, {
    join: ({ payload: { name } }) =>
      Effect.gen(function* () {
        if (name === "root") return yield* new Reserved()
        return yield* (yield* Users).create({ name, hash: "h", keys: [{ label: "a", key: Redacted.make("k") }] })
      }),
    first: () => Users.use((users) => users.findOne({})),
    all: () => Users.use((users) => users.find({})),
    card: () => Effect.asVoid(cards.create({ pin: "" }))
  })
  return yield* listen(HttpApiBuilder.layer(api).pipe(Layer.provide(handlers), Layer.provide(Users.layer)))
})

it.live(
  "an added endpoint answers a repository's errors as the standard ones do",
  onDatabase(function* () {
    const { send } = yield* start
    const alike = Effect.fnUntraced(function* (status: number, added: ReturnType<typeof send>, standard: typeof added) {
      const [mine, theirs] = [yield* added, yield* standard]
      expect([mine.status, mine.headers.get("content-type"), mine.json]).toEqual([
        status,
        "application/problem+json",
        theirs.json
      ])
    })
    yield* alike(404, send("GET", "/first"), send("GET", "/users/none"))
    yield* alike(422, send("POST", "/join", { name: "" }), send("POST", "/users", { name: "", keys: [] }))
    yield* send("POST", "/join", { name: "ada" })
    yield* alike(409, send("POST", "/join", { name: "ada" }), send("POST", "/users", { name: "ada", keys: [] }))
    expect(yield* send("POST", "/join", { name: "root" })).toMatchObject({ status: 409, json: { _tag: "Reserved" } })
    const { status, text } = yield* send("POST", "/card")
    expect([status, text.includes("pin")]).toEqual([422, false])
  })
)

it.live(
  "an added endpoint sends the visible fields only, and the typed client reads them and its errors",
  onDatabase(function* () {
    const { send, url } = yield* start
    const { users } = yield* Effect.provide(HttpApiClient.make(api, { baseUrl: url }), FetchHttpClient.layer)
    expect(yield* Effect.flip(users.first())).toBeInstanceOf(NotFound)
    const ada = yield* users.join({ payload: { name: "ada" } })
    expect(ada).toEqual({ id: ada.id, name: "ada", keys: [{ label: "a" }] })
    expect([(yield* send("GET", "/first")).json, (yield* send("GET", "/all")).json]).toEqual([ada, [ada]])
    expect(yield* Effect.flip(users.join({ payload: { name: "ada" } }))).toBeInstanceOf(Conflict)
    expect(yield* Effect.flip(users.join({ payload: { name: "root" } }))).toBeInstanceOf(Reserved)
  })
)

it("OpenAPI describes an added endpoint's item as a standard one's, without secrets", () => {
  const { paths, components } = OpenApi.fromApi(api)
  expect(paths["/first"]?.get?.responses[200]?.content).toEqual(paths["/users/{id}"]?.get?.responses[200]?.content)
  expect(JSON.stringify([paths, components])).not.toMatch(/"(hash|key|pin)"/)
})

it.live(
  "with the database's client closed, standard and added endpoints give 503 and log the cause",
  onDatabase(function* () {
    const logged: Array<string> = []
    const logger = Logger.layer([Logger.make(({ logLevel }) => void logged.push(logLevel))])
    const { send } = yield* Effect.provide(start, logger)
    expect((yield* send("GET", "/all")).status).toBe(200)
    const { client } = yield* Mongo.Mongo
    yield* Effect.promise(() => client.close())
    for (const path of ["/users", "/all"]) {
      const { status, headers, json } = yield* send("GET", path)
      expect([status, headers.get("retry-after"), json.error]).toEqual([503, "1", "DatabaseError"])
    }
    expect(logged).toEqual(["Error", "Error"])
  })
)

it.live(
  "an unknown parameter is answered with those that exist",
  onDatabase(function* () {
    const { send } = yield* start
    expect((yield* send("GET", "/users?tenant=south")).json.detail).toBe(
      "tenant: Unknown parameter. The filters here are name. A list also takes limit, after, before, offset, total"
    )
    expect((yield* send("GET", "/users?name[like]=a")).json.detail).toContain("on this path are name, name[ne],")
    expect((yield* send("GET", "/users?limit=x")).json.detail).not.toContain("Unknown parameter")
  })
)

it("a group refuses an option that it does not know", () => {
  expect(() => Rest.group("users", UserModel, { filter: ["name"] } as {})).toThrow(/filter: Unknown option.*filterBy/)
})
