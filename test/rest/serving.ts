import { createServer } from "node:http"
import { NodeHttpServer } from "@effect/platform-node"
import { Context, Effect, Layer } from "effect"
import { FetchHttpClient, HttpRouter, HttpServer } from "effect/http"
import { HttpApi, HttpApiBuilder, type HttpApiGroup } from "effect/http-api"
import { type Model, type Mongo, Repository } from "effect-mongo-repo"
import { Remote, Rest } from "effect-mongo-repo/rest"

export interface Reply {
  readonly status: number
  readonly headers: Headers
  readonly text: string
  readonly json: any
}

/** Serves routes on loopback until the scope closes. A body that is no text or bytes is sent as JSON. */
export const listen = Effect.fnUntraced(function* <E, R>(routes: Layer.Layer<never, E, R>) {
  const server = NodeHttpServer.layer(createServer, { host: "127.0.0.1", port: 0 })
  const served = HttpRouter.serve(routes, { disableLogger: true, disableListenLog: true })
  const { address } = Context.get(yield* Layer.build(Layer.provideMerge(served, server)), HttpServer.HttpServer)
  const url = `http://127.0.0.1:${(address as { port: number }).port}`
  const send = (method: string, path: string, body?: unknown, headers: Record<string, string> = {}) =>
    Effect.promise(async (): Promise<Reply> => {
      const raw =
        body === undefined || typeof body === "string" || body instanceof Uint8Array || body instanceof ReadableStream
      const response = await fetch(url + path, {
        method,
        headers: { "content-type": "application/json", ...headers },
        body: raw ? body : JSON.stringify(body),
        duplex: "half"
      } as RequestInit)
      const text = await response.text()
      return { status: response.status, headers: response.headers, text, json: text ? JSON.parse(text) : undefined }
    })
  return { url, send }
})

export const remoteOf = <M extends Model.Model>(_: M, group: HttpApiGroup.Constraint, baseUrl: string) => {
  const key = Context.Service<Repository.Crud<M>>("test/Remote")
  const layer = Remote.layer(key as never, group, { baseUrl }) as Layer.Layer<Repository.Crud<M>, never, never>
  return Effect.provide(key, Layer.provide(layer, FetchHttpClient.layer))
}

/** A model's group on a server of its own, with the repository behind it and the remote one in front. */
export const served = <M extends Model.Model>(model: M, group: HttpApiGroup.Constraint) =>
  Effect.gen(function* () {
    class Local extends Repository.Service<Local>()("test/Local", model as unknown as Model.Model<never>) {}
    const api = HttpApi.make("test").add(group)
    const context = yield* Layer.build(Local.layer as Layer.Layer<Local, unknown, Mongo.Mongo>)
    const handlers = (Rest.layer as (...args: Array<unknown>) => Layer.Layer<any, never, Local>)(
      api,
      group.identifier,
      Local
    )
    const routes = HttpApiBuilder.layer(api, { openapiPath: "/openapi.json" }).pipe(
      Layer.provide(handlers),
      Layer.provide(Layer.succeedContext(context))
    )
    const { url, send } = yield* listen(routes)
    const local = Context.get(context, Local) as unknown as Repository.Repository<M>
    return { url, send, local, remote: yield* remoteOf(model, group, url) }
  })

export const pathsIn = ({ json }: Reply): Array<string> =>
  json.issues.map(({ path }: { path: Array<unknown> }) => path.join(".")).sort()
