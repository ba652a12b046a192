import { Clock, Effect } from "effect"
import type { AnyBulkWriteOperation } from "mongodb"
import { invalid, type RepositoryError } from "../../../Errors.ts"
import { type Doc, isPlain } from "../../../model/bson/values.ts"
import { idArgument } from "../../../model/codec/documents.ts"
import { hasOtherForms } from "../../../query/filter/equality.ts"
import type { Loaded } from "../../../query/update/diff/diff.ts"
import { booleanOption, notFound, runWalk } from "../../call.ts"
import type { Call } from "../../engine.ts"
import { hasHooks } from "../../middleware/hookCalls.ts"
import { load } from "../../reads/cursor/rows.ts"
import { scopeOfCall, selectionOf, storedId } from "../../selection.ts"
import { afterUpdate, planSwap, type SwapOptions } from "../steps/compareAndSwap.ts"
import { deleteFirst } from "../steps/deleteFirst.ts"
import { targetAmong, targetById, unchangedTarget } from "../steps/documentKey.ts"
import { afterCreate, fromInput, type MakeValue, prepareCreate, refuseTwin } from "../steps/insert.ts"
import { checkSave, saveValue, valueToStore } from "../steps/saveValue.ts"
import { applyPlan, updateFirst } from "../steps/updateFirst.ts"
import { planDeletedMark, planPatch, type UpdatePlan } from "../steps/updatePlan.ts"

// Turns each kind of bulk input into the write to send. rounds.ts sends those in batches.

type Fallible<A> = Effect.Effect<A, RepositoryError>

/** A write that goes to the server with the others of its round. */
export interface Batched {
  readonly _tag: "Batched"
  readonly write: AnyBulkWriteOperation
  /** The document's id, as it is stored and as the program has it. */
  readonly storedId: unknown
  readonly id: unknown
  /** Runs the after hooks, and gives the outcome. */
  readonly finish: Fallible<unknown>
  /** Retries the input on its own, after another write has changed its document first. */
  readonly redo: Fallible<unknown> | undefined
}

/** What to do for one input. `Settled` needs no write; `Alone` makes its own, as the single method would. */
export type BulkAction =
  | Batched
  | { readonly _tag: "Settled"; readonly value: unknown }
  | { readonly _tag: "Alone"; readonly run: Fallible<unknown> }

/** One input of a bulk write, checked. */
export interface Item {
  /** The document that it is about, unless it is a create: its id as the program has it, and as it is stored. */
  readonly id?: unknown
  readonly storedId?: unknown
  /** Set if `plan` has no use for the stored document. */
  readonly blind?: boolean
  readonly plan: (stored: Uint8Array | undefined) => Fallible<BulkAction>
}

const alone = (run: Fallible<unknown>): Fallible<BulkAction> => Effect.succeed({ _tag: "Alone", run })

/** An insert that is put off to a later round keeps its id, and its hooks do not run again. */
const insertAction = (call: Call, make: MakeValue, redo?: Fallible<unknown>): Effect.Effect<Fallible<BulkAction>> =>
  Effect.cached(
    Effect.map(
      Effect.tap(prepareCreate(call, make), (prepared) => refuseTwin(call, prepared)),
      (prepared) => ({
        _tag: "Batched",
        write: { insertOne: { document: prepared.stored } },
        storedId: prepared.stored._id,
        id: (prepared.value as Doc)[call.layout.id.name],
        finish: Effect.suspend(() => afterCreate(call, prepared)),
        redo
      })
    )
  )

/**
 * The server does not say which updates of a batch matched nothing. So each is an upsert whose insert cannot succeed
 * (an id is never an array): one that has lost its race fails by position, and stops an ordered batch there.
 */
const swapAction = (
  call: Call,
  loaded: Loaded,
  next: unknown,
  how: SwapOptions,
  redo: Fallible<unknown>
): Fallible<BulkAction> =>
  Effect.map(planSwap(call, loaded, next, how), (revision): BulkAction => {
    if (revision === undefined) return { _tag: "Settled", value: loaded.value }
    const { filter, options } = unchangedTarget(call, revision)
    // An upsert can take neither `$expr` nor, with `$setOnInsert`, a pipeline.
    if ("$expr" in filter || Array.isArray(revision.update)) return { _tag: "Alone", run: redo }
    const update = { ...revision.update, $setOnInsert: { _id: [] } }
    return {
      _tag: "Batched",
      write: { updateOne: { filter, update, upsert: true, ...options } },
      storedId: loaded.stored._id,
      id: loaded.value[call.layout.id.name],
      finish: how.deleting ? Effect.void : Effect.suspend(() => afterUpdate(call, revision.value, loaded.value)),
      redo
    }
  })

const patchAction = (
  call: Call,
  bytes: Uint8Array,
  update: UpdatePlan,
  redo: Fallible<unknown>
): Fallible<BulkAction> =>
  Effect.flatMap(load(call, bytes), (loaded) =>
    Effect.flatMap(applyPlan(call, loaded, update), ([next, how]) => swapAction(call, loaded, next, how, redo))
  )

/** Falls back to the single-document method, which also finds an id in another spelling or stored form. */
const missing = (call: Call, id: unknown, single: Fallible<unknown>): Fallible<BulkAction> =>
  call.layout.collation || hasOtherForms(call.layout.id.node) ? alone(single) : Effect.fail(notFound(call, id))

/** An input that names a document by id. Without `plan` it is written on its own, outside the batch. */
const existing = (
  call: Call,
  id: unknown,
  single: Fallible<unknown>,
  plan?: (bytes: Uint8Array, stored: unknown) => Fallible<BulkAction>
): Fallible<Item> =>
  Effect.flatMap(
    runWalk(call, (run) => storedId(call, id, run)),
    (stored) => {
      return stored === undefined
        ? Effect.fail(notFound(call, id))
        : Effect.succeed<Item>({
            id,
            storedId: stored,
            blind: plan === undefined,
            plan: (bytes) =>
              plan === undefined ? alone(single) : bytes ? plan(bytes, stored) : missing(call, id, single)
          })
    }
  )

const updateItem = (call: Call, id: unknown, update: UpdatePlan): Fallible<Item> => {
  const single = Effect.suspend(() =>
    Effect.flatMap(targetById(call, id), (selection) => updateFirst(call, selection, update))
  )
  // Raw patches and conditions that only the server can test (geo) need the single-document method.
  return update.patch.raw || update.patch.edits.some(({ actions }) => actions.some(({ serverOnly }) => serverOnly))
    ? existing(call, id, single)
    : existing(call, id, single, (bytes) => patchAction(call, bytes, update, single))
}

const deleteItem = (call: Call, id: unknown): Fallible<Item> => {
  const single = Effect.suspend(() => Effect.flatMap(targetById(call, id), (selection) => deleteFirst(call, selection)))
  if (hasHooks(call, "beforeDelete", "afterDelete") || call.engine.deletedView !== "live")
    return existing(call, id, single)
  return existing(call, id, single, (bytes, stored) =>
    call.layout.deleted
      ? Effect.flatMap(planDeletedMark(call, true), (update) => patchAction(call, bytes, update, single))
      : Effect.succeed({
          _tag: "Batched",
          write: { deleteOne: { filter: targetAmong(selectionOf(scopeOfCall(call)), stored).query } },
          storedId: stored,
          id,
          finish: Effect.void,
          redo: single
        })
  )
}

export const saveItem: (call: Call, value: unknown, insert: boolean) => Fallible<Item> = Effect.fnUntraced(
  function* (call, value, insert) {
    const save = yield* checkSave(call, value)
    const single = Effect.suspend(() => saveValue(call, save, insert))
    const id = save.value[call.layout.id.name]
    const absent =
      insert && !hasOtherForms(call.layout.id.node)
        ? yield* insertAction(call, () => save.value, single)
        : Effect.suspend(() => missing(call, id, single))
    const over = (loaded: Loaded): Fallible<BulkAction> =>
      Effect.flatMap(valueToStore(call, save, loaded), (next) => swapAction(call, loaded, next, {}, single))
    return {
      id,
      storedId: save.known._id,
      plan: (bytes) => (bytes ? Effect.flatMap(load(call, bytes), over) : absent)
    } satisfies Item
  }
)

const shapes = {
  create: ["create"],
  save: ["save", "insert"],
  update: ["update", "patch", "version"],
  delete: ["delete"]
} as const

export const kindOf = (write: unknown): keyof typeof shapes | undefined =>
  isPlain(write)
    ? (Object.keys(shapes) as ReadonlyArray<keyof typeof shapes>).find(
        (kind) =>
          Object.hasOwn(write, kind) &&
          Object.keys(write).every((key) => (shapes[kind] as ReadonlyArray<string>).includes(key))
      )
    : undefined

/** `part` is the input's value or patch, as middleware left it. */
export const itemOf = (call: Call, given: unknown, part: unknown): Fallible<Item> => {
  const write = given as Doc
  switch (kindOf(given)) {
    case "create":
      return Clock.currentTimeMillis.pipe(
        Effect.flatMap((now) => insertAction(call, fromInput(call, part, now))),
        Effect.map((step) => ({ plan: () => step }))
      )
    case "save":
      return Effect.flatMap(booleanOption("insert", write.insert, false), (insert) => saveItem(call, part, insert))
    case "update":
      return Effect.flatMap(planPatch(call, part, { version: write.version }), (update) =>
        updateItem(call, idArgument(call.layout, write.update), update)
      )
    case "delete":
      return deleteItem(call, idArgument(call.layout, write.delete))
    default:
      return Effect.fail(invalid([], "Expected { create }, { save }, { update, patch } or { delete }"))
  }
}
