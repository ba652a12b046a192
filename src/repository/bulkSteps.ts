import { Clock, Effect } from "effect"
import type { AnyBulkWriteOperation } from "mongodb"
import type { WriteError } from "../database/writeErrors.ts"
import { invalid, type RepositoryError } from "../Errors.ts"
import { type Doc, isPlain } from "../model/values.ts"
import type { Loaded } from "../query/revision.ts"
import { hasHooks, notFound, walk } from "./call.ts"
import { created, fromInput, type Making, prepareCreate } from "./creates.ts"
import { remove } from "./deletes.ts"
import type { Call } from "./engine.ts"
import { type Intent, marking, patching } from "./intent.ts"
import { exactly, planRewrite, type Rewriting, updated } from "./rewrite.ts"
import { load } from "./rows.ts"
import { saving, store, toStore } from "./saves.ts"
import { byId, narrowed, selectionOf, storedId, visible, withId } from "./selection.ts"
import { change, patched } from "./updates.ts"

/** One input of a bulk write, ready to be sent. */
export interface Step {
  /** Unset if there is nothing to send with the others. */
  readonly write?: AnyBulkWriteOperation
  /** Gives the outcome, once the write is done. */
  readonly finish: Effect.Effect<unknown, RepositoryError>
  /** Does the whole input alone: after its write has lost a race. */
  readonly alone?: Effect.Effect<unknown, RepositoryError>
  /** Set if `finish` itself writes, so that it must keep its place in the order. */
  readonly writesLater?: boolean
}

/** One input of a bulk write, checked. */
export interface Item {
  /** The stored id of the document that it needs to see first. */
  readonly id?: unknown
  readonly plan: (stored: Uint8Array | undefined) => Effect.Effect<Step, RepositoryError>
}

const inserting = (call: Call, make: Making, alone?: Step["alone"]): Effect.Effect<Step, WriteError> =>
  Effect.map(prepareCreate(call, make), (prepared) => ({
    write: { insertOne: { document: prepared.stored } },
    finish: Effect.suspend(() => created(call, prepared)),
    ...(alone && { alone })
  }))

const singly = (alone: Effect.Effect<unknown, RepositoryError>): Effect.Effect<Step> =>
  Effect.succeed({ finish: alone, writesLater: true })

/**
 * A bulk write does not say which of its updates matched nothing. As an upsert whose insert cannot succeed (an id is
 * never an array), one that has lost its race fails by position instead.
 */
const rewriting = (
  call: Call,
  loaded: Loaded,
  next: unknown,
  how: Rewriting,
  alone: Effect.Effect<unknown, RepositoryError>
): Effect.Effect<Step, WriteError> =>
  Effect.flatMap(planRewrite(call, loaded, next, how), (revision) => {
    if (revision === undefined) return Effect.succeed({ finish: Effect.succeed(loaded.value) })
    if ("$expr" in revision.unchanged) return singly(alone)
    const update = { ...revision.update, $setOnInsert: { _id: [] } }
    const finish = how.quiet ? Effect.void : Effect.suspend(() => updated(call, revision.value, loaded.value))
    return Effect.succeed({
      write: { updateOne: { filter: revision.unchanged, update, upsert: true, ...exactly(call, loaded) } },
      finish,
      alone
    })
  })

const needing = Effect.fnUntraced(function* (
  call: Call,
  id: unknown,
  plan: (bytes: Uint8Array, stored: unknown) => Effect.Effect<Step, RepositoryError>
) {
  const stored = yield* walk(call, (run) => storedId(call, id, run))
  if (stored === undefined) return yield* notFound(call, id)
  return { id: stored, plan: (bytes) => (bytes ? plan(bytes, stored) : Effect.fail(notFound(call, id))) } satisfies Item
})

const changing = (
  call: Call,
  bytes: Uint8Array,
  intent: Intent,
  alone: Effect.Effect<unknown, RepositoryError>
): Effect.Effect<Step, RepositoryError> =>
  Effect.flatMap(load(call, bytes), (loaded) =>
    Effect.flatMap(patched(call, loaded, intent), ([next, how]) => rewriting(call, loaded, next, how, alone))
  )

const updateItem = (call: Call, id: unknown, intent: Intent): Effect.Effect<Item, RepositoryError> => {
  const alone = Effect.flatMap(byId(call, id), (selection) => change(call, selection, intent))
  return needing(call, id, (bytes) => (intent.patch.raw ? singly(alone) : changing(call, bytes, intent, alone)))
}

const deleteItem = (call: Call, id: unknown): Effect.Effect<Item, RepositoryError> => {
  const alone = Effect.flatMap(byId(call, id), (selection) => remove(call, selection))
  return needing(call, id, (bytes, stored) => {
    if (hasHooks(call, "beforeDelete", "afterDelete") || call.engine.visibility !== "live") return singly(alone)
    if (call.layout.deleted)
      return Effect.flatMap(marking(call, true), (intent) => changing(call, bytes, intent, alone))
    return Effect.succeed({
      write: { deleteOne: { filter: narrowed(selectionOf(visible(call)), withId(stored)).query } },
      finish: Effect.void
    })
  })
}

export const saveItem = (call: Call, value: unknown, insert: boolean): Effect.Effect<Item, RepositoryError> =>
  Effect.map(saving(call, value), (save) => {
    const alone = Effect.suspend(() => store(call, save, insert))
    const over = (loaded: Loaded): Effect.Effect<Step, RepositoryError> =>
      Effect.flatMap(toStore(call, save, loaded), (next) => rewriting(call, loaded, next, {}, alone))
    return {
      id: save.known._id,
      plan: (bytes) => {
        if (bytes) return Effect.flatMap(load(call, bytes), over)
        return insert
          ? inserting(call, () => save.value, alone)
          : Effect.fail(notFound(call, save.value[call.layout.id.name]))
      }
    }
  })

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
export const itemOf = (call: Call, given: unknown, part: unknown): Effect.Effect<Item, RepositoryError> => {
  const write = given as Doc
  switch (kindOf(given)) {
    case "create":
      return Effect.map(Clock.currentTimeMillis, (now) => ({ plan: () => inserting(call, fromInput(call, part, now)) }))
    case "save":
      return saveItem(call, part, write.insert === true)
    case "update":
      return Effect.flatMap(patching(call, part, { version: write.version }), (intent) =>
        updateItem(call, write.update, intent)
      )
    case "delete":
      return deleteItem(call, write.delete)
    default:
      return Effect.fail(invalid([], "Expected { create }, { save }, { update, patch } or { delete }"))
  }
}
