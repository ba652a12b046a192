import { describe, it } from "@effect/vitest"
import { Schema } from "effect"
import { Update, Where } from "effect-mongo-repo"
import { onDatabase } from "../../support/database.ts"
import { expectMatches, expectPatched, modelOf } from "../../support/things.ts"

const fields = {
  name: Schema.optionalKey(Schema.String),
  tags: Schema.optionalKey(Schema.Array(Schema.String)),
  lines: Schema.optionalKey(Schema.Array(Schema.Struct({ sku: Schema.String })))
}
const caseless = modelOf(fields, { collation: { locale: "en", strength: 2 } })
const plain = modelOf(fields)

describe("under the collation of a model, on every route", () => {
  it.live(
    "pull removes text in another case",
    onDatabase(function* () {
      yield* expectPatched(caseless, { tags: ["Red", "blue"] }, { tags: Update.pull("red") }, { tags: ["blue"] })
      yield* expectPatched(
        caseless,
        { tags: ["Red", "blue"] },
        { tags: Update.pull(Where.ne("red")) },
        { tags: ["Red"] }
      )
    })
  )

  it.live(
    "pull compares the fields of elements, and ranges, by it",
    onDatabase(function* () {
      yield* expectPatched(
        caseless,
        { lines: [{ sku: "A" }, { sku: "B" }] },
        { lines: Update.pull({ sku: "a" }) },
        { lines: [{ sku: "B" }] }
      )
      yield* expectPatched(
        caseless,
        { tags: ["Red", "blue"] },
        { tags: Update.pull(Where.gt("c")) },
        { tags: ["blue"] }
      )
    })
  )

  it.live(
    "addToSet adds no text that is there in another case",
    onDatabase(function* () {
      yield* expectPatched(caseless, { tags: ["Red"] }, { tags: Update.addToSet("red") }, { tags: ["Red"] })
      yield* expectPatched(
        caseless,
        { tags: ["Red"] },
        { tags: Update.addToSet("red", "Blue", "blue") },
        { tags: ["Red", "Blue"] }
      )
      yield* expectPatched(
        caseless,
        { lines: [{ sku: "A" }] },
        { lines: Update.addToSet({ sku: "a" }) },
        { lines: [{ sku: "A" }] }
      )
    })
  )

  it.live(
    "min and max go by its order",
    onDatabase(function* () {
      yield* expectPatched(caseless, { name: "b" }, { name: Update.min("C") }, { name: "b" })
      yield* expectPatched(caseless, { name: "b" }, { name: Update.max("C") }, { name: "C" })
      yield* expectPatched(caseless, { name: "b" }, { name: Update.min("B") }, { name: "b" })
    })
  )

  it.live(
    "a change of case alone is stored",
    onDatabase(function* () {
      yield* expectPatched(caseless, { name: "red" }, { name: "Red" }, { name: "Red" })
    })
  )
})

describe("without a collation, on every route", () => {
  it.live(
    "case counts",
    onDatabase(function* () {
      yield* expectPatched(plain, { tags: ["Red"] }, { tags: Update.pull("red") }, { tags: ["Red"] })
      yield* expectPatched(plain, { tags: ["Red"] }, { tags: Update.addToSet("red") }, { tags: ["Red", "red"] })
    })
  )

  it.live(
    "text is ordered by code point, not by UTF-16 unit",
    onDatabase(function* () {
      const [low, high] = ["\uff5e", "\u{1f600}"]
      yield* expectPatched(plain, { name: high }, { name: Update.min(low) }, { name: low })
      yield* expectPatched(plain, { name: high }, { name: Update.max(low) }, { name: high })
      yield* expectMatches(Schema.String, [low, high], Where.gt(low), [1])
    })
  )
})

it.live(
  "max compares encoded text by code points, as a filter does",
  onDatabase(function* () {
    const model = modelOf({ v: Schema.StringFromBase64 }, { collation: { locale: "en", strength: 1 } })
    yield* expectPatched(model, { v: btoa("hello") }, { v: Update.max("é") }, { v: "w6k=" })
  })
)
