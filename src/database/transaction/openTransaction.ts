// The state of a running transaction, which travels in the fiber's context, and the queue that sends its commands one
// at a time.

import { Context, Effect, Predicate } from "effect"
import type { AbstractCursor, ClientSession, MongoClient } from "mongodb"
import { DatabaseError, databaseError, type RepositoryError } from "../../Errors.ts"
import { asDriverError, isConnectionFailure, isTransient } from "../errors/driverErrors.ts"

/** One attempt at a transaction, shared by every fiber inside it. */
export interface OpenTransaction {
  readonly client: MongoClient
  readonly session: ClientSession
  /** Whether it runs through mongos. */
  readonly sharded: boolean
  readonly afterCommit: Array<Effect.Effect<void>>
  /**
   * Resolves when every command queued so far has finished. A session takes one command at a time. This is a chain of
   * promises and not a semaphore, because a command keeps running after its fiber is interrupted.
   */
  queue: Promise<void>
  busy: boolean
  /** The server keeps a cursor after its transaction has ended, so those left here are closed then. */
  readonly cursors: Set<AbstractCursor>
  /** How many nested calls of `Transaction.run` have started and not ended. */
  innerRuns: number
  state: "open" | "closing" | "committed" | "rolledBack" | "unknown"
  /** The first failure, after which nothing can commit. */
  doom: { readonly cause: unknown; readonly transient: boolean } | undefined
}

export const CurrentTransaction: Context.Reference<OpenTransaction | undefined> = Context.Reference<
  OpenTransaction | undefined
>("effect-mongo-repo/CurrentTransaction", { defaultValue: () => undefined })

const ERROR_TAGS: ReadonlyArray<RepositoryError["_tag"]> = ["NotFound", "Conflict", "Validation", "DatabaseError"]

/** The error for work in a transaction that has already failed. Only the messages of our own errors are quoted. */
export const alreadyFailedError = (cause: unknown): DatabaseError => {
  const ours = Predicate.isError(cause) && ERROR_TAGS.some((tag) => Predicate.isTagged(cause, tag))
  const why = ours ? `: ${cause.message}` : ", in an inner Transaction.run or a hook"
  return new DatabaseError({
    reason: {
      _tag: "TransactionEnded",
      message: `The transaction cannot go on after an earlier failure, even one that was caught${why}`,
      cause
    }
  })
}

export const endedError = (): DatabaseError =>
  databaseError(
    "TransactionEnded",
    "The transaction is over. Join forked fibers inside Transaction.run, or use Transaction.afterCommit"
  )

export const unfinishedError = (): DatabaseError =>
  databaseError(
    "TransactionEnded",
    "The body ended while an inner Transaction.run was still going, so nothing was committed. Join forked fibers first"
  )

export const otherClientError = (): DatabaseError =>
  databaseError(
    "Unsupported",
    "The open transaction belongs to another client. Step outside it first, with Transaction.outside"
  )

type CommandQueue = Pick<OpenTransaction, "queue">

/** The private queue of a fiber that has reserved the session for several commands, with `undisturbed`. */
const ReservedQueue = Context.Reference<CommandQueue | undefined>("effect-mongo-repo/HeldTurns", {
  defaultValue: () => undefined
})

/**
 * Reserves the session for `effect`, so that no other fiber of the transaction sends a command between its commands.
 * `effect` must not wait for another fiber's command, or the two deadlock.
 */
export const undisturbed = <A, E>(open: OpenTransaction, effect: Effect.Effect<A, E>): Effect.Effect<A, E> =>
  Effect.uninterruptibleMask((restore) => {
    const reserved: CommandQueue = { queue: open.queue }
    let release: (last: Promise<void>) => void
    open.queue = new Promise((resolve) => {
      release = resolve
    })
    return Effect.ensuring(
      restore(Effect.provideService(effect, ReservedQueue, reserved)),
      Effect.sync(() => release(reserved.queue))
    )
  })

/**
 * Sends a command once those before it in the transaction have finished. Any failure aborts the transaction on the
 * server, so it is recorded in `doom` too.
 */
export const enqueueCommand = <A, E>(
  open: OpenTransaction,
  send: () => Promise<A>,
  translate: (thrown: unknown) => E | Promise<E>
): Effect.Effect<A, E | DatabaseError> =>
  Effect.flatMap(ReservedQueue, (reserved) =>
    Effect.callback<A, E | DatabaseError>((resume) => {
      const commands = reserved ?? open
      let wanted = true
      const take = async (): Promise<Effect.Effect<A, E | DatabaseError>> => {
        if (open.doom) return Effect.fail(alreadyFailedError(open.doom.cause))
        if (open.state !== "open") return Effect.fail(endedError())
        open.busy = true
        try {
          return Effect.succeed(await send())
        } catch (thrown) {
          const error = await translate(thrown)
          open.doom ??= {
            cause: Predicate.hasProperty(error, "first") ? error.first : error,
            transient: isTransient(thrown) || isConnectionFailure(thrown)
          }
          return Effect.fail(error)
        } finally {
          open.busy = false
        }
      }
      commands.queue = commands.queue.then(() => (wanted ? take().then(resume) : undefined))
      return Effect.sync(() => {
        wanted = false
      })
    })
  )

/** Not authorised, no such command, not supported, outside the Stable API, and Atlas's own refusal. */
const FINAL_REFUSALS: ReadonlyArray<unknown> = [13, 59, 115, 323, 8000]

/**
 * Stops what a session is doing on the server, and closes its cursors. Best effort: it says whether another try could help.
 * The strict Stable API has no such command.
 */
export const killSession = async (client: MongoClient, session: { readonly id: unknown }): Promise<boolean> =>
  client.serverApi?.strict !== true &&
  client
    .db("admin")
    .command({ killSessions: [session.id] })
    .then(
      () => true,
      (thrown) => !FINAL_REFUSALS.includes(asDriverError(thrown).code)
    )
