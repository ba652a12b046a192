import { expect, it } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { Transaction } from "effect-mongo-repo"
import { commandsOf, onDatabase, storedIn } from "../../support/database.ts"
import { holding, modelOf, outcomeOf } from "../../support/things.ts"

const model = modelOf({ name: Schema.String }, { indexes: [{ keys: { name: 1 }, unique: true }] })

it.live(
  "an update by id has no other condition, and still leaves alone what a newer release has stamped",
  onDatabase(function* () {
    const plain = yield* holding(model, [{ _id: 1, name: "old" }])
    const [{ command }, second] = yield* commandsOf(plain.update(1, { name: "new" }))
    expect([command.query, second, yield* storedIn("things")]).toEqual([
      { _id: 1 },
      undefined,
      [{ _id: 1, name: "new" }]
    ])
    for (const around of [(effect) => effect, Transaction.run])
      for (const returning of ["after", "nothing"])
        for (const [_schema, name] of [
          [0, "new"],
          [null, "new"],
          [1, "old"],
          ["x", "old"]
        ]) {
          const things = yield* holding(model, [{ _id: 1, name: "old", _schema }])
          const outcome = yield* outcomeOf(around(things.update(1, { name: "new" }, { returning })))
          expect([outcome === "DatabaseError", yield* storedIn("things")]).toEqual([
            name === "old",
            [{ _id: 1, name, _schema }]
          ])
        }
  })
)

it.live(
  "a duplicate names its fields although the reply is read as bytes",
  onDatabase(function* () {
    const things = yield* holding(model, [
      { _id: 1, name: "a" },
      { _id: 2, name: "b" }
    ])
    expect((yield* Effect.flip(things.update(1, { name: "b" }))).reason.fields).toEqual(["name"])
  })
)
