// A patch as a client of the REST API would send it. Requests go to the router without a socket.
import { Context, Effect, Layer, Logger, Schema, Scope } from "effect"
import { HttpRouter, HttpServer } from "effect/http"
import { HttpApi, HttpApiBuilder } from "effect/http-api"
import { Rest } from "effect-mongo-repo/rest"
import { has, type Shape, type Slot, slotsIn, type World } from "../cases.ts"

const isObject = (json: unknown): json is Record<string, unknown> =>
  typeof json === "object" && json !== null && !Array.isArray(json)

const setsNull = (json: unknown): boolean => json === null || (isObject(json) && Object.values(json).some(setsNull))

/** RFC 7396. It cannot tell a null from a removal, so there is no patch for a change that sets one. */
const mergePatch = (before: any, after: any): unknown => {
  if (!isObject(before) || !isObject(after)) return setsNull(after) ? undefined : after
  const patch: Record<string, unknown> = {}
  for (const key of new Set([...Object.keys(before), ...Object.keys(after)])) {
    if (JSON.stringify(before[key]) === JSON.stringify(after[key])) continue
    patch[key] = key in after ? mergePatch(before[key], after[key]) : null
    if (patch[key] === undefined) return undefined
  }
  return patch
}

const structsOf = (shape: Shape) => (shape.kind === "variants" ? shape.members : shape.kind === "struct" ? [shape] : [])

/** A subdocument under one of these is exchanged in the JSON form of its schema, which this client does not write. */
const travelsWhole = (slot: Slot) =>
  (/^(optionFrom|decodingDefault)/.test(slot.presence) || (slot.shape as any).chunk || (slot.shape as any).hashed) &&
  slotsIn(slot).some(
    ({ role, shape }) => role === "computed" || structsOf(shape).some(({ style }) => style === "encodeKeys")
  )

/** Undefined for a model whose values do not survive JSON: secrets are withheld, and untyped data loses its types. */
export const restOf = Effect.fnUntraced(function* ({ root }: World, model: any, repository: unknown) {
  if (slotsIn(root).some((slot) => has(slot, "secret") || has(slot, "untyped") || travelsWhole(slot))) return undefined
  const scope = yield* Effect.scope
  const handler = yield* Effect.cached(
    Effect.acquireRelease(
      Effect.sync(() => {
        const key = Context.Service<any>("comparison/Served")
        const api = HttpApi.make("comparison").add((Rest.group as any)("things", model, { operations: ["patch"] }))
        const handlers = Layer.provide((Rest.layer as any)(api, "things", key), Layer.succeed(key, repository))
        const routes = HttpApiBuilder.layer(api).pipe(
          Layer.provide([handlers, HttpServer.layerServices]),
          Layer.provideMerge(Logger.layer([]))
        )
        return HttpRouter.toWebHandler(routes as Layer.Layer<never>, { disableLogger: true })
      }),
      ({ dispose }) => Effect.promise(dispose)
    ).pipe(Effect.provideService(Scope.Scope, scope))
  )
  const encode = Schema.encodeUnknownSync(Schema.toCodecJson(model.schema) as never)
  // A client sends program names, also under `Schema.encodeKeys`, and no computed field.
  const toJson = (value: unknown) =>
    JSON.parse(JSON.stringify(encode(value)).replace(/"(f\d+)_s":/g, '"$1":'), (key, json) =>
      /^c\d+$/.test(key) ? undefined : json
    )
  return {
    bodyOf: (before: unknown, after: unknown) => mergePatch(toJson(before), toJson(after)),
    patch: Effect.fnUntraced(function* (id: unknown, body: unknown) {
      const served = yield* handler
      const request = new Request(`http://127.0.0.1/things/${id}`, {
        method: "PATCH",
        headers: { "content-type": "application/merge-patch+json" },
        body: JSON.stringify(body)
      })
      const response = yield* Effect.promise(() => served.handler(request))
      if (response.ok) return
      const text = yield* Effect.promise(() => response.text())
      const _tag = { 404: "NotFound", 422: "Validation" }[response.status] ?? `Status ${response.status}`
      yield* Effect.fail({ _tag, message: `${JSON.stringify(body)} gave ${text}` })
    })
  }
})
