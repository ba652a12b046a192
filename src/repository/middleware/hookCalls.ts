// Runs the hooks that middleware has attached to an operation.

import { Cause, Effect, Predicate } from "effect"
import { CurrentTransaction } from "../../database/transaction/openTransaction.ts"
import {
  type Conflict,
  type DatabaseError,
  databaseError,
  isDatabaseError,
  isNotFound,
  type RepositoryError,
  type Validation
} from "../../Errors.ts"
import type { Doc } from "../../model/bson/values.ts"
import type { Call } from "../engine.ts"
import type { HookSet } from "./operation.ts"

type Hooks = Required<HookSet<Doc, object>>

/** What every method that runs a hook of this name can fail with. */
type Listed<Name> = Name extends `${string}${"Create" | "Update"}`
  ? Validation | Conflict | DatabaseError
  : DatabaseError

type Hook<Name extends keyof Hooks> = (...args: Parameters<Hooks[Name]>) => Effect.Effect<unknown, Listed<Name>>

const late = new WeakSet<object>()

/** Whether the error is that of an after-hook, so that its document was written. */
export const cameAfterWrite = (error: object): boolean => late.has(error)

/**
 * Keeps the transaction from committing after a hook has failed, even if a bulk write or the caller goes on: a write
 * must not commit without, say, its audit entry.
 */
const noteLateFailure = (cause: Cause.Cause<RepositoryError>): Effect.Effect<void> =>
  CurrentTransaction.useSync((open) => {
    const error = Cause.squash(cause)
    if (Predicate.isObject(error)) late.add(error)
    if (open) open.doom ??= { cause: error, transient: false }
  })

const IN_CREATE_OR_UPDATE: ReadonlyArray<keyof Hooks> = ["beforeCreate", "afterCreate", "beforeUpdate", "afterUpdate"]
const AFTER_WRITE: ReadonlyArray<keyof Hooks> = ["afterCreate", "afterUpdate", "afterDelete"]

/**
 * The hooks of one name that middleware has added, in order. A hook's own `NotFound` must not be mistaken for the
 * operation's.
 */
export const hooksOf = <Name extends keyof Hooks>({ operation }: Call, name: Name): ReadonlyArray<Hook<Name>> =>
  operation.hooks.flatMap((set) => {
    const hook = set[name] as ((...args: ReadonlyArray<unknown>) => Effect.Effect<unknown, RepositoryError>) | undefined
    if (hook === undefined) return []
    const listed = (error: RepositoryError): RepositoryError =>
      isDatabaseError(error) || (IN_CREATE_OR_UPDATE.includes(name) && !isNotFound(error))
        ? error
        : databaseError("Rejected", `The ${name} hook failed. ${error.message}`, operation.collection)
    const calling = (...args: ReadonlyArray<unknown>): Effect.Effect<unknown, RepositoryError> =>
      Effect.mapError(hook(...args), listed)
    return [
      (AFTER_WRITE.includes(name)
        ? (...args: ReadonlyArray<unknown>) => Effect.onError(calling(...args), noteLateFailure)
        : calling) as Hook<Name>
    ]
  })

export const hasHooks = ({ operation }: Call, ...names: ReadonlyArray<keyof Hooks>): boolean =>
  operation.hooks.some((set) => names.some((name) => set[name] !== undefined))

/** Calls each hook in turn, for its effect. */
export const observe = <Args extends ReadonlyArray<unknown>, E>(
  hooks: ReadonlyArray<(...args: Args) => Effect.Effect<unknown, E>>,
  ...args: Args
): Effect.Effect<void, E> =>
  hooks.length === 0 ? Effect.void : Effect.forEach(hooks, (hook) => hook(...args), { discard: true })
