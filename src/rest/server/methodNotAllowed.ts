import { Effect, Option } from "effect"
import { FindMyWay, HttpRouter, HttpServerError, HttpServerResponse } from "effect/http"
import type { HttpApiGroup } from "effect/http-api"
import { PROBLEM_JSON } from "./problems.ts"

const ORDER = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE"]

const response = (methods: ReadonlySet<string>): HttpServerResponse.HttpServerResponse => {
  const allow = [...new Set([...ORDER.filter((method) => methods.has(method)), ...methods])].join(", ")
  return HttpServerResponse.jsonUnsafe(
    { type: "about:blank", title: "Method Not Allowed", status: 405, detail: `This path takes ${allow}` },
    { status: 405, contentType: PROBLEM_JSON, headers: { allow } }
  )
}

/**
 * Has the router answer 405 where it finds no route for the method, on a path of the group `name`. Routes for the missing
 * methods would clash with the user's own, or hide a wildcard, so this is a middleware that acts only after a miss.
 */
export const answerOtherMethods = Effect.fnUntraced(function* (groups: ReadonlyArray<HttpApiGroup.Top>, name: string) {
  const router = yield* Effect.serviceOption(HttpRouter.HttpRouter)
  if (Option.isNone(router)) return
  const config = yield* HttpRouter.RouterConfig
  // The router does not show its routes, so the API's are matched again, by the same rules.
  const routes = groups.flatMap(({ identifier, endpoints }) =>
    Object.values(endpoints).map(({ method, path }) => {
      const matcher = FindMyWay.make<true>(config)
      matcher.on(method, path as FindMyWay.PathInput, true)
      return { method, isOwn: identifier === name, matches: (url: string) => matcher.find(method, url) !== undefined }
    })
  )

  const answerTo = (error: unknown): HttpServerResponse.HttpServerResponse | undefined => {
    if (!HttpServerError.isHttpServerError(error) || error.reason._tag !== "RouteNotFound") return undefined
    const { method, url } = error.reason.request
    const found = routes.filter(({ matches }) => matches(url))
    const methods = new Set<string>(found.flatMap((route) => (route.method === "GET" ? ["GET", "HEAD"] : route.method)))
    return found.some(({ isOwn }) => isOwn) && !methods.has(method) ? response(methods) : undefined
  }

  const added = router.value.addGlobalMiddleware((app) =>
    Effect.catch(app, (error) => {
      const answer = answerTo(error)
      return answer ? Effect.succeed(answer) : Effect.fail(error)
    })
  )
  // The router's types count the errors that pass through as new ones, and this middleware adds none.
  yield* added as Effect.Effect<void>
})
