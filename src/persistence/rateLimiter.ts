// `RateLimiterStore`: one document for each key and algorithm, and one command for each decision.

import { Duration, Effect, Schema, type Scope } from "effect"
import * as RateLimiter from "effect/persistence/RateLimiter"
import type { Document } from "mongodb"
import type { Mongo } from "../database/Mongo.ts"
import { outside } from "../database/Transaction.ts"
import { type DatabaseError, databaseError } from "../Errors.ts"
import * as Model from "../model/Model.ts"
import { openCollection, type StoreOptions } from "./collection.ts"
import * as rules from "./rateRules.ts"
import { storedKey } from "./storedText.ts"

const State = Schema.Struct({ id: Model.id(Schema.Unknown), deleteAt: Schema.Date })

const asOwnError = (cause: DatabaseError): RateLimiter.RateLimiterError =>
  new RateLimiter.RateLimiterError({ reason: new RateLimiter.RateLimitStoreError({ message: cause.message, cause }) })

const TOO_MANY_REQUESTS = 429

export const makeRateLimiter: (
  options: StoreOptions
) => Effect.Effect<RateLimiter.RateLimiterStore["Service"], DatabaseError, Mongo | Scope.Scope> = Effect.fnUntraced(
  function* ({ name = "rate_limits", writeConcern }) {
    const { use } = yield* openCollection(State, [{ keys: { deleteAt: 1 }, expireAfterSeconds: 0 }], {
      name,
      writeConcern
    })

    /** The state after the stages. A rollback must not give tokens back, so no decision joins a transaction. */
    const decide = Effect.fnUntraced(
      function* (
        algorithm: string,
        { key, tokens }: { key: string; tokens: number },
        stages: ReadonlyArray<Document>,
        upsert = true
      ) {
        if (!Number.isFinite(tokens)) return yield* databaseError("Rejected", "The tokens are a finite number")
        const _id = { algorithm, key: yield* storedKey(key) }
        const options = { upsert, returnDocument: "after" } as const
        return (
          (yield* use((states, context) =>
            states.findOneAndUpdate({ _id }, [...stages], { ...context, ...options })
          )) ?? ({} as Document)
        )
      },
      outside,
      Effect.mapError(asOwnError)
    )

    return {
      fixedWindow: (request) =>
        Effect.map(
          decide(
            "fixed-window",
            request,
            rules.fixedWindow(request.tokens, Duration.toMillis(request.refillRate), request.limit)
          ),
          ({ asked, expiresAt, now }) => [asked, expiresAt - now]
        ),
      tokenBucket: (request) =>
        Effect.map(
          decide(
            "token-bucket",
            request,
            rules.tokenBucket(
              request.tokens,
              Duration.toMillis(request.refillRate),
              request.limit,
              request.allowOverflow
            )
          ),
          ({ remaining, refilledAt, now }) => [remaining, Math.max(now - refilledAt, 0)]
        ),
      adaptiveConsume: (request) =>
        Effect.map(
          decide(
            "adaptive",
            request,
            rules.adaptiveConsume(request.tokens, Duration.toMillis(request.fallbackWindow)),
            false
          ),
          (state) => ({
            delay: Duration.millis(rules.adaptiveDelay(state)),
            epoch: state.epoch ?? 0,
            phase: state.phase ?? "inactive"
          })
        ),
      adaptiveFeedback: ({ status, retryAfter, epoch, ...request }) =>
        status !== TOO_MANY_REQUESTS || retryAfter === undefined
          ? Effect.void
          : Effect.asVoid(
              decide(
                "adaptive",
                request,
                rules.adaptiveFeedback(epoch, request.tokens, Duration.toMillis(retryAfter)),
                epoch === 0
              )
            )
    }
  }
)
