import { Effect, type Scope } from "effect"
import type { Db } from "mongodb"
import * as catalog from "../../database/commands/catalog.ts"
import { encryptionOf, encryptsAutomatically } from "../../database/encryption.ts"
import { type Postponed, postponedFor, untilSuccess } from "../../database/lazy.ts"
import { type Target, targetOf } from "../../database/target.ts"
import type { DatabaseError } from "../../Errors.ts"
import type { Model } from "../../model/definition.ts"
import { indexesOf, setUpIndexes } from "./indexSetup.ts"
import type { Settings } from "./settings.ts"

type SetUp = Effect.Effect<Target, DatabaseError>

/** The model's collection in a database, with its indexes in place. No name means the layer's own database. */
export type Targets = (database: string | undefined) => SetUp

const MAX_REMEMBERED = 10_000

const withEncryption = (target: Target): SetUp =>
  encryptsAutomatically(target.db)
    ? Effect.map(catalog.collectionOptions(target), (options) => ({
        ...target,
        encryption: encryptionOf(target.db, target.layout.collection, options)
      }))
    : Effect.succeed(target)

/** Leaves the set-up to the repository's first call, or to the first transaction on its client. */
const postpone = ({ setUps }: Postponed, setUp: SetUp): Effect.Effect<() => SetUp, never, Scope.Scope> => {
  const forget = Effect.sync(() => setUps.delete(later))
  const later: () => SetUp = untilSuccess(Effect.tap(setUp, forget))
  setUps.add(later)
  return Effect.as(
    Effect.addFinalizer(() => forget),
    later
  )
}

/**
 * Sets up the layer's own database now, unless the client is lazy, and each other one on first use. A set-up that fails is
 * tried again.
 */
export const makeTargets: (
  db: Db,
  model: Model,
  settings: Settings
) => Effect.Effect<Targets, DatabaseError, Scope.Scope> = Effect.fnUntraced(function* (db, model, settings) {
  const postponed = postponedFor(db.client)
  const setUp = (database: Db): SetUp => {
    const target = targetOf(database, model)
    return (postponed ? Effect.suspend(postponed.connect) : Effect.void).pipe(
      Effect.andThen(setUpIndexes(target, model, settings.indexes)),
      Effect.andThen(withEncryption(target))
    )
  }
  let home: () => SetUp
  if (postponed) {
    // A wrong declaration needs no server to show.
    yield* indexesOf(model)
    home = yield* postpone(postponed, setUp(db))
  } else {
    const ready = Effect.succeed(yield* setUp(db))
    home = () => ready
  }
  const others = new Map<string, () => SetUp>()
  return (name: string | undefined) => {
    if (name === undefined || name === db.databaseName) return home()
    if (others.size >= MAX_REMEMBERED) others.clear()
    const other = others.get(name) ?? untilSuccess(setUp(db.client.db(name)))
    others.set(name, other)
    return other()
  }
})
