import { describe, expect, it } from "@effect/vitest"
import { Option, Redacted, Schema } from "effect"
import { Bson, Update, Where } from "effect-mongo-repo"
import { onDatabase } from "../../support/database.ts"
import { catalogue } from "./catalogue.ts"
import { expectSame, idsOf, looseRepository, refusal } from "./support.ts"

/** The places of a value in a document, by path. */
const fieldsWith = (schema: Schema.Top) => ({
  top: schema.pipe(Bson.storedAs("Top")),
  sub: Schema.Struct({ deep: Schema.Struct({ value: schema.pipe(Bson.storedAs("V")) }) }).pipe(Bson.storedAs("Sub")),
  items: Schema.Array(Schema.Struct({ value: schema })),
  list: Schema.Array(schema),
  map: Schema.ReadonlyMap(Schema.String, Schema.Struct({ value: schema })),
  choice: Schema.TaggedUnion({ Full: { value: schema }, Empty: {} }),
  maybe: Schema.OptionFromNullOr(Schema.Struct({ value: schema }))
})
const paths = ["top", "sub.deep.value", "items.0.value", "list.0", "map.key.value", "choice.value", "maybe.value"]

const documentWith = (id: number, value: unknown) => ({
  id,
  top: value,
  sub: { deep: { value } },
  items: [{ value }],
  list: [value],
  map: new Map([["key", { value }]]),
  choice: { _tag: "Full", value },
  maybe: Option.some({ value })
})

describe("at any depth, a form is read, filtered, sorted, patched and saved", () => {
  for (const [name, { schema, low, high, ordered, incomparable }] of Object.entries(catalogue)) {
    it.live(
      name,
      onDatabase(function* () {
        const things = yield* looseRepository(fieldsWith(schema), { collection: name })
        for (const document of [documentWith(1, high), documentWith(2, low)]) {
          expectSame(yield* things.create(document), document)
          expectSame(yield* things.findById(document.id), document)
        }
        expectSame((yield* things.findOne({ id: 1 }, { select: ["sub.deep.value"] })).sub.deep.value, high)

        for (const path of [...paths, "items.value"]) {
          const matching = (test: unknown) => idsOf(things.find({ [path]: test }))
          if (incomparable) yield* refusal(matching(high))
          else {
            expect(yield* matching(high), path).toEqual([1])
            expect(yield* matching(low), path).toEqual([2])
            expect(yield* matching(Where.ne(low)), path).toEqual([1])
          }
          const bound = Redacted.isRedacted(low) ? Redacted.value(low) : low
          const sorted = idsOf(things.find({}, { sort: { [path]: 1 } }))
          if (ordered === true) {
            expect(yield* sorted, path).toEqual([2, 1])
            expect(yield* matching(Where.gt(bound)), path).toEqual([1])
          } else if (ordered === false) {
            expect((yield* refusal(sorted)).message).toMatch(/order/)
            expect((yield* refusal(matching(Where.gt(bound)))).message).toMatch(/order/)
          }
        }
        if (!incomparable) expect(yield* idsOf(things.find({ list: Where.contains(low) }))).toEqual([2])

        for (const path of paths) {
          yield* things.update(1, { [path]: low })
          yield* things.update(2, { [path]: high })
        }
        expectSame(yield* things.find({}, { sort: { id: 1 } }), [documentWith(1, low), documentWith(2, high)])
        expectSame((yield* things.update(1, { list: Update.push(high) })).list, [low, high])
        expectSame((yield* things.update(1, { list: Update.addToSet(high) })).list, [low, high])
        if (!incomparable) expectSame((yield* things.update(1, { list: Update.pull(Where.eq(low)) })).list, [high])

        for (const document of [documentWith(1, high), documentWith(2, low)]) {
          yield* things.save(document)
          expectSame(yield* things.findById(document.id), document)
        }
      })
    )
  }
})
