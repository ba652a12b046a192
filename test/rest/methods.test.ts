import { expect, it } from "@effect/vitest"
import { Effect, Layer, Schema } from "effect"
import { HttpRouter, HttpServerResponse } from "effect/http"
import { HttpApi, HttpApiBuilder, HttpApiEndpoint } from "effect/http-api"
import { Model, Repository } from "effect-mongo-repo"
import { Rest } from "effect-mongo-repo/rest"
import { onDatabase } from "../support/database.ts"
import { listen, remoteOf } from "./serving.ts"

const model = Model.make(Schema.Struct({ id: Model.id(Schema.Int) }), { collection: "notes" })
class Notes extends Repository.Service<Notes>()("test/Notes", model) {}

const Api = HttpApi.make("notes")
  .add(
    Rest.group("notes", model, { operations: ["list", "get"] }).add(
      HttpApiEndpoint.delete("clear", "/notes", { success: Schema.String })
    )
  )
  .add(Rest.group("inbox", model, { path: "/notes", operations: ["create"] }))
  .prefix("/v1")

const api = HttpApiBuilder.layer(Api).pipe(
  Layer.provide(Rest.layer(Api, "notes", Notes, { clear: () => Effect.succeed("cleared") })),
  Layer.provide(Rest.layer(Api, "inbox", Notes)),
  Layer.provide(Notes.layer)
)

it.live(
  "a method that a path lacks is 405, and Allow lists the methods of every group there",
  onDatabase(function* () {
    const { send, url } = yield* listen(api)
    for (const [method, path, allow] of [
      ["PUT", "/v1/notes", "GET, HEAD, POST, DELETE"],
      ["OPTIONS", "/v1/notes/?limit=1", "GET, HEAD, POST, DELETE"],
      ["POST", "/v1/notes/1", "GET, HEAD"]
    ] as const) {
      const { status, headers, json } = yield* send(method, path)
      expect([status, json.status, headers.get("allow")]).toEqual([405, 405, allow])
      expect(headers.get("content-type")).toBe("application/problem+json")
    }
    for (const path of ["/notes", "/v1/notes/1/more", "/v1/other"]) expect((yield* send("PUT", path)).status).toBe(404)
    expect((yield* send("HEAD", "/v1/notes")).status).toBe(200)
    expect((yield* send("DELETE", "/v1/notes")).json).toBe("cleared")
    const remote = yield* remoteOf(model, Rest.group("notes", model), `${url}/v1`)
    expect(yield* Effect.flip(remote.delete(1))).toMatchObject({ reason: { _tag: "Misconfigured" } })
  })
)

it.live(
  "the user's own routes, wildcards and CORS come before a 405",
  onDatabase(function* () {
    const own = Layer.mergeAll(
      HttpRouter.add("PUT", "/v1/notes/:id", HttpServerResponse.jsonUnsafe("own")),
      HttpRouter.add("PATCH", "/*", HttpServerResponse.jsonUnsafe("wildcard")),
      HttpRouter.cors()
    )
    const { send } = yield* listen(Layer.merge(api, own))
    expect((yield* send("PUT", "/v1/notes/1")).json).toBe("own")
    expect((yield* send("PATCH", "/v1/notes/1")).json).toBe("wildcard")
    const origin = { origin: "https://shop.example" }
    const preflight = yield* send("OPTIONS", "/v1/notes", undefined, {
      ...origin,
      "access-control-request-method": "POST"
    })
    const refused = yield* send("PUT", "/v1/notes", undefined, origin)
    expect([preflight.status, refused.status]).toEqual([204, 405])
    expect(refused.headers.get("access-control-allow-origin")).toBe("*")
  })
)
