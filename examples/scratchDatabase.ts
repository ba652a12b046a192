import { Effect, Layer } from "effect"
import { type DatabaseError, Mongo } from "effect-mongo-repo"
import { Embedded } from "effect-mongo-repo/embedded"

/** A database that is dropped afterwards: on the server at `MONGODB_URI` if that is set, or else on an embedded one. */
export const scratchDatabase = (name: string): Layer.Layer<Mongo.Mongo, DatabaseError> => {
  const database = `${name}_example_${crypto.randomUUID().slice(0, 8)}`
  const uri = process.env.MONGODB_URI
  const dropping = Mongo.Mongo.use(({ db }) =>
    Effect.addFinalizer(() => Effect.ignore(Effect.tryPromise(() => db.dropDatabase())))
  )
  return Layer.provideMerge(
    Layer.effectDiscard(dropping),
    uri ? Mongo.layer({ uri, database }) : Embedded.layer({ database })
  )
}
