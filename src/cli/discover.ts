import { join } from "node:path"
import { Effect, FileSystem, Option } from "effect"
import { Command, Flag } from "effect/cli"
import * as Discovery from "../migration/Discovery.ts"
import { quote } from "../migration/discovery/names.ts"
import { legacyLayouts } from "../migration/discovery/scalars.ts"
import { fail } from "./failure.ts"
import { displayName, pluralize, print, printJson, progress } from "./output.ts"
import { booleanFlag, existingCollections, root, sampleSizeFlag, withConnection } from "./root.ts"

const save = Effect.fnUntraced(
  function* (folder: string, models: ReadonlyArray<Discovery.Discovered>, force: boolean) {
    const fs = yield* FileSystem.FileSystem
    yield* fs.makeDirectory(folder, { recursive: true })
    const present = new Set((yield* fs.readDirectory(folder)).map((name) => name.normalize("NFC")))
    const clashes = models.filter(({ fileName }) => present.has(fileName)).map(({ fileName }) => fileName)
    if (clashes.length > 0 && !force) {
      const names = clashes.slice(0, 5).join(", ") + (clashes.length > 5 ? ` and ${clashes.length - 5} more` : "")
      return yield* fail(`${quote(folder)} already has ${names}. Nothing was written. Pass --force to overwrite`)
    }
    for (const { fileName, source } of models) {
      // Writing over a link would write to where it points, which can be outside the folder.
      if (force) yield* fs.remove(join(folder, fileName), { force: true })
      yield* fs.writeFileString(join(folder, fileName), source, { flag: "wx" })
    }
  },
  (saving, folder) =>
    Effect.catchTag(saving, "PlatformError", (error) => fail(`Cannot write to ${quote(folder)}. ${error.message}`))
)

/** Discovers, and shows how far each pass over a collection is. */
const withPhases = Effect.fnUntraced(function* (options: Discovery.Options) {
  const reports = { sample: yield* progress("Sampling"), check: yield* progress("Checking") }
  return yield* Discovery.discover({
    ...options,
    onRead: ({ collection, phase, done, total }) => reports[phase](displayName(collection), done, total)
  })
}, Effect.scoped)

export const discover = Command.make(
  "discover",
  {
    collections: Flag.String("collection").pipe(
      Flag.withMetavar("NAME"),
      Flag.withDescription("Only this collection; can be repeated"),
      Flag.atLeast(0)
    ),
    output: Flag.String("output").pipe(
      Flag.withMetavar("DIR"),
      Flag.withDescription("The folder to write to (default: ./models)"),
      Flag.withDefault("models")
    ),
    sampleSize: sampleSizeFlag("every document").pipe(Flag.optional),
    full: booleanFlag("full", "Scan each collection whole for its sample, also above 100,000 documents"),
    uuidLayout: Flag.Literals("uuid-layout", legacyLayouts).pipe(
      Flag.withDescription("The byte order of legacy UUIDs, which stay untyped without it"),
      Flag.optional
    ),
    force: booleanFlag("force", "Overwrite files that exist")
  },
  Effect.fnUntraced(function* ({ collections, output, sampleSize, full, uuidLayout, force }) {
    const { json } = yield* root
    const options = {
      collections: collections.length > 0 ? collections : undefined,
      sampleSize: Option.getOrUndefined(sampleSize),
      full,
      uuidLayout: Option.getOrUndefined(uuidLayout)
    }
    const { models, skipped } = yield* withConnection(Effect.andThen(existingCollections, withPhases(options)))
    const omissions = skipped.map(({ collection, reason }) => `${displayName(collection)} is skipped: ${reason}`)
    if (models.length === 0) return yield* fail(["There is nothing to write", ...omissions].join(". "))
    yield* save(output, models, force)
    const files = models.map(({ collection, fileName, sampled, notes }) => ({
      collection,
      file: join(output, fileName),
      sampled,
      notes
    }))
    if (json) return yield* printJson({ files, skipped })
    yield* print([
      ...files.flatMap(({ collection, file, sampled, notes }) => [
        `Wrote ${file} from ${pluralize(sampled, "document")} of ${displayName(collection)}`,
        ...notes.map((note) => `  ${note}`)
      ]),
      ...omissions
    ])
  })
).pipe(Command.withDescription("Write a schema, a model and a repository for each collection"))
