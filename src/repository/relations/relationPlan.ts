import { Context, Effect, Predicate } from "effect"
import { Validation } from "../../Errors.ts"
import { type Doc, isPlain } from "../../model/bson/values.ts"
import { walkOnce } from "../../model/codec/syncRunner.ts"
import type { Layout } from "../../model/plan/layout.ts"
import { issuePath, routeToSelf, singleRoute } from "../../model/plan/paths.ts"
import { gather, isRefusal, Refusal, refuse, whenAccepted } from "../../model/refusal.ts"
import { compileFilter } from "../../query/filter/filter.ts"
import { compileSelect } from "../../query/select/projection.ts"
import { compileSort } from "../../query/sort.ts"
import { knownOptions } from "../call.ts"
import type { Engine } from "../engine.ts"
import { EngineKey } from "../middleware/context.ts"
import { driverOptions } from "../reads/options/checkRead.ts"
import { type Reference, referenceAt } from "./references.ts"
import { RelationKey } from "./relationTypes.ts"

/** One relation, checked. It pairs the ids at `ours` in each value with the documents that have them at `theirs`. */
export interface Link {
  readonly name: string
  readonly reverse: boolean
  readonly engine: Engine
  readonly ours: Reference
  readonly theirs: Reference
  readonly options: Doc
  readonly nested: ReadonlyArray<Link>
}

const SHARED = ["where", "select", "populate", "maxTimeMS", "readPreference"]
const REF_OPTIONS = [...SHARED, "as", "dangling", "required"]
const REVERSE_OPTIONS = [...SHARED, "sort", "limit"]

const idOf = ({ id }: Layout): Reference => ({
  keys: [id.name],
  routes: [{ ...routeToSelf(id.node), stored: "_id" }]
})

const engineOf = (target: unknown): Effect.Effect<Engine | undefined, never, unknown> =>
  Effect.map(Context.isKey(target) ? Effect.service(target) : Effect.succeed(target), (repository) =>
    Predicate.hasProperty(repository, EngineKey) ? (repository[EngineKey] as Engine) : undefined
  )

const at = (result: unknown, ...keys: ReadonlyArray<string>): Refusal | undefined =>
  isRefusal(result) ? gather(undefined, result, ...keys) : undefined

/** A relation that is loaded under a new name must not overwrite a field. */
const nameFault = (layout: Layout, parent: ReadonlyArray<string>, name: unknown): Refusal | undefined => {
  if (typeof name !== "string" || !/^[^.]+$/.test(name)) return refuse("Expected a name without a dot")
  return isRefusal(layout.resolve([...parent, name].join(".")))
    ? undefined
    : refuse("The model has a field of this name. Give the relation a new one")
}

const partsOf = (relation: unknown): Doc =>
  Predicate.hasProperty(relation, RelationKey) ? relation : { target: relation }

/** `listed` has the collections of all the targets, if the relation is one of a list. */
const planLink = Effect.fnUntraced(function* (
  layout: Layout,
  name: string,
  relation: unknown,
  listed?: ReadonlyArray<string>
) {
  const made = partsOf(relation)
  const reverse = Reflect.get(made, RelationKey) === "reverse"
  const engine = yield* engineOf(made.target)
  if (engine === undefined) return refuse("Expected a repository, its service class, Populate.ref or Populate.reverse")
  const options = knownOptions(made.options, reverse ? REVERSE_OPTIONS : REF_OPTIONS)
  if (isRefusal(options)) return options

  const ours = reverse ? idOf(layout) : referenceAt(layout, name, engine.model.collection, listed)
  const theirs = reverse ? referenceAt(engine.layout, String(made.by), layout.collection) : idOf(engine.layout)
  const nested = options.populate === undefined ? [] : yield* planLinks(engine.layout, options.populate)
  const filter = yield* walkOnce(
    (run) => options.where !== undefined && compileFilter(engine.layout, options.where, run),
    engine.services
  )
  const faults = [
    ours,
    at(isRefusal(theirs) ? theirs : singleRoute(theirs.routes), "by"),
    reverse && nameFault(layout, [], name),
    options.as !== undefined && !isRefusal(ours) && at(nameFault(layout, ours.keys.slice(0, -1), options.as), "as"),
    at(filter, "where"),
    yield* walkOnce((run) => compileSort(engine.layout, options.sort, run), engine.services),
    compileSelect(engine.layout, options.select),
    driverOptions(engine, options),
    at(nested, "populate")
  ].filter(isRefusal)
  return faults.length > 0
    ? new Refusal(faults.flatMap(({ issues }) => issues))
    : ({ name, reverse, engine, ours, theirs, options, nested } as Link)
})

const landing = ({ name, ours, options }: Link): string =>
  options.as === undefined ? name : [...ours.keys.slice(0, -1), options.as].join(".")

/** A link for each target of a field that refers to different models in different variants. */
const planList = Effect.fnUntraced(function* (layout: Layout, name: string, list: ReadonlyArray<unknown>) {
  const parts = Array.from(list, partsOf)
  const engines = yield* Effect.forEach(parts, ({ target }) => engineOf(target))
  const listed = engines.flatMap((engine) => engine?.model.collection ?? [])
  if (
    listed.length === 0 ||
    listed.length < list.length ||
    parts.some((made) => Reflect.get(made, RelationKey) === "reverse")
  )
    return refuse("Expected a list of repositories, their service classes or Populate.ref")
  if (new Set(listed).size < listed.length) return refuse("The list has two targets for one collection")
  const links: Array<Link> = []
  for (const relation of list) {
    const link = yield* planLink(layout, name, relation, listed)
    if (isRefusal(link)) return link
    links.push(link)
  }
  return new Set(links.map(landing)).size > 1 ? refuse('Give every target in the list the same "as", or none') : links
})

const planLinks: (layout: Layout, relations: unknown) => Effect.Effect<ReadonlyArray<Link> | Refusal, never, unknown> =
  Effect.fnUntraced(function* (layout, relations) {
    if (!isPlain(relations) || RelationKey in relations) return refuse("Expected relations, like { author: Users }")
    const links: Array<Link> = []
    let refusal: Refusal | undefined
    for (const [name, relation] of Object.entries(relations)) {
      const planned = Array.isArray(relation)
        ? yield* planList(layout, name, relation)
        : whenAccepted(yield* planLink(layout, name, relation), (link) => [link])
      if (isRefusal(planned)) refusal = gather(refusal, planned, ...issuePath(name))
      else if (links.some((other) => planned.some((link) => landing(other) === landing(link))))
        refusal = gather(refusal, refuse("Another relation is loaded under the same name"), ...issuePath(name))
      else links.push(...planned)
    }
    return refusal ?? links
  })

/** Takes the repositories that the relations name, and checks all of them, at every depth, before anything is sent. */
export const planRelations = (
  layout: Layout,
  relations: unknown
): Effect.Effect<ReadonlyArray<Link>, Validation, unknown> =>
  Effect.flatMap(planLinks(layout, relations), (links) =>
    isRefusal(links)
      ? Effect.fail(new Validation({ issues: gather(undefined, links, "populate").issues }))
      : Effect.succeed(links)
  )
