import { expect, it } from "@effect/vitest"
import { Context, Effect, Layer, Schema } from "effect"
import { FetchHttpClient, HttpClient, HttpClientRequest, HttpServerRequest } from "effect/http"
import { HttpApi, HttpApiBuilder, HttpApiClient, HttpApiEndpoint, HttpApiMiddleware } from "effect/http-api"
import {
  Bson,
  Conflict,
  DatabaseError,
  Middleware,
  Model,
  NotFound,
  Repository,
  Tenancy,
  Validation
} from "effect-mongo-repo"
import { Rest } from "effect-mongo-repo/rest"
import { onDatabase, storedIn, withDriver } from "../support/database.ts"
import { listen, pathsIn, remoteOf } from "./serving.ts"

class Tenant extends Context.Service<Tenant, string>()("test/Tenant") {}
class Anonymous extends Schema.TaggedError<Anonymous>()("Anonymous", {}, { httpApiStatus: 401 }) {}
class Auth extends HttpApiMiddleware.Service<Auth, { provides: Tenant }>()("test/Auth", { error: Anonymous }) {}
class ByTenant extends Middleware.Service<ByTenant, { requires: Tenant }>()("test/ByTenant") {}

const Note = Schema.Struct({
  id: Model.id(Bson.ObjectId),
  org: Model.tenant(Schema.String),
  text: Schema.NonEmptyString,
  by: Model.hidden(Schema.String),
  ...Model.version
})
const model = Model.make(Note, { collection: "notes" })
class Notes extends Repository.Service<Notes>()("test/Notes", model, { middleware: [ByTenant] }) {}

const group = Rest.group("notes", model, { filterBy: ["text"] })
  .add(HttpApiEndpoint.get("count", "/notes/count", { success: Schema.Int }))
  .middleware(Auth)
const api = HttpApi.make("test").add(group)

const auth = Layer.succeed(Auth, (next) =>
  Effect.gen(function* () {
    const org = (yield* HttpServerRequest.HttpServerRequest).headers["x-org"]
    return org ? yield* Effect.provideService(next, Tenant, org) : yield* new Anonymous()
  })
)

const start = (middleware: Layer.Layer<never> = Layer.empty) => {
  const handlers = Rest.layer(api, "notes", Notes, {
    count: () => Effect.orDie(Notes.use((notes) => notes.count())),
    create: ({ payload }) => Notes.use((notes) => notes.create({ ...payload, by: "the server" }))
  })
  const notes = Layer.provide(Notes.layer, [Layer.succeed(ByTenant, Tenancy.byField(Tenant)), middleware])
  return listen(HttpApiBuilder.layer(api).pipe(Layer.provide(handlers), Layer.provide([auth, notes])))
}
const [a, b] = [{ "x-org": "a" }, { "x-org": "b" }]

it.live(
  "the tenant comes from each request, for every endpoint",
  onDatabase(function* () {
    const { send } = yield* start()
    const at = `/notes/${(yield* send("POST", "/notes", { text: "mine" }, a)).json.id}`
    expect((yield* send("POST", "/notes", "{")).status).toBe(401)
    for (const method of ["GET", "PUT", "PATCH", "DELETE"])
      expect((yield* send(method, at, method === "GET" ? undefined : { text: "x" }, b)).status).toBe(404)
    expect([
      (yield* send("GET", "/notes", undefined, b)).json.items,
      (yield* send("GET", "/notes/count", undefined, a)).json
    ]).toEqual([[], 1])
    for (const [method, path] of [
      ["POST", "/notes"],
      ["PUT", at],
      ["PATCH", at]
    ] as const)
      expect(pathsIn(yield* send(method, path, { text: "x", org: "b" }, a))).toEqual(["org"])
    expect(yield* storedIn("notes")).toMatchObject([{ org: "a", text: "mine" }])
  })
)

it.live(
  "an override keeps the headers, the problems and the hiding of secrets",
  onDatabase(function* () {
    const { send } = yield* start()
    const { status, json, headers } = yield* send("POST", "/notes", { text: "t" }, a)
    expect([status, headers.get("location"), json]).toEqual([
      201,
      `/notes/${json.id}`,
      { id: json.id, org: "a", text: "t", version: 0 }
    ])
    expect(pathsIn(yield* send("POST", "/notes", { text: "" }, a))).toEqual(["text"])
    expect(yield* storedIn("notes")).toMatchObject([{ by: "the server" }])
  })
)

it.live(
  "Effect's typed client works, and fails with the repository's errors",
  onDatabase(function* () {
    const { url } = yield* start()
    const transformClient = HttpClient.mapRequest(HttpClientRequest.setHeaders(a))
    const { notes } = yield* Effect.provide(
      HttpApiClient.make(api, { baseUrl: url, transformClient }),
      FetchHttpClient.layer
    )
    const { id } = yield* notes.create({ payload: { text: "one" } })
    const params = { id }
    expect(yield* notes.patch({ params, headers: { "if-match": '"0"' }, payload: { text: "two" } })).toMatchObject({
      version: 1
    })
    expect(yield* notes.list({ query: { "text[in]": ["two"], total: true, limit: undefined } })).toMatchObject({
      total: 1
    })
    expect(
      yield* Effect.flip(notes.replace({ params, headers: { "if-match": '"0"' }, payload: { text: "x" } }))
    ).toBeInstanceOf(Conflict)
    expect(yield* Effect.flip(notes.list({ query: { after: "x" } }))).toBeInstanceOf(Validation)
    yield* notes.delete({ params, headers: {} })
    expect(yield* Effect.flip(notes.get({ params }))).toBeInstanceOf(NotFound)
  })
)

const failing = (tag: "Unavailable" | "Timeout" | "Unauthorized") =>
  Effect.fail(new DatabaseError({ reason: { _tag: tag, message: "db.internal:27017" } }))

for (const [name, failure, status] of [
  ["an unavailable database", failing("Unavailable"), 503],
  ["a timeout", failing("Timeout"), 503],
  ["a login that the database refuses", failing("Unauthorized"), 500],
  ["a defect", Effect.die(new Error("db.internal")), 500],
  ["a refusal by middleware", Middleware.reject("Closed today"), 403]
] as const) {
  it.live(
    `${name} gives ${status}, and nothing from inside`,
    onDatabase(function* () {
      const { send } = yield* start(Middleware.layer(() => failure))
      const reply = yield* send("GET", "/notes", undefined, a)
      expect([reply.status, reply.json.status]).toEqual([status, status])
      expect(reply.text).not.toMatch(/db\.internal|\.ts/)
    })
  )
}

it.live(
  "a stored document that the model refuses gives 500, and none of it",
  onDatabase(function* () {
    const { send } = yield* start()
    yield* withDriver("notes", (notes) => notes.insertOne({ org: "a", text: "private", by: 5 }))
    const { status, text } = yield* send("GET", "/notes", undefined, a)
    expect([status, /private|"by"/.test(text)]).toEqual([500, false])
  })
)

it.live(
  "a remote repository says why it got no answer from the API",
  onDatabase(function* () {
    const reasonAt = (url: string) => Effect.flatMap(remoteOf(model, group, url), (notes) => Effect.flip(notes.count()))
    const closed = yield* Effect.scoped(
      Effect.gen(function* () {
        const { url } = yield* start()
        expect(yield* reasonAt(url)).toMatchObject({ reason: { _tag: "Unauthorized" } })
        expect(yield* reasonAt(`${url}/elsewhere`)).toMatchObject({ reason: { _tag: "Misconfigured" } })
        return url
      })
    )
    expect(yield* reasonAt(closed)).toMatchObject({ reason: { _tag: "Unavailable" } })
  })
)
