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

it.live(
  "an update of a very wide model has the stamp in its filter",
  onDatabase(function* () {
    const fields = Array.from({ length: 501 }, (_, n) => [`f${n}`, Schema.optionalKey(Schema.String)])
    const things = yield* holding(modelOf(Object.fromEntries(fields)), [{ _id: 1 }, { _id: 2, _schema: 1 }])
    const [{ command }] = yield* commandsOf(things.update(1, { f0: "new" }))
    expect(Object.keys(command.update)).toEqual(["$set"])
    expect(yield* outcomeOf(things.update(2, { f0: "new" }))).toBe("DatabaseError")
    expect(yield* storedIn("things")).toEqual([
      { _id: 1, f0: "new" },
      { _id: 2, _schema: 1 }
    ])
  })
)
