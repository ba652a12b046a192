import { expect, it } from "@effect/vitest"
import {
  Binary,
  BSON,
  BSONRegExp,
  BSONSymbol,
  Code,
  Decimal128,
  Double,
  MaxKey,
  MinKey,
  ObjectId,
  Timestamp
} from "mongodb"
import { hashOf } from "../../src/model/bson/hashed.ts"
import { onDatabase, withDriver } from "../support/database.ts"

const doubles = [0, -0, 1.5, 2.5, -2.5, 2 ** 53, 2 ** 63, -(2 ** 63), 1e19, -1e300, Number.NaN, 1 / 0, -1 / 0]
const decimals = [
  "0.5",
  "1.5",
  "2.5",
  "-2.5",
  "9.90",
  "1E+30",
  "-1E+6000",
  "1E-6000",
  "9223372036854775808",
  "NaN",
  "Infinity",
  "-Infinity"
]
const values = [
  ...doubles.map((double) => new Double(double)),
  ...decimals.map((text) => Decimal128.fromString(text)),
  ...[7, -(2n ** 63n), "", "é\0", true, null, new Date(5), new ObjectId(), new Binary(Buffer.of(1, 2), 128)],
  ...[
    new BSONRegExp("a", "i"),
    new BSONSymbol("s"),
    new Code("f"),
    new Code("f", { a: 1.5 }),
    new Timestamp({ t: 1, i: 2 })
  ],
  ...[new MinKey(), new MaxKey(), {}, [], { a: [1, { b: "c" }], "": null }]
]

it.live(
  "the hash of each kind of value is the server's, alone and inside a document",
  onDatabase(function* () {
    const documents = values.map((value, _id) => ({ _id, value }))
    const hashes = yield* withDriver("things", async (things) => {
      await things.insertMany(documents)
      const both = { value: { $toHashedIndexKey: "$value" }, whole: { $toHashedIndexKey: "$$ROOT" } }
      return things
        .aggregate([{ $sort: { _id: 1 } }, { $project: both }, { $unset: "_id" }], { useBigInt64: true })
        .toArray()
    })
    for (const document of documents) {
      const bytes = BSON.serialize(document)
      expect({ value: hashOf(bytes, "value"), whole: hashOf(bytes) }, BSON.EJSON.stringify(document)).toEqual(
        hashes[document._id]
      )
    }
  })
)
