import type { Effect, Layer, Scope } from "effect"
import type { DatabaseError, Mongo } from "effect-mongo-repo"
import { Embedded } from "effect-mongo-repo/embedded"
import { expectTypeOf } from "vitest"

expectTypeOf(Embedded.layer()).toEqualTypeOf<Layer.Layer<Mongo.Mongo, DatabaseError>>()
expectTypeOf(Embedded.start()).toEqualTypeOf<Effect.Effect<{ readonly uri: string }, DatabaseError, Scope.Scope>>()

Embedded.layer({ database: "shop", members: 3, monitorCommands: true })
// @ts-expect-error the server chooses its own address
Embedded.layer({ uri: "mongodb://127.0.0.1" })
// @ts-expect-error start opens no client, so it takes no driver option
Embedded.start({ monitorCommands: true })
