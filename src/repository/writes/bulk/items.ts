// Turns each kind of bulk input into the write to send. rounds.ts sends those in batches.

import { Clock, Effect } from "effect"
import type { AnyBulkWriteOperation } from "mongodb"
import { invalid } from "../../../Errors.ts"
import { type Doc, isPlain } from "../../../model/bson/values.ts"
import { idArgument } from "../../../model/codec/documents.ts"
import { hasOtherForms } from "../../../query/filter/equality.ts"
import type { Loaded } from "../../../query/update/diff/diff.ts"
import { booleanOption, notFound, orValidation, runWalk } from "../../call.ts"
import type { Call } from "../../engine.ts"
import { NO_SINGLE_UPDATE } from "../../limits.ts"
import { hasHooks } from "../../middleware/hookCalls.ts"
import { load } from "../../reads/cursor/rows.ts"
import { scopeOfCall, selectionOf, storedId } from "../../selection.ts"
import { AFTER } from "../options/returning.ts"
import { type Accepts, checkOptions, type WriteOptions } from "../options/writeOptions.ts"
import { deleteFirst } from "../steps/deleteFirst.ts"
import { identityOf, targetAmong, targetById } from "../steps/documentKey.ts"
import {
  afterCreate,
  checkInsert,
  fromInput,
  insert as insertOne,
  type MakeValue,
  prepareCreate
} from "../steps/insert.ts"
import { checkSave, saveValue, valueToStore } from "../steps/saveValue.ts"
import { updateFirst } from "../steps/updateFirst.ts"
import { needsServer, planDeletedMark, planPatch, type UpdatePlan } from "../steps/updatePlan.ts"
import { type CheckedUpsert, checkUpsert, upsertFirst } from "../steps/upsertFirst.ts"
import { unsupported } from "../timeseries/limits.ts"
import { alone, type BulkAction, type Fallible, type Item } from "./actions.ts"
import { keyOf } from "./keys.ts"
import { patchAction, swapAction } from "./swaps.ts"

const asInsert = (document: Doc): AnyBulkWriteOperation => ({ insertOne: { document } })

/**
 * An insert in the form of an update that matches nothing. The driver starts a new command at each change of kind, so
 * ordered upserts would otherwise take one for each run of inserts. mongos could not tell its shard.
 */
const amongUpdates = (replacement: Doc): AnyBulkWriteOperation =>
  Object.keys(replacement).some((key) => key.startsWith("$"))
    ? asInsert(replacement)
    : { replaceOne: { filter: { _id: { $in: [] } }, replacement, upsert: true } }

/** An insert that is put off to a later round keeps its id, and its hooks do not run again. */
const insertAction = (
  call: Call,
  make: MakeValue,
  redo?: Fallible<unknown>,
  writeOf: typeof asInsert = asInsert
): Effect.Effect<Fallible<BulkAction>> =>
  Effect.cached(
    Effect.map(
      Effect.tap(prepareCreate(call, make), (prepared) => checkInsert(call, prepared)),
      (prepared) => ({
        _tag: "Batched",
        write: writeOf(prepared.stored),
        leaves: prepared.stored,
        storedId: prepared.stored._id,
        id: (prepared.value as Doc)[call.layout.id.name],
        finish: Effect.suspend(() => afterCreate(call, prepared)),
        // A time series refuses all the measurements of a bucket for one of them, so each is then sent alone.
        redo: call.layout.timeseries
          ? Effect.suspend(() => Effect.andThen(insertOne(call, prepared, {}), afterCreate(call, prepared)))
          : redo
      })
    )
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
  return needsServer(update)
    ? existing(call, id, single)
    : existing(call, id, single, (bytes) => patchAction(call, bytes, update, { redo: single }))
}

const upsertItem = (call: Call, upsert: CheckedUpsert): Fallible<Item> => {
  const single = Effect.suspend(() => Effect.map(upsertFirst(call, upsert, AFTER), ({ value }) => value))
  // Queryable Encryption takes one update or delete in a command.
  const key = needsServer(upsert.plan) || call.target.encryption ? undefined : keyOf(call, upsert.target)
  return Effect.map(
    insertAction(call, () => upsert.value, single, call.layout.shardKey ? asInsert : amongUpdates),
    (absent): Item => ({
      upsert: { key, single },
      plan: (bytes) => (bytes ? patchAction(call, bytes, upsert.plan, { redo: single }) : absent)
    })
  )
}

const deleteItem = (call: Call, id: unknown): Fallible<Item> => {
  const single = Effect.suspend(() => Effect.flatMap(targetById(call, id), (selection) => deleteFirst(call, selection)))
  if (
    hasHooks(call, "beforeDelete", "afterDelete") ||
    call.engine.deletedView !== "live" ||
    call.target.encryption ||
    call.layout.timeseries
  )
    return existing(call, id, single)
  return existing(call, id, single, (bytes, stored) =>
    call.layout.deleted
      ? Effect.flatMap(planDeletedMark(call, true), (update) => patchAction(call, bytes, update, { redo: single }))
      : Effect.succeed({
          _tag: "Batched",
          write: {
            deleteOne: {
              filter: targetAmong(selectionOf(scopeOfCall(call)), { stored, shard: identityOf(call, bytes).shard })
                .query
            }
          },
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
      Effect.flatMap(valueToStore(call, save, loaded), (next) => swapAction(call, loaded, next, {}, { redo: single }))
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
  update: ["update", "patch", "version", "timestamps"],
  upsert: ["upsert", "create", "update", "timestamps", "collation"],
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

const INPUT_OPTIONS: Accepts = { names: ["version", "timestamps", "collation"], returning: ["after"] }

const optionsOf = (call: Call, { version, timestamps, collation }: Doc): Fallible<WriteOptions> =>
  orValidation(checkOptions(call, { version, timestamps, collation }, INPUT_OPTIONS))

/** `value` and `patch` are those of the input, as middleware left them. */
export const itemOf = (call: Call, given: unknown, value: unknown, patch: unknown): Fallible<Item> => {
  const write = given as Doc
  const kind = kindOf(given)
  if (call.layout.timeseries && (kind === "save" || kind === "update" || kind === "upsert"))
    return Effect.fail(unsupported(call, NO_SINGLE_UPDATE))
  switch (kind) {
    case "create":
      return Clock.currentTimeMillis.pipe(
        Effect.flatMap((now) => insertAction(call, fromInput(call, value, now))),
        Effect.map((step) => ({ plan: () => step }))
      )
    case "save":
      return Effect.flatMap(booleanOption("insert", write.insert, false), (insert) => saveItem(call, value, insert))
    case "update":
      return optionsOf(call, write).pipe(
        Effect.flatMap((options) => planPatch(call, patch, options)),
        Effect.flatMap((update) => updateItem(call, idArgument(call.layout, write.update), update))
      )
    case "upsert":
      return optionsOf(call, write).pipe(
        Effect.flatMap((options) => checkUpsert(call, { where: write.upsert, create: value, update: patch }, options)),
        Effect.flatMap((upsert) => upsertItem(call, upsert))
      )
    case "delete":
      return deleteItem(call, idArgument(call.layout, write.delete))
    default:
      return Effect.fail(
        invalid([], "Expected { create }, { save }, { update, patch }, { upsert, create, update } or { delete }")
      )
  }
}
