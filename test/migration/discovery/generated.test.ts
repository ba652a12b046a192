import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { Discovery, Migration, Mongo } from "effect-mongo-repo"
import { onDatabase, repositoryOf, withDriver } from "../../support/database.ts"
import { awkward, awkwardCollections, otherClients, random, type Seed, shop } from "./databases.ts"
import { expectToCompile, loaded } from "./support.ts"

const generate = Effect.fnUntraced(function* (seeds: ReadonlyArray<Seed>, options?: Discovery.Options) {
  const { db } = yield* Mongo.Mongo
  yield* Effect.promise(() => Promise.all(seeds.map((seed) => seed(db))))
  const { models: files } = yield* Discovery.discover(options)
  return { files, ...(yield* loaded(files)) }
})

it.live(
  "generated code compiles under strict, reads every document, declares every field and needs no migration",
  onDatabase(function* () {
    const { files, folder, models } = yield* generate([otherClients, awkward, shop, random(1, 25)])
    expect(models.map(({ collection }) => collection)).toEqual(expect.arrayContaining(awkwardCollections))
    expect(models).toHaveLength(files.length)
    expect(new Set(files.map(({ fileName }) => fileName.toLowerCase())).size).toBe(files.length)
    for (const { fileName, source } of files) {
      expect(fileName).toMatch(/^[\p{L}\p{N}_][\p{L}\p{N}_-]*\.ts$/u)
      expect(source.replaceAll("\n", "")).not.toMatch(/[\p{Cc}\p{Zl}]/u)
    }
    for (const model of models) {
      const stored = yield* withDriver(model.collection, (collection) => collection.countDocuments())
      expect(yield* (yield* repositoryOf(model)).find(), model.collection).toHaveLength(stored)
    }
    expect((yield* Migration.drift(models, { sampleSize: "all" })).flatMap(({ findings }) => findings)).toEqual([])
    expect(yield* Migration.plan(models)).toMatchObject({ steps: [], extras: [], obstacles: [] })
    expectToCompile(folder)
  })
)

it.live(
  "a legacy UUID reads in the layout that the caller names",
  onDatabase(function* () {
    const { models } = yield* generate([otherClients], { collections: ["pymongo_values"], uuidLayout: "javaLegacy" })
    const id = "0f8fad5b-d9cb-469f-a165-70867728950e"
    expect(yield* (yield* repositoryOf(models[0]!)).find()).toMatchObject([
      { standard: id, java: id, big: 9007199254740993n, smallLong: 5, wholeDouble: 5 }
    ])
  })
)
