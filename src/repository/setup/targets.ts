import { Effect, Semaphore } from "effect"
import type { Db } from "mongodb"
import { type Target, targetOf } from "../../database/target.ts"
import type { DatabaseError } from "../../Errors.ts"
import type { Model } from "../../model/definition.ts"
import { setUpIndexes } from "./indexSetup.ts"
import type { Settings } from "./settings.ts"

/** The model's collection in a database, with its indexes in place. No name means the layer's own database. */
export type Targets = (database: string | undefined) => Effect.Effect<Target, DatabaseError>

const MAX_REMEMBERED = 10_000

/** Sets up the layer's own database now, and each other one on first use. A set-up that fails is tried again. */
export const makeTargets = (db: Db, model: Model, settings: Settings): Effect.Effect<Targets, DatabaseError> => {
  const home = targetOf(db, model)
  const others = new Map<string, Effect.Effect<Target, DatabaseError>>()
  const open = (name: string): Effect.Effect<Target, DatabaseError> => {
    const target = targetOf(db.client.db(name), model)
    const gate = Semaphore.makeUnsafe(1)
    let ready = false
    const setUp = Effect.map(setUpIndexes(target, model, settings.indexes), () => {
      ready = true
      return target
    })
    const unlessReady = (otherwise: typeof setUp): typeof setUp =>
      Effect.suspend(() => (ready ? Effect.succeed(target) : otherwise))
    return unlessReady(gate.withPermit(unlessReady(setUp)))
  }
  const atHome = Effect.succeed(home)
  return Effect.as(setUpIndexes(home, model, settings.indexes), (name) => {
    if (name === undefined || name === db.databaseName) return atHome
    if (others.size >= MAX_REMEMBERED) others.clear()
    const other = others.get(name) ?? open(name)
    others.set(name, other)
    return other
  })
}
