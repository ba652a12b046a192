// Replies that only a newer server or mongos gives, played with a fail point.
import { expect, it } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { indexNames, migrate } from "../migration/support.ts"
import { failPoint, ownServer } from "../support/accounts.ts"
import { onDatabase } from "../support/database.ts"
import { modelOf } from "../support/things.ts"

const server = ownServer()
const model = modelOf({ n: Schema.Int }, { indexes: [{ keys: { n: 1 } }], validator: true })
const failingOnce = (command, errorCode) =>
  failPoint("failCommand", { times: 1 }, { failCommands: [command], errorCode })

it.live(
  "a migration tries again when mongos finds the collection locked",
  onDatabase(function* () {
    yield* failingOnce("create", 46)
    yield* migrate([model])
    expect(yield* indexNames("things")).toEqual(["n_1"])
  }, server)
)

it.live(
  "an index that bad GeoJSON stops is OutOfStep under the newer code too",
  onDatabase(function* () {
    yield* failingOnce("createIndexes", 510)
    const { reason } = yield* Effect.flip(migrate([model]))
    expect(reason).toMatchObject({ _tag: "OutOfStep", message: expect.stringContaining("GeoJSON") })
  }, server)
)
