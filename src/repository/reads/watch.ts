import { Clock, Duration, Effect, Option, Schedule, type Scope, type Stream } from "effect"
import * as catalog from "../../database/commands/catalog.ts"
import { keepImages, latest, openChanges, passes } from "../../database/commands/changeStreams.ts"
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
  isUpdate,
  mayHaveNewShardKey,
  meaningOf,
  passedBefore,
  type StoredEvent
} from "../../query/changeStream/changeEvents.ts"
import { readToken, writeToken } from "../../query/changeStream/resumeToken.ts"
import { compileFilter } from "../../query/filter/filter.ts"
import type { FilterArgument, FilterHint } from "../../query/filter/filterTypes.ts"
import { hasText } from "../../query/pipeline/opening.ts"
import { and, isAlways, type Predicate } from "../../query/predicate/predicate.ts"
import { toMongo } from "../../query/predicate/toMongo.ts"
import * as Where from "../../query/Where.ts"
import { knownOptions, orValidation, type ReadError, runWalk } from "../call.ts"
import { type Call, operationRunner } from "../engine.ts"
import type { Method } from "../method.ts"
import { hooksOf, observe } from "../middleware/hookCalls.ts"
import { kindOptions } from "../setup/collectionKind.ts"
import { type OnUnreadable, readWritten } from "./cursor/rows.ts"
import { type Pull, scopedStream } from "./cursor/scopedStream.ts"

/** An event of `watch`: a document was `Created`, `Updated` or `Deleted`. */
export type Change<M extends Model> =
  | {
      readonly _tag: "Created"
      /** The id of the document. */
      readonly id: Id<M>
      /** The new document. */
      readonly value: Value<M>
      /** The resume token. Pass it to `watch` as `after` to go on from here. */
      readonly token: string
    }
  | {
      readonly _tag: "Updated"
      /** The id of the document. */
      readonly id: Id<M>
      /** The document's latest state, or with `preImages` its state right after this write. */
      readonly value: Value<M>
      /** The paths that the write touched; `undefined` if it replaced the document. */
      readonly paths: ReadonlyArray<string> | undefined
      /** The resume token. Pass it to `watch` as `after` to go on from here. */
      readonly token: string
    }
  | {
      readonly _tag: "Deleted"
      /** The id of the document. */
      readonly id: Id<M>
      /** The resume token. Pass it to `watch` as `after` to go on from here. */
      readonly token: string
    }

/** An update took a document out of the filter or the scope. `watch` gives these with `left: true`. */
export interface Left<M extends Model> {
  readonly _tag: "Left"
  /** The id of the document. */
  readonly id: Id<M>
  /** The resume token. Pass it to `watch` as `after` to go on from here. */
  readonly token: string
}

/** A heartbeat of `watch`, given with the option `progress`. Nothing has changed, but its token is newer. */
export interface Progress {
  readonly _tag: "Progress"
  /** The resume token. Store it, so that the stored one does not fall off the oplog. */
  readonly token: string
}

/** The options of `watch`. */
export interface WatchOptions<Tag extends ChangeTag = ChangeTag> {
  /** The resume token of the last change that was handled, like `resumeAfter`. Without it, the changes start now. */
  readonly after?: string | undefined
  /** The kinds of change to give, like `["Created"]`. It gives all three unless set. */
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
   * Opens a change stream on the documents that match a filter. The stream has every change from the moment that this
   * effect succeeds until its scope closes, and it resumes by itself after an outage. It needs a replica set.
   *
   * Fails with `DatabaseError`: `Unsupported` inside a transaction, and `HistoryLost` for a token that is older than
   * the oplog.
   *
   * @example
   * const changes = yield* orders.watch({ status: "paid" })
   * yield* Stream.runForEach(changes, (change) => Effect.log(change._tag, change.id))
   */
  watch<
    const W extends FilterHint<M["schema"]> = {},
    Tag extends ChangeTag = ChangeTag,
    Leaving extends boolean | undefined = undefined,
    Every extends Duration.Input | undefined = undefined
  >(
    // From an optional parameter, a `Where.Filter` would be inferred as just one member of its union.
    ...args:
      | [
          where: FilterArgument<M["schema"], W>,
          options?: WatchOptions<Tag> & {
            /** Also gives `Left` when an update takes a document out of the filter. It needs pre-images. */
            readonly left?: Leaving
            /** Also gives `Progress` whenever the stream has given nothing for this long. */
            readonly progress?: Every
          }
        ]
      | []
  ): Effect.Effect<
    Stream.Stream<
      | Extract<Change<M>, { readonly _tag: Tag }>
      | (Leaving extends true ? Left<M> : never)
      | (Every extends undefined ? never : Progress),
      Validation | DatabaseError | E
    >,
    Validation | DatabaseError | E,
    R | Scope.Scope
  >
}

const CHANGE_TAGS: ReadonlyArray<ChangeTag> = ["Created", "Updated", "Deleted"]

/** NaN for what is no duration. */
const millisOf = (input: unknown): number =>
  Option.match(Duration.fromInput(input as Duration.Input), { onNone: () => Number.NaN, onSome: Duration.toMillis })

const rules: Readonly<Record<string, readonly [(value: unknown) => boolean, string]>> = {
  only: [
    (value) => Array.isArray(value) && value.length > 0 && value.every((tag) => CHANGE_TAGS.includes(tag)),
    'Expected a list of one or more of "Created", "Updated" and "Deleted"'
  ],
  preImages: [(value) => typeof value === "boolean", "Expected a boolean"],
  left: [(value) => typeof value === "boolean", "Expected a boolean"],
  progress: [(value) => millisOf(value) > 0, 'Expected a duration above 0, like "1 minute"'],
  reconnect: [Schedule.isSchedule, "Expected a Schedule"],
  onUnreadable: [(value) => typeof value === "function", "Expected a function"]
}

interface Request {
  readonly predicate: Predicate
  readonly after: Doc | undefined
  readonly options: WatchOptions & { readonly left?: boolean; readonly progress?: Duration.Input }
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
  { target, engine, scope },
  asked
) {
  const options = yield* catalog.collectionOptions(target)
  if (asDoc(asDoc(options)?.changeStreamPreAndPostImages)?.enabled === true) return
  // The server refuses to watch these, and its error says why.
  if (options?.isView || options?.isTimeSeries) return
  // A role on one collection cannot see the setting. If it is off, the server ends the stream at the first change that needs it.
  if (options?.concealed) {
    if (asked && engine.settings.indexes === "create")
      yield* Effect.catchIf(keepImages(target), catalog.isForbidden, () => Effect.void)
    return
  }
  if (!asked || engine.settings.indexes !== "create") {
    const why = asked
      ? "The settings forbid changing the collection"
      : isAlways(scope)
        ? "The option left must know what a document was before an update"
        : "A scoped watch must know whose a deleted document was"
    return yield* catalog.outOfStep(
      target,
      `${why}, and the collection keeps no pre-images. ${asked ? "Enable" : "Pass preImages: true, or enable"} changeStreamPreAndPostImages with collMod`
    )
  }
  const { collation } = engine.model.options
  if (options === undefined)
    yield* catalog.createCollection(target, { ...kindOptions(target.layout), ...(collation && { collation }) })
  yield* keepImages(target)
})

/** The changes that come with no value. */
const isGone = (tag: ChangeTag | "Left"): boolean => tag === "Deleted" || tag === "Left"

const changeOf: (call: Call, event: StoredEvent, tag: ChangeTag | "Left") => Effect.Effect<Doc, DatabaseError> =
  Effect.fnUntraced(function* (call, { _id, documentKey, fullDocument, touched }, _tag) {
    const { layout, engine } = call
    const token = writeToken(namespaceOf(call), _id)
    if (isGone(_tag)) {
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
  const query = toMongo(predicate)
  call.span?.attribute("db.query.text", shapeOf(query))
  // Nothing can leave an empty filter.
  const before = options.left && Object.keys(query).length > 0 ? yield* orValidation(passedBefore(query)) : undefined
  const scoped = !isAlways(call.scope)
  const images = scoped || before !== undefined || options.preImages === true
  if (images) yield* requireImages(call, options.preImages === true)
  // A change stream does not take its collection's collation, as `find` does.
  const { collation } = engine.model.options
  const settings = {
    ...(images ? { fullDocument: "required", fullDocumentBeforeChange: "required" } : { fullDocument: "updateLookup" }),
    ...(collation && { collation }),
    // The server allows no other, whatever the model's is.
    readConcern: { level: "majority" }
  }
  const { reconnect, progress } = options
  const stages = changeStages(layout, predicate, scoped, before)
  const next = yield* openChanges(target, stages, settings, { after, reconnect, idle: progress !== undefined })
  // A user who may not ask the server about a document learns it now, and not at the first update.
  if (before) yield* passes(target, {}, {}, reconnect)
  const live = engine.deletedView === "all" ? undefined : engine.deletedView === "live"
  const hooks = hooksOf(call, "afterFind")

  const tagOf = Effect.fnUntraced(function* (event: StoredEvent) {
    const tag = event.operationType === "idle" ? undefined : meaningOf(layout, event, live, images)
    if (tag === undefined) return undefined
    // The server sends an update whose document passed before it or after it, and a stage cannot mark which.
    if (before && isUpdate(event) && !(yield* passes(target, asDoc(event.fullDocument) as Doc, query, reconnect)))
      // "Created" means that the view did not see the document before, so it has left nothing.
      return tag === "Created" ? undefined : ("Left" as const)
    return options.only?.includes(tag) === false ? undefined : tag
  })

  const changeFor = Effect.fnUntraced(function* (event: StoredEvent) {
    const tag = yield* tagOf(event)
    if (tag === undefined) return undefined
    const change = yield* Effect.catch(changeOf(call, event, tag), (error) =>
      options.onUnreadable ? Effect.as(options.onUnreadable(error), undefined) : Effect.fail(error)
    )
    if (change && !isGone(tag) && hooks.length > 0)
      yield* observe(hooks, yield* readWritten(call, asDoc(event.fullDocument) as Doc))
    return change
  })

  const patience = progress === undefined ? Number.POSITIVE_INFINITY : millisOf(progress)
  let lastGiven = yield* Clock.currentTimeMillis
  // A pull that is interrupted while it waits for the server's answer leaves its event to the next one.
  let unfinished: StoredEvent | undefined
  return Effect.gen(function* () {
    while (true) {
      const event = unfinished ?? ((yield* next) as StoredEvent)
      const missed = mayHaveNewShardKey(event)
      if (before || missed) unfinished = event
      if (endsStream(event)) {
        const message = "The collection was dropped or renamed. Read it again, then watch from now"
        return yield* databaseError("HistoryLost", message, layout.collection)
      }
      const change = yield* changeFor(
        missed ? { ...event, fullDocument: yield* latest(target, event.documentKey?._id, query, reconnect) } : event
      )
      const now = yield* Clock.currentTimeMillis
      unfinished = undefined
      if (change === undefined && now - lastGiven < patience) continue
      lastGiven = now
      return [change ?? { _tag: "Progress", token: writeToken(namespaceOf(call), event._id) }]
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
