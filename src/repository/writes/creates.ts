import { Clock, Effect } from "effect"
import * as commands from "../../database/commands.ts"
import { CurrentTransaction } from "../../database/openTransaction.ts"
import type { WriteError } from "../../database/writeErrors.ts"
import { inBatch, invalid, Validation } from "../../Errors.ts"
import { encode, initialise, type Prepared, prepare, revive } from "../../model/documents.ts"
import { preparing } from "../../model/fast/writer.ts"
import { gather, Refusal } from "../../model/refusal.ts"
import { type Run, unchecked, walkEach } from "../../model/run.ts"
import { type Doc, same } from "../../model/values.ts"
import { hasHooks, hooksOf, observe, walk } from "../call.ts"
import type { Call } from "../engine.ts"

/** Makes the whole value of a new document, in a walk. */
export type Making = (run: Run) => unknown

export const fromInput =
  ({ layout }: Call, input: unknown, now: number): Making =>
  (run) =>
    initialise(layout, input, now, run)

const withHooks = Effect.fnUntraced(function* (call: Call, make: Making) {
  const { layout } = call
  // A hook can rely on the types of its value. The checks come after it, since it may be what mends the value.
  let value = yield* walk(call, make)
  const first = yield* walk(call, (run) => encode(layout, value, unchecked(run)))
  for (const hook of hooksOf(call, "beforeCreate")) {
    const changed = yield* hook(value as Doc)
    value = yield* walk(call, (run) => revive(layout, changed, run))
  }
  const prepared = yield* walk(call, (run) => prepare(layout, value, run))
  const { tenant } = layout
  return tenant && !same(first[tenant.stored], prepared.stored[tenant.stored])
    ? yield* invalid([tenant.name], "A hook cannot change the tenant")
    : prepared
})

/** A new document, after its hooks and its checks. */
export const prepareCreate = (call: Call, make: Making): Effect.Effect<Prepared, WriteError> =>
  hasHooks(call, "beforeCreate") ? withHooks(call, make) : walk(call, (run) => prepare(call.layout, make(run), run))

export const created = (call: Call, { value }: Prepared): Effect.Effect<unknown, WriteError> =>
  Effect.as(observe(hooksOf(call, "afterCreate"), value as Doc), value)

export const create = (call: Call, input: unknown): Effect.Effect<unknown, WriteError> =>
  Clock.currentTimeMillis.pipe(
    Effect.flatMap((now) => {
      if (hasHooks(call, "beforeCreate")) return withHooks(call, fromInput(call, input, now))
      const prepareInput = preparing(call.layout, 1, now)
      return walk(call, (run) => prepareInput(input, run))
    }),
    Effect.flatMap((prepared) =>
      Effect.andThen(commands.insertOne(call.target, prepared.stored), created(call, prepared))
    )
  )

const prepareAll = (
  call: Call,
  inputs: ReadonlyArray<unknown>,
  now: number
): Effect.Effect<ReadonlyArray<Prepared | Refusal>, WriteError> =>
  hasHooks(call, "beforeCreate")
    ? Effect.forEach(inputs, (input, index) =>
        Effect.catch(withHooks(call, fromInput(call, input, now)), (error) =>
          error instanceof Validation
            ? Effect.succeed(new Refusal([...error.issues]))
            : Effect.fail(inBatch(error, { index, stored: [] }))
        )
      )
    : walkEach(inputs, preparing(call.layout, inputs.length, now), call.engine.services)

export const createMany: (call: Call, inputs: ReadonlyArray<unknown>) => Effect.Effect<Array<unknown>, WriteError> =
  Effect.fnUntraced(function* (call, inputs) {
    const results = yield* prepareAll(call, inputs, yield* Clock.currentTimeMillis)
    const refusal = results.reduce<Refusal | undefined>(
      (all, result, index) => (result instanceof Refusal ? gather(all, result, index) : all),
      undefined
    )
    if (refusal)
      return yield* new Validation({
        issues: refusal.issues,
        batch: { index: refusal.issues[0]?.path[0] as number, stored: [] }
      })
    const prepared = results as ReadonlyArray<Prepared>
    if (prepared.length === 0) return []

    const failure = yield* commands
      .insertMany(
        call.target,
        prepared.map(({ stored }) => stored)
      )
      .pipe(
        Effect.as(undefined),
        Effect.catch((error) =>
          Effect.succeed(
            error instanceof commands.BatchFailure
              ? { error: error.first, index: error.whole?.done ?? Math.min(...error.errors.keys()) }
              : { error, index: 0 }
          )
        )
      )
    // A failure in a transaction takes back the inserts before it.
    const kept = failure ? prepared.slice(0, (yield* CurrentTransaction) ? 0 : failure.index) : prepared
    const idsOf = (): ReadonlyArray<unknown> => kept.map(({ value }) => (value as Doc)[call.layout.id.name])
    if (hasHooks(call, "afterCreate")) {
      for (const [index, each] of kept.entries())
        yield* Effect.mapError(created(call, each), (error) => inBatch(error, { index, stored: idsOf() }))
    }
    return failure
      ? yield* inBatch(failure.error, { index: failure.index, stored: idsOf() })
      : prepared.map(({ value }) => value)
  })
