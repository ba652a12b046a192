// Handles one request: decodes it, runs the endpoint's action or the user's override, and encodes the response or the
// problem.

import { Effect } from "effect"
import { HttpEffect, HttpRouter, HttpServerRequest, HttpServerResponse } from "effect/http"
import { databaseError } from "../../Errors.ts"
import type { Doc } from "../../model/bson/values.ts"
import { readJson } from "../input/body.ts"
import { decodeId, decodeInput, decodeQuery } from "../input/request.ts"
import { encode, type Operation, type Resource } from "../resource.ts"
import { withoutSecrets } from "../views/secrets.ts"
import { actions, type DecodedRequest, toJson, type UntypedRepository } from "./actions.ts"
import { etagOf, isUnmodified, versionOf } from "./etags.ts"
import { HttpFailure, isHttpFailure, isRepositoryError, PROBLEM_JSON, problemOf, statusOf } from "./problems.ts"

type Request = HttpServerRequest.HttpServerRequest
type Response = HttpServerResponse.HttpServerResponse
type Routed = HttpRouter.RouteContext | HttpServerRequest.ParsedSearchParams

/** A handler of the user's own, which takes what Effect would give it. */
export type Override = (request: Doc) => Effect.Effect<unknown, unknown>

const RETRY = { "retry-after": "1" }

const problem = ({ model }: Resource, { status, error }: HttpFailure): Response =>
  HttpServerResponse.jsonUnsafe(problemOf([model], error, status), {
    status,
    contentType: PROBLEM_JSON,
    // The rest of a body that is too large is not read, so the connection cannot be used again.
    headers: status === 413 ? { connection: "close" } : status === 503 ? RETRY : {}
  })

/** Where the request went, with any prefix. One leading slash only, since two would name a host. */
const pathOf = ({ originalUrl }: Request): string =>
  originalUrl
    .replace(/^https?:\/\/[^/]*|[?#].*$/gi, "")
    .replace(/\/+/g, "/")
    .replace(/\/$/, "")

const respond = Effect.fnUntraced(function* (resource: Resource, name: Operation, request: Request, result: unknown) {
  const { layout, model, bodies } = resource
  if (HttpServerResponse.isHttpServerResponse(result)) return result
  if (name === "delete") return HttpServerResponse.empty({ status: 204 })
  const value = result as Doc
  if (name === "list") {
    const items = (value.items as ReadonlyArray<unknown>).map((item) => withoutSecrets(model.schema.ast, item))
    return HttpServerResponse.jsonUnsafe(yield* Effect.orDie(encode(bodies.page, { ...value, items }, "ignore")))
  }
  const version = versionOf(layout, value)
  const headers = version === undefined ? {} : { etag: etagOf(version) }
  if (name === "get" && isUnmodified(request.headers["if-none-match"], version))
    return HttpServerResponse.empty({ status: 304, headers })
  const json = yield* toJson(resource, value)
  if (name !== "create") return HttpServerResponse.jsonUnsafe(json, { headers })
  const id = yield* Effect.orDie(encode(resource.id, value[layout.id.name]))
  const location = `${pathOf(request)}/${encodeURIComponent(String(id))}`
  return HttpServerResponse.jsonUnsafe(json, { status: 201, headers: { ...headers, location } })
})

/** The raw handler of one endpoint. An error that is not the repository's goes on, to the middleware that declares it. */
export const serve = (
  resource: Resource,
  name: Operation,
  repository: UntypedRepository,
  override: Override | undefined
): ((given: { readonly request: Request }) => Effect.Effect<Response, unknown, Routed>) => {
  const body = name === "create" || name === "replace" || name === "patch" ? resource.bodies[name] : undefined

  const decodeRequest: (request: Request) => Effect.Effect<DecodedRequest, unknown, Routed> = Effect.fnUntraced(
    function* (request) {
      const hasId = name !== "list" && name !== "create"
      return {
        id: hasId ? yield* decodeId(resource, (yield* HttpRouter.params).id) : undefined,
        query: name === "list" ? yield* decodeQuery(resource, yield* HttpServerRequest.ParsedSearchParams) : {},
        json: body && (yield* readJson(request, resource.maxBodyBytes)),
        ifMatch: request.headers["if-match"]
      }
    }
  )

  const answer = Effect.fnUntraced(function* (given: { readonly request: Request }) {
    const decoded = yield* decodeRequest(given.request)
    const result = override
      ? yield* override({
          ...given,
          headers: decoded.ifMatch === undefined ? {} : { "if-match": decoded.ifMatch },
          params: { id: decoded.id },
          query: decoded.query,
          payload: body && (yield* decodeInput(body, decoded.json))
        })
      : yield* actions[name](resource, repository, decoded)
    return yield* respond(resource, name, given.request, result)
  })

  return (given) =>
    answer(given).pipe(
      Effect.catch((error) => {
        const failure = isRepositoryError(error) ? new HttpFailure(statusOf(error), error) : error
        if (!isHttpFailure(failure)) return Effect.fail(error)
        return Effect.as(
          failure.status >= 500 ? Effect.logError(failure.error.message) : Effect.void,
          problem(resource, failure)
        )
      }),
      Effect.catchDefect((defect) =>
        Effect.as(
          Effect.logError(defect),
          problem(resource, new HttpFailure(500, databaseError("CommandFailed", "A defect")))
        )
      )
    )
}

/**
 * Wraps the handler of an endpoint that the user added. Its error schemas make the response, but cannot log the cause
 * or set `Retry-After`, so this does both.
 */
export const serveAdded =
  (handler: Override) =>
  (request: Doc): Effect.Effect<unknown, unknown, Request> =>
    Effect.tapError(handler(request), (error) =>
      isRepositoryError(error) && statusOf(error) >= 500
        ? Effect.andThen(
            Effect.logError(error.message),
            HttpEffect.appendPreResponseHandler((_, response) =>
              Effect.succeed(response.status === 503 ? HttpServerResponse.setHeaders(response, RETRY) : response)
            )
          )
        : Effect.void
    )
