// Sends one request of a remote repository, and turns the response into a value or a repository error.

import { Effect, Schema, SchemaAST } from "effect"
import { type HttpClient, HttpClientRequest } from "effect/http"
import type { HttpApiEndpoint } from "effect/http-api"
import {
  type DatabaseError,
  databaseError,
  formatIssues,
  invalid,
  isNotFound,
  NotFound,
  type RepositoryError
} from "../../Errors.ts"
import { bsonTypeOf, type Doc } from "../../model/bson/values.ts"
import { withLowerCaseIds } from "../input/idCase.ts"
import { decode, encode, type Operation, type Resource } from "../resource.ts"
import { MERGE_PATCH } from "../server/endpoints.ts"
import { errorOf, Problem } from "../server/problems.ts"

interface RemoteRequest {
  readonly id?: unknown
  readonly query?: Doc
  readonly json?: unknown
  readonly etag?: string | undefined
}

interface RemoteResponse {
  readonly json: unknown
  readonly value: Doc
  readonly etag: string | undefined
}

/** One request to an endpoint, and its answer or the error that the server's repository had. */
export type Exchange = (name: Operation, message: RemoteRequest) => Effect.Effect<RemoteResponse, RepositoryError>

/** The error for a response that did not come from our handlers, but from a proxy or the user's own middleware. */
const unexpectedStatusError = (status: number, collection: string): RepositoryError => {
  const text = `The server answered with status ${status}`
  if (status === 413) return invalid([], "The body is larger than the server takes")
  if (status === 401 || status === 403)
    return databaseError("Unauthorized", `${text}. Check the credentials that the HttpClient sends`, collection)
  if (status === 404 || status === 405 || status < 400)
    return databaseError("Misconfigured", `${text}, but not as this API. Check baseUrl`, collection)
  return databaseError([408, 429, 502, 503, 504].includes(status) ? "Unavailable" : "CommandFailed", text, collection)
}

export const exchangeWith = (
  client: HttpClient.HttpClient,
  resource: Resource,
  endpoints: Readonly<Record<string, HttpApiEndpoint.Top | undefined>>,
  baseUrl: string
): Exchange => {
  const { model, bodies } = resource
  const { collection } = model
  // The HTTP client's error is left out, because it holds the request with its credentials and body.
  const unreachable = (): DatabaseError =>
    databaseError("Unavailable", "The server could not be reached. A write may or may not have been stored", collection)

  const idType = SchemaAST.toType(resource.id.ast)
  // JavaScript callers hold ObjectIds of the driver, and other systems print ids in upper case.
  const asProgramId = (id: unknown): unknown =>
    withLowerCaseIds(idType, bsonTypeOf(id) === "ObjectId" ? String(id) : id)

  const segmentOf = (id: unknown): Effect.Effect<string, NotFound> =>
    encode(resource.id, asProgramId(id)).pipe(
      Effect.map(String),
      // In a URL, "", "." and ".." would name the list or the path above it, and not an item.
      Effect.filterOrFail((text) => !/^\.{0,2}$/.test(text) && text.isWellFormed()),
      Effect.mapBoth({ onSuccess: encodeURIComponent, onFailure: () => new NotFound({ collection, id }) })
    )

  return Effect.fnUntraced(function* (name, message) {
    const endpoint = resource.operations.includes(name) ? endpoints[name] : undefined
    if (endpoint === undefined)
      return yield* databaseError(
        "Unsupported",
        `The API has no ${name} endpoint. Add it to the group's operations`,
        collection
      )
    const segment = "id" in message ? yield* segmentOf(message.id) : ""
    let request = HttpClientRequest.make(endpoint.method)(baseUrl + endpoint.path.replace(/:id$/, () => segment), {
      urlParams: message.query && ((yield* encode(resource.query, message.query)) as Record<string, string>),
      headers: message.etag === undefined ? {} : { "if-match": message.etag }
    })
    if (message.json !== undefined)
      request = HttpClientRequest.bodyText(
        request,
        JSON.stringify(message.json),
        name === "patch" ? MERGE_PATCH : "application/json"
      )
    // A client that filters statuses still has the response in its error.
    const response = yield* Effect.catch(client.execute(request), (error) =>
      error.response ? Effect.succeed(error.response) : Effect.fail(unreachable())
    )
    const text = yield* Effect.mapError(response.text, unreachable)
    if (name === "delete" && response.status === 204) return { json: undefined, value: {}, etag: undefined }
    const json: unknown = yield* Effect.try({
      try: () => JSON.parse(text),
      catch: () => unexpectedStatusError(response.status, collection)
    })
    if (response.status >= 300) {
      const error = Schema.is(Problem)(json) ? errorOf(model, json) : unexpectedStatusError(response.status, collection)
      return yield* isNotFound(error) && "id" in message ? new NotFound({ collection, id: message.id }) : error
    }
    const value = yield* Effect.mapError(
      decode(name === "list" ? bodies.page : bodies.response, json, "ignore"),
      ({ issues }) =>
        databaseError(
          "OutOfStep",
          `The model refuses the server's answer: ${formatIssues(issues)}. Use one model on both sides`,
          collection
        )
    )
    return { json, value: value as Doc, etag: response.headers.etag }
  })
}
