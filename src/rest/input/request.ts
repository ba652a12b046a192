// Decodes the parts of a request that a client wrote: the body, the id in the path, and the query string.

import { Effect } from "effect"
import { type Issue, NotFound, Validation } from "../../Errors.ts"
import { type Doc, own } from "../../model/bson/values.ts"
import { schemaOf } from "../../model/codec/checks.ts"
import { memoize } from "../../model/memoize.ts"
import { type Codec, decode, type Resource } from "../resource.ts"
import { explainUnknownParameter } from "../server/listQuery.ts"
import { withLowerCaseIds } from "./idCase.ts"
import { ROUNDED } from "./numberText.ts"
import { NOT_A_DATE, strictText } from "./strictText.ts"

const strict = memoize((codec: Codec) => schemaOf(strictText(codec.ast)))

/** From JSON or text that a client wrote to a program value. */
export const decodeInput = (codec: Codec, input: unknown): Effect.Effect<unknown, Validation> =>
  Effect.suspend(() => decode(strict(codec), withLowerCaseIds(codec.ast, input)))

/** A malformed id names no item. One that could be misread as the id of another item is refused with the reason. */
export const decodeId = ({ id, model }: Resource, text = ""): Effect.Effect<unknown, NotFound | Validation> =>
  Effect.mapError(decodeInput(id, text), ({ issues }) => {
    const reason = issues.find(({ message }) => message === ROUNDED || message.startsWith(NOT_A_DATE))
    return reason && /\d/.test(text)
      ? new Validation({ issues: [{ path: ["id"], message: reason.message }] })
      : new NotFound({ collection: model.collection })
  })

type SearchParams = Readonly<Record<string, string | ReadonlyArray<string>>>

/** A parameter that takes several values may be given once. */
const withLists = ({ parameters }: Resource, given: SearchParams): SearchParams => {
  const lists = parameters.filter(
    ({ name, schema }) => schema.ast._tag === "Arrays" && typeof own(given, name) === "string"
  )
  return { ...given, ...Object.fromEntries(lists.map(({ name }) => [name, [given[name] as string]])) }
}

const LOST_PLUS = "In a query string, + stands for a space. Write a plus sign as %2B"

/** Whether the value that an issue is about would be right with a plus sign in place of its last space, or of each. */
const lostItsPlus = Effect.fnUntraced(function* (resource: Resource, given: SearchParams, { path }: Issue) {
  const [name = "", at = 0] = path
  const text = [own(given, String(name))].flat()[at as number]
  if (typeof text !== "string" || !text.includes(" ")) return false
  const last = text.lastIndexOf(" ")
  for (const mended of [`${text.slice(0, last)}+${text.slice(last + 1)}`, text.replaceAll(" ", "+")])
    if (yield* Effect.isSuccess(decodeInput(resource.query, withLists(resource, { [name]: mended })))) return true
  return false
})

export const decodeQuery = (resource: Resource, params: SearchParams): Effect.Effect<Doc, Validation> => {
  const given = withLists(resource, params)
  const explain = (issue: Issue): Effect.Effect<Issue> =>
    Effect.map(lostItsPlus(resource, given, issue), (lost) =>
      lost ? { path: issue.path, message: LOST_PLUS } : explainUnknownParameter(resource, issue)
    )
  return Effect.catch(decodeInput(resource.query, given) as Effect.Effect<Doc, Validation>, ({ issues }) =>
    Effect.flatMap(Effect.forEach(issues, explain), (all) => Effect.fail(new Validation({ issues: all })))
  )
}
