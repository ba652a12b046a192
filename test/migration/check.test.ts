import { expect, it } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { Bson, Migration, Model } from "effect-mongo-repo"
import { Binary, Long, Timestamp } from "mongodb"
import { checkLines } from "../../src/cli/reports.ts"
import { onDatabase, withDriver } from "../support/database.ts"

const check = Effect.fnUntraced(function* (
  fields: Schema.Struct.Fields,
  documents: ReadonlyArray<object>,
  options: object = {}
) {
  const model = Model.make(Schema.Struct({ id: Model.id(Schema.Int), ...fields }), { collection: "things", ...options })
  yield* withDriver("things", (things) => things.insertMany(documents.map((each, at) => ({ _id: at, ...each }))))
  return (yield* Migration.check([model as Model.Model], { maxFailures: 1 }))[0]!
})

it.live(
  "failures are grouped by path and cause, the largest first, beyond the failures that are listed",
  onDatabase(function* () {
    const report = yield* check({ name: Schema.String.pipe(Bson.storedAs("n")), age: Schema.optionalKey(Bson.Int32) }, [
      { n: "a", extra: 1 },
      ...Array.from({ length: 7 }, () => ({})),
      { n: 5, age: null }
    ])
    expect(report).toMatchObject({ scanned: 9, failed: 8, truncated: false })
    expect(report.failures).toEqual([{ id: 1, issues: [{ path: ["name"], message: "Missing key" }] }])
    expect(report.groups[0]).toEqual({
      kind: "Missing",
      path: "name",
      message: "The model needs this field",
      remedy: expect.stringContaining("Schema.optionalKey"),
      count: 7,
      examples: [1, 2, 3, 4, 5]
    })
    expect(checkLines(report)).toEqual([
      "things: 9 documents, 8 unreadable",
      "  7 documents lack `name`: make it `Schema.optionalKey`, or give it a default with `Bson.orElse`",
      "    1, 2, 3, 4, 5 and 2 more",
      "  1 document has another type in `age` (Expected int, found null): make it `Schema.NullOr`",
      "    8",
      "  1 document has another type in `name` (Expected string, found int): make it a `Schema.Union` with `Schema.Number`, or convert the values in an upgrade",
      "    8"
    ])
  })
)

const Shape = Schema.TaggedUnion({ Circle: { radius: Schema.Number }, Square: {} })
const Row = Schema.Struct({ n: Schema.Int })

/** A schema, a stored value that it refuses, and the path and the remedy of its only group. */
const cases: Record<string, readonly [Schema.Top, unknown, string, RegExp]> = {
  fraction: [Bson.Int32, 1.5, "", /Make it `Schema.Number`/],
  wide: [Bson.Int32, Long.fromNumber(2 ** 40), "", /Make it `Bson.Int64`/],
  huge: [Bson.Int64, Long.MAX_VALUE, "", /Make it `Schema.BigInt`/],
  rule: [Bson.Int32.check(Schema.isGreaterThan(0)), 0, "", /Loosen the rule/],
  literal: [Schema.Literals(["a", "b"]), "secret", "", /literals/],
  vector: [Schema.Uint8Array, Binary.fromInt8Array(Int8Array.of(1)), "", /Bson.Vector\("int8"\)/],
  stamp: [Schema.Date, new Timestamp({ t: 1, i: 1 }), "", /Make it `Schema.Unknown`/],
  elements: [Schema.Array(Schema.String), [null, "a", null], "", /Make its elements `Schema.NullOr`/],
  rows: [Schema.Array(Row), [{}, { n: 1 }, {}], ".n", /Make it `Schema.optionalKey`/],
  record: [Schema.Record(Schema.String, Row), { secret: {}, other: {} }, ".*.n", /optionalKey/],
  tag: [Shape, { _tag: "Star" }, "._tag", /Add a variant/],
  variant: [Shape, { _tag: "Circle" }, ".radius", /optionalKey/],
  lenient: [Schema.Struct({ list: Bson.lenient(Schema.Array(Row)), n: Schema.Int }), { list: [1] }, ".n", /optionalKey/]
}

it.live(
  "each cause has its remedy, a document counts once, and no value or key of a record is quoted but an unknown tag",
  onDatabase(function* () {
    const each = <A>(pick: (one: (typeof cases)[string]) => A) =>
      Object.fromEntries(Object.entries(cases).map(([name, one]) => [name, pick(one)]))
    const { groups } = yield* check(
      each(([schema]) => schema),
      [each(([, value]) => value)]
    )
    expect(Object.fromEntries(groups.map(({ path, remedy, count }) => [path, [remedy, count]]))).toEqual(
      Object.fromEntries(
        Object.entries(cases).map(([name, [, , path, remedy]]) => [name + path, [expect.stringMatching(remedy), 1]])
      )
    )
    expect(groups.find(({ path }) => path === "tag._tag")?.message).toMatch(/^Unknown tag "Star"/)
    expect(JSON.stringify(groups)).not.toContain("secret")
  })
)

it.live(
  "a newer stamp, a step that throws and a refused undeclared field are causes too",
  onDatabase(function* () {
    const upgrades = [(stored: { name: string }) => ({ ...stored, name: stored.name.trim() })]
    const { groups } = yield* check({ name: Schema.String }, [{ _schema: 9 }, {}, { name: "a", extra: 1 }], {
      upgrades,
      undeclared: "refuse"
    })
    expect(groups).toMatchObject([
      { path: "", message: "Upgrade step 1 threw TypeError", examples: [1] },
      { path: "_schema", message: expect.stringContaining("newer release"), examples: [0] },
      { path: "extra", kind: "Undeclared", examples: [2] }
    ])
  })
)

it.live(
  "a report holds 1,000 groups, and says that there are more",
  onDatabase(function* () {
    const documents = Array.from({ length: 1001 }, (_, at) => ({ shape: { _tag: `T${at}` } }))
    const report = yield* check({ shape: Shape }, documents)
    expect([report.failed, report.groups.length, report.truncated]).toEqual([1001, 1000, true])
  })
)
