// The state behind a repository, and the wrapper that takes each method call through its span and middleware.

import { type Context, Effect, type Fiber, type Tracer } from "effect"
import { CurrentDatabase } from "../database/currentDatabase.ts"
import { requireAcknowledged, type Target } from "../database/target.ts"
import { measured } from "../database/telemetry.ts"
import { CurrentTransaction } from "../database/transaction/openTransaction.ts"
import { type DatabaseError, databaseError, formatIssues } from "../Errors.ts"
import { walkOnce } from "../model/codec/syncRunner.ts"
import type { Model } from "../model/definition.ts"
import type { Layout } from "../model/plan/layout.ts"
import { isRefusal } from "../model/refusal.ts"
import { compileFilter } from "../query/filter/filter.ts"
import { isCondition } from "../query/operators.ts"
import { ignoringCollation } from "../query/predicate/ignoringCollation.ts"
import { always, and, type Predicate } from "../query/predicate/predicate.ts"
import * as Where from "../query/Where.ts"
import { APPEND_ONLY_WRITES, whyUnsupported } from "./limits.ts"
import type { Middleware, Operation } from "./middleware/operation.ts"
import type { Settings } from "./setup/settings.ts"
import type { Targets } from "./setup/targets.ts"

/** Which documents of a model with soft delete an operation sees. */
export type DeletedView = "live" | "all" | "deleted"

/** The internal state of one repository, or of a view of it such as `withDeleted()`. */
export interface Engine {
  readonly model: Model
  /** The model's layout, or that of one of its variants. */
  readonly layout: Layout
  /** The model's own layout, which the filters of middleware are written for. */
  readonly whole: Layout
  readonly deletedView: DeletedView
  /** The condition that every document of this view meets. */
  readonly base: Predicate
  readonly middleware: ReadonlyArray<Middleware>
  readonly database: string
  readonly targets: Targets
  readonly settings: Settings
  /** The services that the schema needs. */
  readonly services: Context.Context<never>
}

/** An operation that has passed the middleware. */
export interface Call {
  readonly engine: Engine
  readonly layout: Layout
  readonly operation: Operation
  readonly target: Target
  /** The filter that the view and the middleware add to every query. It does not include soft delete. */
  readonly scope: Predicate
  /** Unset if no one could see it. */
  readonly span: Tracer.Span | undefined
}

export type Parts = Partial<Pick<Operation, "filter" | "values" | "patches">>

/** Runs `handle` inside the operation's span and middleware. */
type RunOperation = <A, E, R>(
  parts: Parts,
  handle: (call: Call) => Effect.Effect<A, E, R>
) => Effect.Effect<A, E | DatabaseError, R>

const none: ReadonlyArray<never> = []

/** What a middleware added to the filter. */
const added = (before: object, after: object): ReadonlyArray<unknown> =>
  after === before
    ? none
    : isCondition(after) && after.operator === "and"
      ? after.operands.filter((part) => part !== before)
      : [after]

const scopeOf = (engine: Engine, filters: ReadonlyArray<unknown>): Effect.Effect<Predicate, DatabaseError> =>
  Effect.flatMap(
    walkOnce(
      (run) => compileFilter(engine.whole, Where.and(...filters), run, { roundsOperands: true }),
      engine.services
    ),
    (compiled) =>
      isRefusal(compiled)
        ? Effect.fail(
            databaseError(
              "Rejected",
              `A middleware gave a filter that the model refuses: ${formatIssues(compiled.issues)}`,
              engine.model.collection
            )
          )
        : Effect.succeed(and([engine.base, ignoringCollation(compiled.predicate)]))
  )

const refusalOf = (
  { layout }: Engine,
  first: Operation,
  last: Operation,
  inTransaction: boolean
): DatabaseError | undefined => {
  if (last.values?.length !== first.values.length || last.patches?.length !== first.patches.length) {
    return databaseError("Rejected", "A middleware changed the number of values or patches", layout.collection)
  }
  const reason = whyUnsupported(layout, first, inTransaction)
  return reason === undefined ? undefined : databaseError("Unsupported", reason, layout.collection)
}

/** Wraps one repository method in its span, middleware and scope. */
export const operationRunner = (engine: Engine, name: Operation["name"], kind: Operation["kind"]): RunOperation => {
  const { model, layout, middleware } = engine
  // A bulk write knows only from its inputs whether it needs a reply.
  const needsReply = kind === "write" && !APPEND_ONLY_WRITES.includes(name) && name !== "bulk"
  const measure = measured(name, model.collection, middleware.length > 0 || name === "modify")
  return <A, E, R>(
    { filter = Where.all, values = none, patches = none }: Parts,
    handle: (call: Call) => Effect.Effect<A, E, R>
  ) =>
    measure(engine.database, (span, caller) => {
      const first: Operation = { name, kind, collection: model.collection, model, filter, values, patches, hooks: none }
      const arrive = (
        operation: Operation,
        narrowing: ReadonlyArray<unknown>,
        fiber: Fiber.Fiber<unknown, unknown>
      ): Effect.Effect<A, E | DatabaseError, R> => {
        const refused = refusalOf(engine, first, operation, fiber.getRef(CurrentTransaction) !== undefined)
        if (refused) return Effect.fail(refused)
        const database = fiber.getRef(CurrentDatabase)
        if (database !== undefined) span?.attribute("db.namespace", database)
        return Effect.flatMapEager(engine.targets(database), (target) => {
          const inScope = (scope: Predicate): Effect.Effect<A, E, R> =>
            handle({ engine, layout, operation, target, scope, span })
          return Effect.flatMapEager(needsReply ? requireAcknowledged(target) : Effect.void, () =>
            narrowing.length === 0 ? inScope(engine.base) : Effect.flatMap(scopeOf(engine, narrowing), inScope)
          )
        })
      }
      if (middleware.length === 0 && span === undefined) return arrive(first, none, caller)
      const pass = (
        at: number,
        operation: Operation,
        narrowing: ReadonlyArray<unknown>
      ): Effect.Effect<A, E | DatabaseError, R> => {
        const current = middleware[at]
        if (current === undefined) return Effect.withFiber((fiber) => arrive(operation, narrowing, fiber))
        // Middleware runs in the caller's context, where the services of `handle` are.
        const next = (changed: Operation): Effect.Effect<A, E | DatabaseError> =>
          Effect.suspend(() =>
            pass(at + 1, changed, [...narrowing, ...added(operation.filter, changed.filter)])
          ) as Effect.Effect<A, E | DatabaseError>
        return current(operation, next)
      }
      return pass(0, first, none)
    })
}

export const unrestricted: Pick<Engine, "deletedView" | "base"> = { deletedView: "live", base: always }
