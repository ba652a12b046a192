import { describe, expect, it } from "@effect/vitest"
import { Effect, Option, Schema } from "effect"
import { Bson, Middleware, Model, Update, Where } from "effect-mongo-repo"
import { onDatabase, repositoryOf, storedIn, withDriver } from "../support/database.ts"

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

it.live(
  "a scope of several branches holds to the letter under a collation",
  onDatabase(function* () {
    const scope = Where.or({ owner: Where.in(["ada", "bob"]) }, { "readers.name": "ada" })
    const model = modelOf({ owner: Schema.String, readers: Schema.Array(Schema.Struct({ name: Schema.String })) })
    const things = yield* repositoryOf(
      model,
      Middleware.layer((operation, next) => next(Middleware.narrow(operation, scope)))
    )
    const rows = [
      ["bob", "x"],
      ["Bob", "x"],
      ["x", "ada"],
      ["x", "ADA"]
    ]
    yield* things.createMany(rows.map(([owner, name], at) => ({ id: at, owner, readers: [{ name }] })))
    expect(yield* things.distinct("id", Where.all, { collation: { locale: "en", strength: 1 } })).toEqual([0, 2])
  })
)

it.live(
  "a pattern pulls the same elements on the server and in a checked write",
  onDatabase(function* () {
    const tags = Schema.Array(Schema.String)
    const things = yield* repositoryOf(modelOf({ plain: tags, guarded: tags.check(Schema.isMinLength(1)) }))
    const all = ["é-1", "É-2", "e-3", "a\nb"]
    for (const [at, [pattern, left]] of [
      [/\u00e9-/i, all.slice(2)],
      [/a.b/s, all.slice(0, 3)]
    ].entries()) {
      yield* things.create({ id: at, plain: all, guarded: all })
      for (const path of ["plain", "guarded"]) yield* things.update(at, { [path]: Update.pull(Where.regex(pattern)) })
      expect((yield* storedIn("things"))[at]).toMatchObject({ plain: left, guarded: left })
    }
    expect((yield* Effect.flip(things.find({ plain: Where.regex(/a/y) }))).message).toContain("flags y and v")
  })
)

it.live(
  "a view leaves out fields inside an Option and an array",
  onDatabase(function* () {
    const Full = Schema.Struct({ shown: Schema.Int, other: Schema.Int })
    const Part = Schema.Struct({ shown: Schema.Int })
    const things = yield* repositoryOf(modelOf({ maybe: Schema.OptionFromNullOr(Schema.Array(Full)) }))
    yield* things.create({ id: 1, maybe: Option.some([{ shown: 1, other: 2 }]) })
    expect(yield* things.find({}, { select: Schema.Struct({ maybe: Schema.Option(Schema.Array(Part)) }) })).toEqual([
      { maybe: Option.some([{ shown: 1 }]) }
    ])
  })
)
