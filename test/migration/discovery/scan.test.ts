import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { Discovery, Migration, Mongo } from "effect-mongo-repo"
import { onDatabase, withDriver } from "../../support/database.ts"
import { holding, times } from "./databases.ts"
import { irregular } from "./irregular.ts"
import { discovered, expectToCompile, loaded, seeded } from "./support.ts"

const SEED = Number(process.env.DISCOVERY_SEED ?? 1)
const COLLECTIONS = Number(process.env.DISCOVERY_COLLECTIONS ?? 3)

it.live(
  "the model of an irregular collection compiles, reads every document, and does not depend on the order of insertion",
  onDatabase(function* () {
    const drawn = times(COLLECTIONS, (at) => [`seed${SEED + at}`, irregular(SEED + at, 2600)] as const)
    const { models: files } = yield* discovered(holding(Object.fromEntries(drawn)))
    const { folder, models } = yield* loaded(files)
    const reports = yield* Migration.check(models)
    expect(reports.map(({ scanned }) => scanned)).toEqual(drawn.map(() => 2600))
    expect(reports.filter(({ failed }) => failed > 0).map(({ collection, groups }) => [collection, groups])).toEqual([])
    expect(files.flatMap(({ notes }) => notes).join()).not.toContain("may not read")
    for (const { source } of files) expect(source).not.toMatch(/a{20}/)
    expectToCompile(folder)

    yield* Mongo.Mongo.use(({ db }) => Effect.promise(() => db.dropDatabase()))
    const reversed = drawn.map(([name, documents]) => [name, documents.toReversed()])
    expect((yield* discovered(holding(Object.fromEntries(reversed)))).models).toEqual(files)
  }),
  COLLECTIONS * 30_000
)

const withTotals = Effect.fnUntraced(function* (options: Discovery.Options) {
  const totals: Record<string, number> = {}
  const { models } = yield* Discovery.discover({
    ...options,
    onRead: ({ phase, done, total }) =>
      Effect.sync(() => {
        expect(done).toBeLessThanOrEqual(Math.min(total, (totals[phase] ?? 0) + 500))
        totals[phase] = Math.max(totals[phase] ?? 0, done)
      })
  })
  return { ...models[0]!, totals }
})

it.live(
  "above 100,000 documents it samples, and learns from the rest; `full` scans for the sample, and `sampleSize` reads no more",
  onDatabase(function* () {
    const count = 100_001
    yield* withDriver("rows", async (rows) => {
      await rows.insertMany(times(count, (at) => ({ _id: at, n: 1 })))
      await rows.replaceOne({ _id: 40_000 }, { n: null, rare: true })
      await rows.replaceOne({ _id: 60_000 }, {})
    })
    const usual = yield* withTotals({})
    expect(usual).toMatchObject({ sampled: count, totals: { sample: 2000, check: count } })
    expect(usual.source).toContain("n: Schema.optionalKey(Schema.NullOr(Bson.Int32))")
    expect(usual.source).toContain("rare: Schema.optionalKey(Schema.Boolean)")
    expect(yield* withTotals({ full: true, sampleSize: 5 })).toEqual({
      ...usual,
      totals: { sample: count, check: count }
    })
    expect((yield* withTotals({ sampleSize: 5 })).totals).toEqual({ sample: 5 })
  })
)

it.live(
  "something rare is found at the end of a long array and of a large map",
  onDatabase(function* () {
    const entries = (last: unknown) => times(200, (at) => [String(100_000 + at), at === 199 ? last : 1])
    const rows = [1, "x"].map((last) => ({
      list: [...times(200, () => 1), last],
      map: Object.fromEntries(entries(last))
    }))
    const { expectCode } = yield* discovered(holding({ rows }))
    expectCode(
      "rows",
      "list: Schema.Array(Schema.Union([Bson.Int32, Schema.String]))",
      "map: Schema.Record(Schema.String, Schema.Union([Bson.Int32, Schema.String]))"
    )
  })
)

it.live(
  "the library's own collections are left alone, and nothing refers to them",
  onDatabase(function* () {
    const name = "20260101120000-seed-plans"
    yield* Migration.run([Migration.script(name, Effect.void)])
    yield* seeded(holding({ deploys: [{ script: name }], "effect_stores.cache": [{ _id: "key" }] }))
    const { models, skipped } = yield* Discovery.discover()
    expect([models.map(({ collection }) => collection), skipped]).toEqual([["deploys"], []])
    expect(models[0]!.source).not.toContain("effect_stores")
  })
)
