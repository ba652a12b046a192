import { spawnSync } from "node:child_process"
import { symlinkSync } from "node:fs"
import { join, resolve } from "node:path"
import { expect } from "@effect/vitest"
import { Effect } from "effect"
import { Discovery, Mongo } from "effect-mongo-repo"
import { isModel } from "../../../src/model/definition.ts"
import { folderWith } from "../../support/folder.ts"
import type { Seed } from "./databases.ts"

export const seeded = (seed: Seed) => Mongo.Mongo.use(({ db }) => Effect.promise(() => seed(db)))

/** Discovers a database, and gives ways to look at the code of one collection. */
export const discovered = Effect.fnUntraced(function* (seed: Seed, options?: Discovery.Options) {
  yield* seeded(seed)
  const result = yield* Discovery.discover(options)
  const of = (name: string) => result.models.find(({ collection }) => collection === name)!
  const expectCode = (name: string, ...parts: ReadonlyArray<string>) => {
    for (const part of parts) expect(of(name).source.replace(/\s+/g, " ")).toContain(part)
  }
  return { ...result, of, expectCode }
})

const tsconfig = JSON.stringify({
  extends: resolve("test/tsconfig.json"),
  compilerOptions: { rootDir: "/" },
  include: ["*.ts"]
})

/** Writes generated files to a folder, and loads their models. */
export const loaded = Effect.fnUntraced(function* (files: ReadonlyArray<Discovery.Discovered>) {
  const folder = folderWith({
    "package.json": '{ "type": "module" }',
    "tsconfig.json": tsconfig,
    ...Object.fromEntries(files.map(({ fileName, source }) => [fileName, source]))
  })
  symlinkSync(resolve("node_modules"), join(folder, "node_modules"), "junction")
  const modules = yield* Effect.promise(() => Promise.all(files.map(({ fileName }) => import(join(folder, fileName)))))
  return { folder, models: modules.flatMap((exported) => Object.values(exported).filter(isModel)) }
})

export const expectToCompile = (folder: string): void => {
  const compiled = spawnSync(process.execPath, [resolve("node_modules/typescript/bin/tsc"), "-p", folder], {
    encoding: "utf8"
  })
  expect({ output: compiled.stdout, status: compiled.status }).toEqual({ output: "", status: 0 })
}
