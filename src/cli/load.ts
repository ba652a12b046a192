// Imports the user's modules, and collects the models that they export.

import { isUtf8 } from "node:buffer"
import { dirname, join, relative, resolve } from "node:path"
import * as effect from "effect"
import { Effect, FileSystem, Predicate, type Schema } from "effect"
import { createJiti } from "jiti"
import * as mongodb from "mongodb"
import * as library from "../index.ts"
import { quote } from "../migration/discovery/names.ts"
import { isPlain } from "../model/bson/values.ts"
import { isModel, layoutFor, type Model } from "../model/definition.ts"
import { isRefusal } from "../model/refusal.ts"
import { type Failure, fail, messageOf } from "./failure.ts"

/**
 * A model as the CLI sees it. The CLI cannot provide services to a schema, so one that needs any fails on every
 * document, and nothing is written.
 */
export type Loaded = Model<Schema.Codec<unknown, unknown>>

export const isModule = (name: string): boolean =>
  /\.[cm]?[jt]sx?$/.test(name) && !/\.(d|test|spec)\.\w+$|^\./.test(name)

/** Exported models, the models of exported repositories, and those in an exported array or object. */
const modelsIn = (value: unknown, depth: number): ReadonlyArray<Model> => {
  if (isModel(value)) return [value]
  if (Predicate.hasProperty(value, "model") && isModel(value.model)) return [value.model]
  return depth > 0 && (Array.isArray(value) || isPlain(value))
    ? Object.values(value).flatMap((inner) => modelsIn(inner, depth - 1))
    : []
}

/**
 * Whether this copy of the package recognises the model's refusals, tested with a path that is always refused. It would
 * mistake those of a model from the first release for values.
 */
const isCompatible = (model: Model): boolean => isRefusal(layoutFor(model).resolve(".".repeat(1000)))

export const cannotLoad = (file: string, thrown: unknown): Failure => {
  const lines = messageOf(thrown).split(/\n\s*(?:Require stack:|at )/)[0] ?? ""
  return fail(`${quote(relative(".", file))} cannot be loaded: ${lines.replace(/\s+/g, " ").trim().slice(0, 600)}`)
}

/** What the user's code prints goes to standard error, where it cannot spoil a result. */
export const withStdoutToStderr = <A, E, R>(work: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> =>
  Effect.acquireUseRelease(
    Effect.sync(() => {
      const { write } = process.stdout
      process.stdout.write = process.stderr.write.bind(process.stderr)
      return write
    }),
    () => work,
    (write) =>
      Effect.sync(() => {
        process.stdout.write = write
      })
  )

/** Imports modules of one folder in turn, and gives what `pick` takes from the exports of each. */
export const importEach = Effect.fnUntraced(function* <A>(
  files: ReadonlyArray<string>,
  pick: (exported: object, file: string) => A
): Effect.fn.Return<ReadonlyArray<A>, Failure, FileSystem.FileSystem> {
  const fs = yield* FileSystem.FileSystem
  const [first] = files
  if (first === undefined) return []
  const jiti = yield* Effect.try({
    try: () =>
      createJiti(join(dirname(first), "_"), {
        fsCache: false,
        tsconfigPaths: true,
        // The user's module gets the very copies that the command runs on, whether it imports or requires them.
        virtualModules: { effect, mongodb, "effect-mongo-repo": library }
      }),
    catch: (thrown) => cannotLoad(first, thrown)
  })
  const picked: Array<A> = []
  for (const file of files) {
    const bytes = yield* Effect.mapError(fs.readFile(file), (error) => cannotLoad(file, error))
    if (bytes.subarray(0, 4).includes(0) || !isUtf8(bytes))
      return yield* cannotLoad(file, "It is not UTF-8 text. Save it as UTF-8")
    const importing = Effect.tryPromise({
      try: async () => pick(await jiti.import<object>(file), file),
      catch: (thrown) => cannotLoad(file, thrown)
    })
    picked.push(yield* withStdoutToStderr(importing))
  }
  return picked
})

const filesAt = Effect.fnUntraced(
  function* (path: string) {
    const fs = yield* FileSystem.FileSystem
    if ((yield* fs.stat(path)).type !== "Directory") return [path]
    return (yield* fs.readDirectory(path))
      .filter(isModule)
      .sort()
      .map((name) => join(path, name))
  },
  (files, path) =>
    Effect.mapError(files, ({ reason }) =>
      fail(
        `The models file ${quote(relative(".", path))} ${reason._tag === "NotFound" ? "does not exist" : "cannot be read"}`
      )
    )
)

/** The models that a module exports, or all the modules of a folder, sorted by collection. */
export const loadModels = Effect.fnUntraced(function* (
  path: string
): Effect.fn.Return<ReadonlyArray<Loaded>, Failure, FileSystem.FileSystem> {
  const files = yield* filesAt(resolve(path))
  if (files.length === 0) return yield* fail(`The folder ${quote(path)} has no TypeScript or JavaScript module`)
  const found = yield* importEach(files, (exported) =>
    [exported, ...Object.values(exported ?? {})].flatMap((value) => modelsIn(value, 2))
  )
  const models = new Set(found.flat())
  if (models.size === 0)
    return yield* fail(`${quote(path)} exports no model. Export what Model.make gives, or a repository class`)
  if (![...models].every(isCompatible))
    return yield* fail("The models use an older copy of effect-mongo-repo. Run their project's own: npx mongo-repo")
  // A default export can be seen both directly and through the module's proxy.
  const distinct = new Map([...models].map((model) => [layoutFor(model), model as Loaded]))
  return [...distinct.values()].sort(
    (a, b) => Number(a.collection > b.collection) - Number(a.collection < b.collection)
  )
})
