// The outbox of order confirmations: a checkout adds a job, and a worker in any process sends the mail.
import { Context, Effect, Layer, Schema } from "effect"
import { PersistedQueue } from "effect/persistence"
import { Stores } from "effect-mongo-repo/persistence"

const Confirmation = Schema.Struct({ order: Schema.String, email: Schema.String })
export type Confirmation = typeof Confirmation.Type

export class Confirmations extends Context.Service<Confirmations, PersistedQueue.PersistedQueue<Confirmation>>()(
  "shop/Confirmations"
) {
  static readonly layer = Layer.effect(this, PersistedQueue.make({ name: "confirmations", schema: Confirmation })).pipe(
    Layer.provide(PersistedQueue.layer),
    Layer.provideMerge(Stores.layerQueue())
  )
}

/** Waits for a job, and sends its mail. A job can come twice, so `send` gets a key by which a mail service drops a repeat. */
export const confirmNext = <A, E, R>(send: (confirmation: Confirmation, key: string) => Effect.Effect<A, E, R>) =>
  Effect.flatMap(Confirmations, (queue) => queue.take((confirmation, { id }) => send(confirmation, id)))
