import { Effect, Schedule, type Scope, type Stream } from "effect"
import * as catalog from "../../database/commands/catalog.ts"
import { keepImages, openChanges } from "../../database/commands/changeStreams.ts"
import { shapeOf } from "../../database/telemetry.ts"
import { CurrentTransaction } from "../../database/transaction/openTransaction.ts"
import { type DatabaseError, databaseError, type Validation } from "../../Errors.ts"
import { asDoc, type Doc } from "../../model/bson/values.ts"
import { decode } from "../../model/codec/decode.ts"
import { unreadable } from "../../model/codec/documents.ts"
import { type Runner, walkOnce } from "../../model/codec/syncRunner.ts"
import type { Id, Model, Value } from "../../model/Model.ts"
import { programPath } from "../../model/plan/paths.ts"
import { gather, isRefusal, type Refusal, refuse } from "../../model/refusal.ts"
import {
  type ChangeTag,
  changeStages,
  endsStream,
  meaningOf,
  type StoredEvent
} from "../../query/changeStream/changeEvents.ts"
import { readToken, writeToken } from "../../query/changeStream/resumeToken.ts"
import { compileFilter } from "../../query/filter/filter.ts"
import type { FilterArgument, FilterHint } from "../../query/filter/filterTypes.ts"
import { hasText } from "../../query/pipeline/compilePipeline.ts"
import { and, isAlways, type Predicate } from "../../query/predicate/predicate.ts"
import { toMongo } from "../../query/predicate/toMongo.ts"
import * as Where from "../../query/Where.ts"
import { knownOptions, type ReadError, runWalk } from "../call.ts"
import { type Call, operationRunner } from "../engine.ts"
import type { Method } from "../method.ts"
import { hooksOf, observe } from "../middleware/hookCalls.ts"
import { type OnUnreadable, readWritten } from "./cursor/rows.ts"
import { type Pull, scopedStream } from "./cursor/scopedStream.ts"

/** One change to one document. Store its `token`, and pass it as `after` to go on from there. */
export type Change<M extends Model> =
  | { readonly _tag: "Created"; readonly id: Id<M>; readonly value: Value<M>; readonly token: string }
  | {
      readonly _tag: "Updated"
      readonly id: Id<M>
      readonly value: Value<M>
      /** The paths that the write touched; `undefined` if it replaced the document. */
      readonly paths: ReadonlyArray<string> | undefined
      readonly token: string
    }
  | { readonly _tag: "Deleted"; readonly id: Id<M>; readonly token: string }

/** The options of `watch`. */
export interface WatchOptions<Tag extends ChangeTag = ChangeTag> {
  /** The token of the last change that was handled. Without it, the changes start now. */
  readonly after?: string | undefined
  /** The kinds of change to give. */
  readonly only?: ReadonlyArray<Tag> | undefined
  /** Uses the server's copies of each document before and after a write, and turns them on if they are off. */
  readonly preImages?: boolean | undefined
  /** How to go on trying while the server cannot be reached: for two minutes, unless set. */
  readonly reconnect?: Schedule.Schedule<unknown, Validation | DatabaseError> | undefined
  /** Leaves out the changes whose document the model refuses, and reports each here, instead of failing. */
  readonly onUnreadable?: OnUnreadable | undefined
}

/** The method that follows changes. */
export interface Watching<M extends Model, E, R> {
  /**
   * The changes to the documents that pass a filter, from the moment that this effect succeeds until its scope closes.
   * It fails inside a transaction; a token that the server has no history for is `HistoryLost`.
   *
   * @example const changes = yield* orders.watch({ status: "paid" }, { after: stored })
   */
  watch<const W extends FilterHint<M["schema"]> = {}, Tag extends ChangeTag = ChangeTag>(
    // From an optional parameter, a `Where.Filter` would be inferred as just one member of its union.
    ...args: [where: FilterArgument<M["schema"], W>, options?: WatchOptions<Tag>] | []
  ): Effect.Effect<
    Stream.Stream<Extract<Change<M>, { readonly _tag: Tag }>, Validation | DatabaseError | E>,
    Validation | DatabaseError | E,
    R | Scope.Scope
  >
}

const CHANGE_TAGS: ReadonlyArray<ChangeTag> = ["Created", "Updated", "Deleted"]

const rules: Readonly<Record<string, readonly [(value: unknown) => boolean, string]>> = {
  only: [
    (value) => Array.isArray(value) && value.length > 0 && value.every((tag) => CHANGE_TAGS.includes(tag)),
    'Expected a list of one or more of "Created", "Updated" and "Deleted"'
  ],
  preImages: [(value) => typeof value === "boolean", "Expected a boolean"],
  reconnect: [Schedule.isSchedule, "Expected a Schedule"],
  onUnreadable: [(value) => typeof value === "function", "Expected a function"]
}

interface Request {
  readonly predicate: Predicate
  readonly after: Doc | undefined
  readonly options: WatchOptions
}

const namespaceOf = ({ target }: Call): string => target.collection.namespace

const check = (call: Call, where: unknown, given: unknown, run: Runner): Request | Refusal => {
  const options = knownOptions(given, ["after", ...Object.keys(rules)])
  if (isRefusal(options)) return options
  const filter = compileFilter(call.layout, where, run)
  const after = options.after === undefined ? undefined : readToken(namespaceOf(call), options.after)
  const faults = [
    filter,
    !isRefusal(filter) && hasText(filter.query) && refuse("Where.text uses an index, and changes have none"),
    after,
    ...Object.entries(rules).map(
      ([key, [holds, message]]) => options[key] !== undefined && !holds(options[key]) && refuse(message, [key])
    )
  ].filter(isRefusal)
  return faults.length > 0 || isRefusal(filter) || isRefusal(after)
    ? faults.reduce((all, each) => gather(all, each))
    : { predicate: and([filter.predicate, call.scope]), after, options }
}

const requireImages: (call: Call, asked: boolean) => Effect.Effect<void, DatabaseError> = Effect.fnUntraced(function* (
  { target, engine },
  asked
) {
  const options = yield* catalog.collectionOptions(target)
  if (asDoc(asDoc(options)?.changeStreamPreAndPostImages)?.enabled === true) return
  if (!asked || engine.settings.indexes !== "create") {
    const why = asked
      ? "The settings forbid changing the collection"
      : "A scoped watch must know whose a deleted document was"
    return yield* catalog.outOfStep(
      target,
      `${why}, and the collection keeps no pre-images. ${asked ? "Enable" : "Pass preImages: true, or enable"} changeStreamPreAndPostImages with collMod`
    )
  }
  const { collation } = engine.model.options
  if (options === undefined) yield* catalog.createCollection(target, collation ? { collation } : {})
  yield* keepImages(target)
})

const changeOf: (call: Call, event: StoredEvent, tag: ChangeTag) => Effect.Effect<Doc, DatabaseError> =
  Effect.fnUntraced(function* (call, { _id, documentKey, fullDocument, touched }, _tag) {
    const { layout, engine } = call
    const token = writeToken(namespaceOf(call), _id)
    if (_tag === "Deleted") {
      const id = yield* walkOnce((run) => {
        const found = decode(layout.id.node, documentKey?._id, run)
        return isRefusal(found)
          ? Effect.fail(unreadable(layout, documentKey ?? {}, gather(undefined, found, layout.id.name), run))
          : Effect.succeed(found)
      }, engine.services)
      return { _tag, id: yield* id, token }
    }
    const value = yield* readWritten(call, asDoc(fullDocument) as Doc)
    const created = { _tag, id: value[layout.id.name], value, token }
    if (_tag === "Created") return created
    const known = touched?.filter((path) => path !== layout.stamp?.name)
    return { ...created, paths: known?.map((path) => programPath(layout.root, path)) }
  })

const open: (
  call: Call,
  where: unknown,
  given: unknown
) => Effect.Effect<Pull<Doc, ReadError>, ReadError, Scope.Scope> = Effect.fnUntraced(function* (call, where, given) {
  const { layout, engine, target } = call
  if (yield* CurrentTransaction) {
    const message = "A transaction cannot watch changes. Step outside it first, with Transaction.outside"
    return yield* databaseError("Unsupported", message, layout.collection)
  }
  const { predicate, after, options } = yield* runWalk(call, (run) => check(call, where, given, run))
  call.span.attribute("db.query.text", shapeOf(toMongo(predicate)))
  const scoped = !isAlways(call.scope)
  const images = scoped || options.preImages === true
  if (images) yield* requireImages(call, options.preImages === true)
  // A change stream does not take its collection's collation, as `find` does.
  const { collation } = engine.model.options
  const settings = {
    ...(images ? { fullDocument: "required", fullDocumentBeforeChange: "required" } : { fullDocument: "updateLookup" }),
    ...(collation && { collation }),
    // The server allows no other, whatever the model's is.
    readConcern: { level: "majority" }
  }
  const next = yield* openChanges(target, changeStages(layout, predicate, scoped), settings, after, options.reconnect)
  const live = engine.deletedView === "all" ? undefined : engine.deletedView === "live"
  const hooks = hooksOf(call, "afterFind")
  return Effect.gen(function* () {
    while (true) {
      const event = (yield* next) as StoredEvent
      if (endsStream(event)) {
        const message = "The collection was dropped or renamed. Read it again, then watch from now"
        return yield* databaseError("HistoryLost", message, layout.collection)
      }
      const tag = meaningOf(layout, event, live, images)
      if (tag === undefined || options.only?.includes(tag) === false) continue
      const change = yield* Effect.catch(changeOf(call, event, tag), (error) =>
        options.onUnreadable ? Effect.as(options.onUnreadable(error), undefined) : Effect.fail(error)
      )
      if (change === undefined) continue
      if (tag !== "Deleted" && hooks.length > 0)
        yield* observe(hooks, yield* readWritten(call, asDoc(event.fullDocument) as Doc))
      return [change]
    }
  })
})

export const watch: Method = (engine) => {
  const perform = operationRunner(engine, "watch", "read")
  return (where = Where.all, options = undefined) =>
    scopedStream<Doc, ReadError, never>(
      (serve) => perform({ filter: where as object }, serve),
      (call) => open(call, where, options)
    )
}
