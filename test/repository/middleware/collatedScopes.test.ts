import { expect, it } from "@effect/vitest"
import { Schema } from "effect"
import { Middleware, Model, Where } from "effect-mongo-repo"
import { onDatabase, repositoryOf } from "../../support/database.ts"

const id = Model.id(Schema.Int)
const modelOf = (fields) => Model.make(Schema.Struct({ id, ...fields }), { collection: "things" })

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
