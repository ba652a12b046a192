// What each of the six endpoints does with the repository, once its request is decoded.

import { Effect, Equal } from "effect"
import { Conflict, type Issue, isNotFound, Validation } from "../../Errors.ts"
import { withinDepth } from "../../model/bson/limits.ts"
import { type Doc, isPlain, own, put } from "../../model/bson/values.ts"
import { complete } from "../../model/codec/complete.ts"
import { encodeDocument as toStored } from "../../model/codec/documents.ts"
import { unchecked, walkOnce } from "../../model/codec/syncRunner.ts"
import { isRefusal } from "../../model/refusal.ts"
import { withLowerCaseIds } from "../input/idCase.ts"
import { decodeInput } from "../input/request.ts"
import { encode, type Operation, type Resource } from "../resource.ts"
import { withoutSecrets, withSecrets } from "../views/secrets.ts"
import { keepUntouched } from "../views/untouched.ts"
import { expectMatch, isConditional, versionOf } from "./etags.ts"
import { filterOf, sortOf } from "./listQuery.ts"
import { merge, withoutComputed } from "./mergePatch.ts"

type Result<A = unknown> = Effect.Effect<A, unknown>

/** The methods that the endpoints use, without the types that a model gives them. */
export interface UntypedRepository {
  readonly page: (where: object, options: Doc) => Result
  readonly create: (input: unknown) => Result
  readonly findById: (id: unknown) => Result<Doc>
  readonly modify: (id: unknown, f: (current: Doc) => Result) => Result
  readonly delete: (id: unknown) => Result
  readonly deleteOne: (where: object) => Result
}

/** A request, with its id and its query decoded. */
export interface DecodedRequest {
  readonly id: unknown
  readonly query: Doc
  readonly json: unknown
  readonly ifMatch: string | undefined
}

export const toJson = ({ model, bodies }: Resource, value: unknown): Effect.Effect<unknown> =>
  Effect.orDie(encode(bodies.response, withoutSecrets(model.schema.ast, value), "ignore"))

const serverFields = ({ layout }: Resource): ReadonlyArray<string> =>
  layout.documents[0]?.fields.filter(({ marks }) => marks.role !== undefined).map(({ name }) => name) ?? []

const refuseFields = (names: ReadonlyArray<string>): Effect.Effect<void, Validation> =>
  names.length === 0
    ? Effect.void
    : Effect.fail(
        new Validation({ issues: names.map((name) => ({ path: [name], message: "The server sets this field" })) })
      )

const UNKNOWN_ELEMENT =
  "This may be a new element, or a stored one that was both moved and edited. Add, remove or reorder elements in one request and edit them in another, or give them an id"

/**
 * The value to store for a PUT or a merged PATCH: what the client sent, with the secrets and the server's own fields of
 * the current value.
 */
const replacementValue = Effect.fnUntraced(function* (
  resource: Resource,
  current: Doc,
  sent: unknown,
  patching: boolean
) {
  const { layout, model, bodies } = resource
  const json = withLowerCaseIds(bodies.replace.ast, sent)
  const given = (yield* decodeInput(bodies.replace, json)) as Doc
  const [expected, actual] = [versionOf(layout, given), versionOf(layout, current)]
  if (expected !== undefined && actual !== undefined && expected !== actual)
    return yield* new Conflict({ collection: layout.collection, reason: { _tag: "StaleVersion", expected, actual } })
  const kept = serverFields(resource)
  yield* refuseFields(
    kept.filter((name) => own(given, name) !== undefined && !Equal.equals(given[name], current[name]))
  )
  const seen = [withoutSecrets(model.schema.ast, current), yield* toJson(resource, current)] as const
  const edited = keepUntouched(resource.json, seen, [given, json])
  const issues: Array<Issue> = []
  const onAmbiguous = (...path: Issue["path"]): void => void issues.push({ path, message: UNKNOWN_ELEMENT })
  const next = { ...(withSecrets(model.schema.ast, current, edited, onAmbiguous) as Doc) }
  if (issues.length > 0) return yield* new Validation({ issues })
  for (const name of kept) put(next, name, current[name])
  const whole = yield* walkOnce((run) => {
    const completed = (defaults: boolean): unknown => withinDepth(() => complete(layout.root, next, run, defaults))
    // A patch gets defaults only if its result cannot be stored without them, so that an absent field otherwise stays
    // absent.
    const asItIs = patching ? completed(false) : undefined
    return patching && !isRefusal(toStored(layout, asItIs, unchecked(run))) ? asItIs : completed(true)
  })
  return isRefusal(whole) ? yield* new Validation({ issues: whole.issues }) : whole
})

const list = (
  { parameters, pageSize, maxPageSize }: Resource,
  repository: UntypedRepository,
  { query }: DecodedRequest
): Result => {
  const { sort, limit = pageSize, after, before, offset, total } = query
  return repository.page(filterOf(parameters, query), {
    sort: typeof sort === "string" ? sortOf(sort) : undefined,
    limit: Math.min(limit as number, maxPageSize),
    after,
    before,
    offset,
    total
  })
}

const replace = (resource: Resource, repository: UntypedRepository, { id, json, ifMatch }: DecodedRequest): Result =>
  repository.modify(
    id,
    Effect.fnUntraced(function* (current) {
      yield* expectMatch(resource.layout, ifMatch, current)
      return yield* replacementValue(resource, current, json, false)
    })
  )

const patch = (resource: Resource, repository: UntypedRepository, { id, json, ifMatch }: DecodedRequest): Result =>
  repository.modify(
    id,
    Effect.fnUntraced(function* (current) {
      yield* expectMatch(resource.layout, ifMatch, current)
      const computed = resource.layout.documents.flatMap(({ fields }) =>
        fields.filter(({ marks }) => marks.computed && !marks.hidden)
      )
      const fixed = new Set([...serverFields(resource), ...computed.map(({ name }) => name)])
      yield* refuseFields(isPlain(json) ? Object.keys(json).filter((key) => fixed.has(key)) : [])
      // Ids that are used as keys are put in lower case before the merge, so that they match the stored keys.
      const change = withLowerCaseIds(resource.bodies.patch.ast, json)
      const merged = merge(
        [resource.json],
        withoutComputed([resource.layout.root], yield* toJson(resource, current)),
        change
      )
      return yield* replacementValue(resource, current, merged, true)
    })
  )

const remove = (resource: Resource, repository: UntypedRepository, request: DecodedRequest): Result => {
  const { layout } = resource
  const { id, ifMatch } = request
  if (!isConditional(ifMatch)) return repository.delete(id)
  const check = Effect.tap(repository.findById(id), (current) => expectMatch(layout, ifMatch, current))
  return Effect.flatMap(check, (current) =>
    // The filter includes the version, so nothing is deleted if another write came after the check. Checking again then
    // tells 412 from 404.
    Effect.catchIf(
      repository.deleteOne({ [layout.id.name]: id, [layout.version?.name ?? ""]: versionOf(layout, current) }),
      (error) => isNotFound(error),
      (error) => Effect.andThen(check, Effect.fail(error))
    )
  )
}

/** What each endpoint does, unless it is overridden. */
export const actions: Record<
  Operation,
  (resource: Resource, repository: UntypedRepository, request: DecodedRequest) => Result
> = {
  list,
  create: ({ bodies, model }, repository, { json }) =>
    Effect.flatMap(decodeInput(bodies.create, json), (input) =>
      repository.create(withoutSecrets(model.schema.ast, input))
    ),
  get: (_, repository, { id }) => repository.findById(id),
  replace,
  patch,
  delete: remove
}
