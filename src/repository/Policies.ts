import { Context, Duration, Effect, type Layer } from "effect"
import * as Transaction from "../database/Transaction.ts"
import type { DatabaseError, RepositoryError } from "../Errors.ts"
import { layoutFor } from "../model/definition.ts"
import * as Middleware from "./Middleware.ts"
import type { Fields, Operation } from "./middleware/operation.ts"

/** A nested `run` would abort the caller's transaction on any failure, even a `NotFound` that the caller expects. */
const inTransaction = <A, E>(
  write: Effect.Effect<A, E>
): Effect.Effect<A, E | DatabaseError, Transaction.Transaction> =>
  Effect.flatMap(
    Transaction.isActive,
    (active): Effect.Effect<A, E | DatabaseError, Transaction.Transaction> => (active ? write : Transaction.run(write))
  )

/**
 * Middleware that runs each write with its hooks in a transaction, so that a hook that fails after the write rolls it
 * back.
 */
export const transactionalWrites: Layer.Layer<never, never, Transaction.Transaction> = /* @__PURE__ */ Middleware.layer(
  (operation, next) => (operation.kind === "write" ? inTransaction(next(operation)) : next(operation))
)

/**
 * Middleware that logs a warning for each call that takes `threshold` or longer. `stream` and `watch` last as long as
 * their consumer, and are left out.
 *
 * @example
 * Orders.layer.pipe(Layer.provide(Policies.logSlowOperations("200 millis")))
 */
export const logSlowOperations = (threshold: Duration.Input): Layer.Layer<never> =>
  Middleware.layer((operation, next) =>
    Effect.gen(function* () {
      const [took, exit] = yield* Effect.timed(Effect.exit(next(operation)))
      if (
        operation.name !== "stream" &&
        operation.name !== "watch" &&
        Duration.isGreaterThanOrEqualTo(took, Duration.fromInputUnsafe(threshold))
      ) {
        yield* Effect.logWarning(
          `${operation.name} on "${operation.collection}" took ${Math.round(Duration.toMillis(took))} ms`
        )
      }
      return yield* exit
    })
  )

/** One change to one document. `before` is absent for a create, and `after` for a delete. */
export interface AuditEntry {
  /** The collection of the document. */
  readonly collection: string
  /** The repository method that changed it. */
  readonly operation: Operation["name"]
  /** The id of the document. */
  readonly id: unknown
  /** The document before the change. It is absent for a create. */
  readonly before?: Fields
  /** The document after the change. It is absent for a delete. */
  readonly after?: Fields
}

/**
 * Middleware that calls `record` for each document that a write changes, in one transaction with that write. If
 * `record` fails, the write is rolled back. Writes through `withCollection` are not recorded.
 *
 * @example
 * Orders.layer.pipe(Layer.provide(Policies.auditTrail((entry) => Effect.log(entry.operation, entry.id))))
 */
export const auditTrail = <R>(
  record: (entry: AuditEntry) => Effect.Effect<unknown, RepositoryError, R>
): Layer.Layer<never, never, R | Transaction.Transaction> =>
  Middleware.layer((operation, next) =>
    Effect.flatMap(Effect.context<R>(), (services) => {
      if (operation.kind === "read") return next(operation)
      const note = (change: Pick<AuditEntry, "before" | "after">): Effect.Effect<unknown, RepositoryError> => {
        const id = (change.after ?? change.before)?.[layoutFor(operation.model).id.name]
        const recording = record({ collection: operation.collection, operation: operation.name, id, ...change })
        return Effect.updateContext(recording, (inner: Context.Context<never>) => Context.merge(services, inner))
      }
      const hooks: Operation["hooks"][number] = {
        afterCreate: (after) => note({ after }),
        afterUpdate: (after, before) => note({ before, after }),
        afterDelete: (before) => note({ before })
      }
      return inTransaction(next({ ...operation, hooks: [...operation.hooks, hooks] }))
    })
  ) as Layer.Layer<never, never, R | Transaction.Transaction>

/**
 * Middleware for tests that finds missing indexes. A query that would scan the whole collection fails with
 * `DatabaseError` (`Rejected`).
 */
export const refuseCollectionScans: Layer.Layer<never> = /* @__PURE__ */ Middleware.layer((operation, next) =>
  next({
    ...operation,
    checkPlan: ({ scansCollection }) =>
      scansCollection
        ? Middleware.reject(
            `${operation.name} would scan all of "${operation.collection}". Declare an index for its filter`
          )
        : Effect.void
  })
)
