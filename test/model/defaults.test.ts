import { describe, expect, it } from "@effect/vitest"
import { Schema } from "effect"
import { Bson } from "effect-mongo-repo"
import { onDatabase, repositoryOf } from "../support/database.ts"
import { holding, modelOf } from "../support/things.ts"

describe("a default that can be changed in place", () => {
  for (const [name, withDefault] of Object.entries({
    transient: Bson.transient,
    orElse: Bson.orElse,
    omitted: Bson.omitted
  })) {
    for (const [kind, schema, make, change] of [
      ["a record", Schema.Record(Schema.String, Schema.Int), () => ({}), (record) => Object.assign(record, { k: 1 })],
      [
        "a nested array",
        Schema.Struct({ list: Schema.Array(Schema.Int) }),
        () => ({ list: [] }),
        ({ list }) => list.push(1)
      ],
      ["a date", Schema.Date, () => new Date(0), (date) => date.setTime(1)],
      ["a map", Schema.ReadonlyMap(Schema.String, Schema.Int), () => new Map(), (map) => map.set("k", 1)]
    ]) {
      it.live(
        `is each value's own: ${kind} under Bson.${name}`,
        onDatabase(function* () {
          const things = yield* holding(modelOf({ v: schema.pipe(withDefault(make())) }), [{ _id: 1 }, { _id: 2 }])
          const [one, other] = yield* things.find()
          change(one.v)
          expect(other.v).toEqual(make())
          expect((yield* things.findById(1)).v).toEqual(make())
        })
      )
    }
  }

  it.live(
    "is not shared by values that create or a constructor gives",
    onDatabase(function* () {
      const model = modelOf({ cache: Schema.Record(Schema.String, Schema.Int).pipe(Bson.transient({})) })
      const things = yield* repositoryOf(model)
      Object.assign((yield* things.create({ id: 1 })).cache, { k: 1 })
      Object.assign(model.schema.make({ id: 2 }).cache, { l: 1 })
      expect((yield* things.create({ id: 3 })).cache).toEqual({})
      expect(model.schema.make({ id: 4 }).cache).toEqual({})
    })
  )
})
