// Declares the six `HttpApiEndpoint`s of a resource, with their schemas and OpenAPI descriptions.

import { Effect, Schema, SchemaGetter } from "effect"
import { HttpApiEndpoint, HttpApiSchema, OpenApi } from "effect/http-api"
import { type Doc, own } from "../../model/bson/values.ts"
import type { Operation, Resource } from "../resource.ts"
import { MAX_COUNT } from "./listQuery.ts"
import { problemSchema, type Status } from "./problems.ts"

export const MERGE_PATCH = "application/merge-patch+json"

/**
 * Makes a schema that never fails to decode, because Effect would answer a failure with an empty 400. Our handlers
 * decode the part again, and say what is wrong.
 */
const deferDecodeErrors = (schema: Schema.Top): Schema.Top =>
  schema.pipe(
    Schema.decodeTo(Schema.Unknown, { decode: SchemaGetter.passthrough(), encode: SchemaGetter.passthrough() }),
    Schema.catchDecoding(() => Effect.succeedSome({}))
  )

const IfMatch = Schema.String.check(
  Schema.isPattern(/^(\*|"\d+"(, ?"\d+")*)$/u, { expected: 'an ETag, like "3"' })
).annotate({
  description: 'Write only if the item has this ETag, like "3"'
})

const header = (description: string): Doc => ({ description, schema: { type: "string" } })

/** Adds to the OpenAPI operation the headers that the typed client has no use for. */
const withHeaders = (name: Operation, versioned: boolean, operation: Record<string, Doc>): Doc => {
  const status = name === "create" ? 201 : 200
  const headers = {
    ...(versioned && { ETag: header("The version, for If-Match and If-None-Match") }),
    ...(name === "create" && { Location: header("Where the new item is") })
  }
  const conditional = name === "get" && versioned
  const condition = {
    name: "if-none-match",
    in: "header",
    required: false,
    ...header("The ETag of a copy that the client has")
  }
  return {
    ...operation,
    parameters: [operation.parameters, conditional ? [condition] : []].flat(),
    responses: {
      ...operation.responses,
      [status]: { ...(operation.responses?.[status] as Doc), headers },
      ...(conditional && { 304: { description: "Not Modified" } })
    }
  }
}

/** Effect describes a number in a query string as text, without its bounds. */
const withNumbers = (operation: Record<string, Doc>): Doc => {
  const bounds: Doc = { limit: { minimum: 1, maximum: MAX_COUNT }, offset: { minimum: 0, maximum: MAX_COUNT } }
  const described = (parameter: Record<string, Doc>): Doc => {
    const { description, ...schema } = parameter.schema as Doc
    const range = own(bounds, String(parameter.name))
    return {
      ...parameter,
      ...(description !== undefined && { description }),
      schema: range ? { type: "integer", ...range } : schema
    }
  }
  return { ...operation, parameters: Object.values(operation.parameters ?? {}).map((each) => described(each as never)) }
}

/** One endpoint of a resource. Its types are written out in `types.ts`. */
export const endpointOf = (resource: Resource, name: Operation, path: `/${string}`): HttpApiEndpoint.Top => {
  const { model, bodies, layout, maxBodyBytes } = resource
  const errors = (...statuses: ReadonlyArray<Status>): ReadonlyArray<Schema.Top> =>
    [403 as const, 500 as const, 503 as const, ...statuses].map((status) => problemSchema(model, status))
  const success = bodies.response
  const params = deferDecodeErrors(Schema.Struct({ id: resource.id }))
  const headers = deferDecodeErrors(Schema.Struct({ "if-match": Schema.optionalKey(IfMatch) }))
  const change = { params, headers, success, error: errors(404, 409, 422, 400, 412, 413, 415) }
  const item = `${path.replace(/\/$/, "")}/:id` as `/${string}`
  const limit = `The body is JSON of at most ${maxBodyBytes} bytes.`
  const table: Record<
    Operation,
    readonly [method: "GET" | "POST" | "PUT" | "PATCH" | "DELETE", `/${string}`, Doc, string, string?]
  > = {
    list: [
      "GET",
      path,
      { query: deferDecodeErrors(resource.query), success: bodies.page, error: errors(422) },
      "List a page of items",
      "All filters must hold. Give at most one of after, before and offset."
    ],
    create: [
      "POST",
      path,
      { payload: bodies.create, success: HttpApiSchema.status(201)(success), error: errors(409, 422, 400, 413, 415) },
      "Create an item",
      limit
    ],
    get: ["GET", item, { params, success, error: errors(404, 422) }, "Get an item"],
    replace: [
      "PUT",
      item,
      { ...change, payload: bodies.replace },
      "Replace an item",
      `Read-only fields may be repeated, but not changed. ${limit}`
    ],
    patch: [
      "PATCH",
      item,
      { ...change, payload: HttpApiSchema.asJson({ contentType: MERGE_PATCH })(bodies.patch) },
      "Change some fields of an item",
      `A JSON Merge Patch: an absent field is unchanged, and null removes an optional one. ${limit}`
    ],
    delete: ["DELETE", item, { params, headers, error: errors(404, 412, 422) }, "Delete an item"]
  }
  const [method, route, options, summary, description] = table[name]
  const transform =
    name === "list"
      ? withNumbers
      : name === "delete"
        ? undefined
        : (operation: Record<string, Doc>): Doc => withHeaders(name, layout.version !== undefined, operation)
  const endpoint = HttpApiEndpoint.make(method)(name, route, options) as unknown as HttpApiEndpoint.Top
  return endpoint.annotateMerge(OpenApi.annotations({ summary, description, transform }))
}
