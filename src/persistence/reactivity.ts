// `Reactivity` whose invalidations wait for the commit. One that fired earlier would have its query read the old data.

import { Context, Effect, Stream } from "effect"
import * as Reactivity from "effect/reactivity/Reactivity"
import { afterCommit, isActive, outside } from "../database/Transaction.ts"
import { CurrentTransaction, type OpenTransaction } from "../database/transaction/openTransaction.ts"

type Keys = Parameters<Reactivity.Reactivity["invalidate"]>[0]

/** Effect's own batch would fire at its end, or take keys after it, whatever has become of a transaction by then. */
interface Batch {
  readonly keys: Array<Keys>
  /** The transaction that it was begun in. */
  readonly transaction: OpenTransaction | undefined
  isOpen: boolean
}

const CurrentBatch = Context.Reference<Batch | undefined>("effect-mongo-repo/persistence/ReactivityBatch", {
  defaultValue: () => undefined
})

export const makeReactivity: Effect.Effect<Reactivity.Reactivity> = Effect.map(Reactivity.make, (base) => {
  const invalidateAll = (keys: ReadonlyArray<Keys>): Effect.Effect<void> =>
    Effect.withFiber((fiber) => {
      const [batch, transaction] = [fiber.getRef(CurrentBatch), fiber.getRef(CurrentTransaction)]
      if (batch?.isOpen && batch.transaction === transaction) {
        for (const each of keys) batch.keys.push(each)
        return Effect.void
      }
      return transaction
        ? afterCommit(invalidateAll(keys))
        : base.withBatch(Effect.forEach(keys, base.invalidate, { discard: true }))
    })

  // A query that is begun in a transaction outlives it.
  const query: Reactivity.Reactivity["query"] = (keys, effect) =>
    base.query(
      keys,
      Effect.flatMap(isActive, (active) => (active ? effect : outside(effect)))
    )

  return {
    ...base,
    invalidate: (keys) => invalidateAll([keys]),
    mutation: (keys, effect) => Effect.tap(effect, invalidateAll([keys])),
    query,
    stream: (keys, effect) => Stream.unwrap(Effect.map(query(keys, effect), Stream.fromQueue)),
    withBatch: (effect) =>
      Effect.flatMap(CurrentTransaction, (transaction) => {
        const batch: Batch = { keys: [], transaction, isOpen: true }
        return Effect.onExit(Effect.provideService(effect, CurrentBatch, batch), () => {
          batch.isOpen = false
          return invalidateAll(batch.keys)
        })
      })
  }
})
