import { spawnSync } from "node:child_process"
import { symlinkSync } from "node:fs"
import { join, resolve } from "node:path"
import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { Discovery, Migration, Mongo } from "effect-mongo-repo"
import { isModel } from "../../../src/model/definition.ts"
import { onDatabase, repositoryOf, withDriver } from "../../support/database.ts"
import { folderWith } from "../../support/folder.ts"
import { awkward, awkwardCollections, otherClients, random, type Seed, shop } from "./databases.ts"

const tsconfig = JSON.stringify({
  extends: resolve("test/tsconfig.json"),
  compilerOptions: { rootDir: "/" },
  include: ["*.ts"]
})

const generate = Effect.fnUntraced(function* (seeds: ReadonlyArray<Seed>, options?: Discovery.Options) {
  const { db } = yield* Mongo.Mongo
  yield* Effect.promise(() => Promise.all(seeds.map((seed) => seed(db))))
  const { models: files } = yield* Discovery.discover(options)
  const folder = folderWith({
    "package.json": '{ "type": "module" }',
    "tsconfig.json": tsconfig,
    ...Object.fromEntries(files.map(({ fileName, source }) => [fileName, source]))
  })
  symlinkSync(resolve("node_modules"), join(folder, "node_modules"), "junction")
  const modules = yield* Effect.promise(() => Promise.all(files.map(({ fileName }) => import(join(folder, fileName)))))
  return { files, folder, models: modules.flatMap((exported) => Object.values(exported).filter(isModel)) }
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
    const compiled = spawnSync(process.execPath, [resolve("node_modules/typescript/bin/tsc"), "-p", folder], {
      encoding: "utf8"
    })
    expect({ output: compiled.stdout, status: compiled.status }).toEqual({ output: "", status: 0 })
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
