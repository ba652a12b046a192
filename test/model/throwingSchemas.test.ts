import { describe, expect, it } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { Bson, Model } from "effect-mongo-repo"
import { onDatabase, repositoryOf, withDriver } from "../support/database.ts"

const id = Model.id(Schema.Int)
const modelOf = (fields) => Model.make(Schema.Struct({ id, ...fields }), { collection: "things" })

describe("a function of the schema that throws", () => {
  const explode = ({ name }) => {
    if (name === "s3cret") throw new RangeError(name)
    return name.length
  }

  it.live(
    "is Validation on a write and Unreadable on a read, without its message",
    onDatabase(function* () {
      const things = yield* repositoryOf(
        modelOf({ name: Schema.String, size: Schema.Int.pipe(Bson.computed(explode)) })
      )
      yield* things.create({ id: 1, name: "a" })
      yield* withDriver("things", (collection) => collection.insertOne({ _id: 2, name: "s3cret" }))
      const issues = [{ path: ["size"], message: "The function of the computed field threw RangeError" }]
      for (const write of [things.create({ id: 3, name: "s3cret" }), things.update(1, { name: "s3cret" })])
        expect((yield* Effect.flip(write)).issues).toEqual(issues)
      expect((yield* Effect.flip(things.findById(2))).reason).toEqual({ _tag: "Unreadable", id: 2, issues })
    })
  )
})
