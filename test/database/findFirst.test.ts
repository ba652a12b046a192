import { describe, expect, it } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { Bson, Mongo } from "effect-mongo-repo"
import { endOf, failPoint, ownServer } from "../support/accounts.ts"
import { commandsOf, onDatabase } from "../support/database.ts"
import { holding, modelOf } from "../support/things.ts"

const server = ownServer()
const on = (options, body) => () => onDatabase(body, { ...server, ...options })()
const model = modelOf({ n: Schema.Int })
const stored = () => [{ _id: 1, n: 5 }]

/** How a read ends, and how many times it is sent, if the server fails it so many times. */
const attempts = (read, times, failure) =>
  Effect.scoped(
    Effect.gen(function* () {
      yield* failPoint("failCommand", { times }, { failCommands: ["find"], ...failure })
      const ends = []
      const sent = yield* commandsOf(Effect.map(endOf(read), (end) => ends.push(end)))
      return [ends[0], sent.filter(({ commandName }) => commandName === "find").length]
    })
  )

describe("a read of one document", () => {
  for (const retryReads of [true, false])
    it.live(
      `is repeated as the driver's findOne is, with retryReads ${retryReads}`,
      on({ retryReads }, function* () {
        const things = yield* holding(model, stored())
        const { db } = yield* Mongo.Mongo
        const driver = Effect.tryPromise(() => db.collection("things").findOne({ _id: 1 }))
        const failures = [{ closeConnection: true }, ...[2, 6, 50, 89, 134, 262].map((errorCode) => ({ errorCode }))]
        const counts = new Set()
        for (const failure of failures)
          for (const times of [1, 2]) {
            const [end, count] = yield* attempts(driver, times, failure)
            counts.add(count)
            for (const read of [things.findById(1), things.findOne({ n: 5 })]) {
              const [ourEnd, ourCount] = yield* attempts(read, times, failure)
              expect([failure, times, ourEnd === "Done", ourCount]).toEqual([failure, times, end === "Done", count])
            }
          }
        expect([...counts].sort()).toEqual(retryReads ? [1, 2] : [1])
      })
    )

  it.live(
    "has the read concern and the read preference of the model, or else of the client",
    on({ readConcernLevel: "majority", readPreference: "primaryPreferred" }, function* () {
      const own = modelOf({ n: Schema.Int }, { readConcern: "local", readPreference: "nearest" })
      for (const [each, level, mode] of [
        [model, "majority", "primaryPreferred"],
        [own, "local", "nearest"]
      ]) {
        const things = yield* holding(each, stored())
        const sent = yield* commandsOf(Effect.ignore(Effect.all([things.findById(1), things.findOne({ n: 5 })])))
        const expected = { readConcern: { level }, $readPreference: { mode } }
        expect(sent.map(({ command }) => command)).toMatchObject([expected, expected])
      }
    })
  )

  it.live(
    "does not depend on the client's BSON options",
    on({ promoteValues: false, promoteLongs: false, fieldsAsRaw: { cursor: true } }, function* () {
      const things = yield* holding(modelOf({ n: Bson.Int32 }), stored())
      expect(yield* Effect.all([things.findById(1), things.findOne({ n: 5 }), endOf(things.findById(2))])).toEqual([
        { id: 1, n: 5 },
        { id: 1, n: 5 },
        "NotFound"
      ])
    })
  )
})
