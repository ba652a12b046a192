import { isDeepStrictEqual } from "node:util"
import { expect, it } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { Bson, Where } from "effect-mongo-repo"
import { BSON } from "mongodb"
import { onDatabase, withDriver } from "../../support/database.ts"
import { shapeOf } from "./shapes.ts"
import { expectSame, idsOf, looseRepository, plain } from "./support.ts"

// Set FORM_SEEDS for a longer run.
const seeds = Array.from({ length: Number(process.env.FORM_SEEDS ?? 60) }, (_, seed) => seed)

/** Runs a property on each generated schema, with four stored values. A failure names its seed and its schema. */
const forEachShape = (
  property: (given: {
    things: Effect.Success<ReturnType<typeof looseRepository>>
    shape: ReturnType<typeof shapeOf>
    values: Array<any>
  }) => Generator<Effect.Effect<unknown, unknown>, void, any>
) =>
  onDatabase(function* () {
    const failures: Array<string> = []
    for (const seed of seeds) {
      const shape = shapeOf(seed)
      const values = [0, 1, 2, 3].map((id) => ({ id, ...shape.make() }))
      const things = yield* looseRepository(shape.fields)
      yield* withDriver("things", (collection) => collection.deleteMany({}))
      yield* Effect.gen(function* () {
        for (const value of values) expectSame(yield* things.create(value), value)
        yield* property({ things, shape, values })
      }).pipe(
        Effect.catchCause((cause) =>
          Effect.succeed(failures.push(`seed ${seed}: ${String(cause).slice(0, 300)} in ${shape.text}`))
        )
      )
    }
    expect(failures).toEqual([])
  })

it.live(
  "a value comes back from the server as it went in, also when it is saved over another",
  forEachShape(function* ({ things, shape, values }) {
    expectSame(yield* things.find({}, { sort: { id: 1 } }), values)
    for (const { id } of values) {
      const next = { id, ...shape.make() }
      expectSame(yield* things.save(next), next)
      expectSame(yield* things.findById(id), next)
    }
  })
)

it.live(
  "an equality filter on any leaf finds the document, and none that has another value there",
  forEachShape(function* ({ things, shape, values }) {
    const leaves = values.map((value) => new Map(shape.leaves(value).map(([path, leaf]) => [path.join("."), leaf])))
    for (const [id, own] of leaves.entries()) {
      for (const [path, leaf] of own) {
        const found = yield* idsOf(things.find({ [path]: Where.eq(leaf) }))
        expect(found, path).toContain(id)
        // The server takes 1 and 1n for one number, where the variants of a union or its members differ in that.
        if (/\||untaggedUnion/.test(shape.text)) continue
        const others = (found as Array<number>).filter(
          (other) => leaves[other]?.has(path) && !isDeepStrictEqual(plain(leaves[other].get(path)), plain(leaf))
        )
        expect(others, path).toEqual([])
      }
    }
  })
)

it.live(
  "a patch of a field with another document's value reads back as that value",
  forEachShape(function* ({ things, values }) {
    let expected = values[0]
    for (const { id: _, ...fields } of values.slice(1)) {
      for (const [name, value] of Object.entries(fields)) {
        expected = { ...expected, [name]: value }
        expectSame(yield* things.update(0, { [name]: value }), expected, name)
      }
    }
    expectSame(yield* things.findById(0), expected)
  })
)

it("the codec of a schema gives each value back through BSON, with no server", () => {
  for (const seed of seeds) {
    const { schema, make, text } = shapeOf(seed)
    const codec = Bson.toCodec(schema) as Schema.Codec<unknown, BSON.Document>
    const value = make()
    const bytes = BSON.serialize(Schema.encodeSync(codec)(value))
    expectSame(Schema.decodeSync(codec)(BSON.deserialize(bytes, { useBigInt64: true })), value, `seed ${seed}: ${text}`)
  }
})
