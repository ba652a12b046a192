import { Context, Effect, Predicate } from "effect"
import type { ClientSession, MongoClient } from "mongodb"
import { DatabaseError, databaseError } from "../Errors.ts"
import { hasLabel } from "./driverErrors.ts"

/** One attempt at a transaction, shared by every fiber inside it. */
export interface OpenTransaction {
  readonly client: MongoClient
  readonly session: ClientSession
  readonly afterCommit: Array<Effect.Effect<void>>
  /**
   * Settles when every command so far has. A session takes one command at a time, and a command outlives a fiber that
   * is interrupted, so the turn is held by its promise and not by a semaphore.
   */
  queue: Promise<void>
  busy: boolean
  state: "open" | "closing" | "committed"
  /** The first failure, after which nothing can commit. */
  doom: { readonly cause: unknown; readonly transient: boolean } | undefined
}

export const CurrentTransaction: Context.Reference<OpenTransaction | undefined> = Context.Reference<
  OpenTransaction | undefined
>("effect-mongo-repo/CurrentTransaction", { defaultValue: () => undefined })

export const doomed = (cause: unknown): DatabaseError => {
  const ours =
    Predicate.isError(cause) &&
    /^(NotFound|Conflict|Validation|DatabaseError)$/.test(String((cause as { _tag?: unknown })._tag))
  const why = ours ? `: ${cause.message}` : ", because an inner Transaction.run failed"
  return new DatabaseError({
    reason: {
      _tag: "TransactionEnded",
      message: `The transaction cannot go on after an earlier failure, even one that was caught${why}`,
      cause
    }
  })
}

export const ended = (): DatabaseError =>
  databaseError(
    "TransactionEnded",
    "The transaction is over. Join forked fibers inside Transaction.run, or use Transaction.afterCommit"
  )

export const foreign = (): DatabaseError =>
  databaseError(
    "Unsupported",
    "The open transaction belongs to another client. Step outside it first, with Transaction.outside"
  )

/** Sends a command in its turn. Any failure aborts the transaction on the server, so it is noted here too. */
export const inTurn = <A, E>(
  open: OpenTransaction,
  send: () => Promise<A>,
  translate: (thrown: unknown) => E | Promise<E>
): Effect.Effect<A, E | DatabaseError> =>
  Effect.callback<A, E | DatabaseError>((resume) => {
    let wanted = true
    const take = async (): Promise<Effect.Effect<A, E | DatabaseError>> => {
      if (open.doom) return Effect.fail(doomed(open.doom.cause))
      if (open.state !== "open") return Effect.fail(ended())
      open.busy = true
      try {
        return Effect.succeed(await send())
      } catch (thrown) {
        const error = await translate(thrown)
        open.doom ??= {
          cause: Predicate.hasProperty(error, "first") ? error.first : error,
          transient: hasLabel(thrown, "TransientTransactionError")
        }
        return Effect.fail(error)
      } finally {
        open.busy = false
      }
    }
    open.queue = open.queue.then(() => (wanted ? take().then(resume) : undefined))
    return Effect.sync(() => {
      wanted = false
    })
  })

/** Stops what a session is doing on the server, and closes its cursors. Best effort. */
export const killSession = (client: MongoClient, session: ClientSession): Promise<unknown> =>
  client
    .db("admin")
    .command({ killSessions: [session.id] })
    .catch(() => undefined)
