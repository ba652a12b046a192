// Loads a folder of migration scripts: one in each file, in the order of the files' names.

import { basename, relative, resolve } from "node:path"
import { Effect, FileSystem, Predicate } from "effect"
import { Mongo } from "../../database/Mongo.ts"
import { quote } from "../../migration/discovery/names.ts"
import * as Migration from "../../migration/Migration.ts"
import { stemOf } from "../../migration/scripts/migrateMongo.ts"
import { faultOf, isScript } from "../../migration/scripts/script.ts"
import { type Failure, fail } from "../failure.ts"
import { importEach, isModule } from "../load.ts"

export interface ScriptFile {
  readonly fileName: string
  /** The CLI has no services to give but `Mongo` and `Transaction`. A script that needs another fails when it asks. */
  readonly script: Migration.Script
}

/** The template that migrate-mongo keeps among its migrations. */
const SAMPLE = "sample-migration"

const isScriptFile = (name: string): boolean => isModule(name) && !name.startsWith("_") && stemOf(name) !== SAMPLE

/** Numbers sort by value, so that 2 comes before 10, and the rest by code unit, so that every machine agrees. */
const sortKey = (name: string): string => stemOf(name).replace(/\d+/g, (digits) => digits.padStart(40, "0"))

export const byFileName = (a: string, b: string): number => {
  const [first, second] = sortKey(a) === sortKey(b) ? [a, b] : [sortKey(a), sortKey(b)]
  return Number(first > second) - Number(first < second)
}

/** The names of the folder's script files, in the order in which they run. */
export const scriptFilesIn = (folder: string): Effect.Effect<ReadonlyArray<string>, Failure, FileSystem.FileSystem> =>
  FileSystem.FileSystem.use((fs) => fs.readDirectory(folder)).pipe(
    Effect.mapBoth({
      onSuccess: (names) => names.filter(isScriptFile).sort(byFileName),
      onFailure: ({ reason }) =>
        fail(
          `The scripts folder ${quote(relative(".", folder) || ".")} ${reason._tag === "NotFound" ? "does not exist" : "is not a folder that can be read"}`
        )
    })
  )

/** Calls `up` or `down` as migrate-mongo does. Without a promise, there is no telling when its work is done. */
const callingAsync = (module: object, method: string): Effect.Effect<unknown, unknown, Mongo> =>
  Mongo.use(({ db, client }) =>
    Effect.tryPromise(async () => {
      const result: unknown = Reflect.get(module, method).call(module, db, client)
      if (!Predicate.isPromiseLike(result) || Effect.isEffect(await result))
        throw new Error(`Its ${method} is no async function of (db, client). For an Effect, use Migration.script`)
    })
  )

const hasMethod = (module: object, method: string): boolean =>
  Predicate.hasProperty(module, method) && typeof module[method] === "function"

const scriptIn = (exported: object, file: string): ScriptFile => {
  const fileName = basename(file)
  const fallback = Predicate.hasProperty(exported, "default") ? exported.default : undefined
  const values = [fallback, ...Object.values(exported ?? {})].filter(isScript)
  // A CommonJS module that is itself the script is seen through a proxy.
  const scripts = new Set(values.length === 0 && isScript(exported) ? [exported] : values)
  if (scripts.size > 1) throw new Error("It exports several scripts. Give each a file of its own")
  const [script] = scripts
  if (script !== undefined) {
    const fault = faultOf(script)
    if (fault !== undefined) throw new Error(fault)
    return { fileName, script: script as Migration.Script }
  }
  const legacy = [exported, fallback].filter(Predicate.isObject).find((module) => hasMethod(module, "up"))
  if (legacy === undefined)
    throw new Error('It exports no script. Export what Migration.script gives, or begin the name of a helper with "_"')
  const down = hasMethod(legacy, "down") ? callingAsync(legacy, "down") : undefined
  return { fileName, script: Migration.script(stemOf(fileName), callingAsync(legacy, "up"), { down }) }
}

export const loadScripts = Effect.fnUntraced(function* (
  folder: string
): Effect.fn.Return<ReadonlyArray<ScriptFile>, Failure, FileSystem.FileSystem> {
  const paths = (yield* scriptFilesIn(folder)).map((name) => resolve(folder, name))
  const files = yield* importEach(paths, scriptIn)
  const owners = new Map<string, string>()
  for (const { fileName, script } of files) {
    const owner = owners.get(script.name)
    if (owner !== undefined)
      return yield* fail(
        `${quote(owner)} and ${quote(fileName)} both have a script named ${quote(script.name)}. Each needs its own name`
      )
    owners.set(script.name, fileName)
  }
  return files
})

export const scriptsOf = (files: ReadonlyArray<ScriptFile>): ReadonlyArray<Migration.Script> =>
  files.map(({ script }) => script)
