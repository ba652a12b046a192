// Reads a request's body as JSON, within limits on its size and depth.

import { Effect, Stream } from "effect"
import type { HttpServerRequest } from "effect/http"
import { invalid, Validation } from "../../Errors.ts"
import { MAX_DEPTH } from "../../model/bson/limits.ts"
import { HttpFailure, MAX_ISSUES, type Status } from "../server/problems.ts"
import { roundedNumbers } from "./numberText.ts"

const badBody = (status: Status, message: string): HttpFailure => new HttpFailure(status, invalid([], message))

const JSON_TYPE = /^application\/(merge-patch\+)?json\s*(;|$)/i
const OTHER_CHARSET = /;\s*charset\s*=\s*"?(?!"|utf-?8\b)/i

/** Measures depth with a loop, before decoding, because Schema recurses and very deep JSON would overflow the stack. */
const isTooDeep = (json: unknown): boolean => {
  let level = [json]
  for (let depth = 0; level.length > 0; depth++) {
    if (depth > MAX_DEPTH) return true
    level = level.flatMap((value) => (typeof value === "object" && value !== null ? Object.values(value) : []))
  }
  return false
}

/** The parser's own message quotes the body, so only its position is used. It has none for an unexpected word. */
const syntaxFault = (text: string, thrown: unknown): string => {
  if (text.includes("\0")) return "The body is not UTF-8. Save it in that encoding"
  if (text.trim() === "") return "The body is empty"
  const position = /position (\d+)/.exec(String(thrown))?.[1]
  const place = position ? `: see character ${Number(position) + 1}` : ""
  return `The body is not valid JSON${place}. JSON has no comments, trailing commas, NaN, Infinity or text around its value`
}

/** The JSON of a request. It never holds more than `limit` bytes of a body, whatever length that declares. */
export const readJson: (
  request: HttpServerRequest.HttpServerRequest,
  limit: number
) => Effect.Effect<unknown, HttpFailure> = Effect.fnUntraced(function* (request, limit) {
  const type = request.headers["content-type"] ?? "application/json"
  if (!JSON_TYPE.test(type) || OTHER_CHARSET.test(type))
    return yield* Effect.fail(badBody(415, "Send the body as application/json, in UTF-8"))
  if (!/^(identity)?$/i.test(request.headers["content-encoding"] ?? ""))
    return yield* Effect.fail(badBody(415, "Send the body without compression"))
  const tooLarge = (): Effect.Effect<never, HttpFailure> =>
    Effect.fail(badBody(413, `The body is larger than ${limit} bytes`))
  if (Number(request.headers["content-length"]) > limit) return yield* tooLarge()

  const chunks: Array<Uint8Array> = []
  let size = 0
  yield* Stream.runForEach(
    Stream.mapError(request.stream, () => badBody(400, "The body is missing or was cut short")),
    (chunk) => {
      size += chunk.length
      return size > limit ? tooLarge() : Effect.sync(() => chunks.push(chunk))
    }
  )
  const decoder = new TextDecoder("utf-8", { fatal: true })
  const text = yield* Effect.try({
    try: () => chunks.map((chunk) => decoder.decode(chunk, { stream: true })).join("") + decoder.decode(),
    catch: () => badBody(400, "The body is not UTF-8. Save it in that encoding")
  })
  const json: unknown = yield* Effect.try({
    try: () => JSON.parse(text),
    catch: (thrown) => badBody(400, syntaxFault(text, thrown))
  })
  if (isTooDeep(json)) return yield* Effect.fail(badBody(422, `The body is more than ${MAX_DEPTH} levels deep`))
  const issues = roundedNumbers(text, MAX_ISSUES)
  return issues.length > 0 ? yield* Effect.fail(new HttpFailure(422, new Validation({ issues }))) : json
})
