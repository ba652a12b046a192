import { expect, it } from "@effect/vitest"
import { Schema } from "effect"
import { Bson, Migration, Model } from "effect-mongo-repo"
import { Factory } from "effect-mongo-repo/testing"
import { Binary } from "mongodb"
import { onDatabase, repositoryOf, storedIn } from "../../support/database.ts"
import { id, insert, looseRepository, refusal, unreadable } from "./support.ts"

const Passage = Schema.Struct({
  id,
  floats: Bson.Vector("float32").check(Schema.isBetweenLength(2, 2)),
  ints: Bson.Vector("int8"),
  bits: Bson.Vector("packedBit")
})
const PassageModel = Model.make(Passage, { collection: "passages", validator: true })
const passage = { id: 1, floats: Float32Array.of(0.1, -2), ints: Int8Array.of(-128, 127), bits: Uint8Array.of(5) }

it.live(
  "the driver reads a vector as it was given, and a check holds its dimensions",
  onDatabase(function* () {
    yield* Migration.apply(yield* Migration.plan([PassageModel]))
    const passages = yield* repositoryOf(PassageModel)
    yield* passages.create(passage)
    const [stored] = yield* storedIn("passages")
    expect([stored.floats.toFloat32Array(), stored.ints.toInt8Array(), stored.bits.toPackedBits()]).toEqual([
      passage.floats,
      passage.ints,
      passage.bits
    ])
    expect(yield* passages.findById(1)).toEqual(passage)
    for (const floats of [Float32Array.of(1), [1, 2], Float64Array.of(1, 2), Int8Array.of(1, 2)])
      expect((yield* refusal(passages.update(1, { floats: floats as Float32Array }))).issues[0]?.path).toEqual([
        "floats"
      ])
  })
)

it.live(
  "a vector that is changed in place is saved",
  onDatabase(function* () {
    const passages = yield* repositoryOf(PassageModel)
    yield* passages.create(passage)
    yield* passages.modify(1, (found) => ({ ...found, floats: found.floats.fill(3) }))
    expect((yield* passages.findById(1)).floats).toEqual(Float32Array.of(3, 3))
  })
)

it.live(
  "another type of vector, unused bits and other binaries are unreadable",
  onDatabase(function* () {
    const values = [Binary.fromInt8Array(Int8Array.of(1)), Binary.fromBits([1]), new Binary(Uint8Array.of(0x10, 0))]
    yield* insert("things", ...values.map((bits, _id) => ({ _id, bits })))
    const things = yield* looseRepository({ bits: Bson.Vector("packedBit") })
    for (const [at, message] of [/found one of int8/, /last byte/, /found subtype 0/].entries())
      expect((yield* unreadable(things.findById(at))).issues[0]?.message).toMatch(message)
    expect(() => Bson.Vector("float64" as never)).toThrow("float32, int8, packedBit")
  })
)

it("in JSON a vector is an array of numbers, which must fit its type", () => {
  const codec = Schema.toCodecJson(Passage)
  const json = { id: 1, floats: [0.5, -2], ints: [-128, 127], bits: "BQ==" }
  expect(Schema.encodeSync(codec)(Schema.decodeSync(codec)(json))).toEqual(json)
  for (const bad of [{ ints: [128] }, { ints: [0.5] }, { floats: [1e300, 0] }, { floats: [1] }])
    expect(() => Schema.decodeSync(codec)({ ...json, ...bad })).toThrow(/Expected/)
})

it.live(
  "a factory makes vectors",
  onDatabase(function* () {
    const input = yield* Factory.make(PassageModel, { seed: 1 }).input()
    const created = yield* (yield* repositoryOf(PassageModel)).create(input)
    expect([created.floats.length, created.ints.constructor]).toEqual([2, Int8Array])
  })
)
