import { expect, it } from "@effect/vitest"
import { Option, Schema } from "effect"
import { Model } from "effect-mongo-repo"
import { onDatabase, repositoryOf } from "../../support/database.ts"

const id = Model.id(Schema.Int)
const modelOf = (fields) => Model.make(Schema.Struct({ id, ...fields }), { collection: "things" })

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
