import { expect, it } from "@effect/vitest"
import { Schema } from "effect"
import { Model, Pipeline } from "effect-mongo-repo"
import { onDatabase, repositoryOf } from "../../support/database.ts"

const model = Model.make(Schema.Struct({ id: Model.id(Schema.Int), n: Schema.NullOr(Schema.Number) }), {
  collection: "things"
})

it.live(
  "a large whole number keeps its digits beside a bigint, and no division by zero fails",
  onDatabase(function* () {
    const things = yield* repositoryOf(model)
    yield* things.createMany([1234567890123456, Number.MAX_SAFE_INTEGER, 0.5, null].map((n, id) => ({ id, n })))
    const rows = yield* things.aggregate(
      Pipeline.from(model)
        .sort({ id: 1 })
        .project([], (row) => ({ sum: row.add(row.field("n"), 0n), none: row.divide(1, 0), big: row.divide(1n, 0n) }))
    )
    expect(rows.map(({ sum }) => sum && Schema.encodeSync(Schema.BigDecimalFromString)(sum))).toEqual([
      "1234567890123456",
      "9007199254740991",
      "0.5",
      null
    ])
    expect(rows[0]).toMatchObject({ none: null, big: null })
  })
)
