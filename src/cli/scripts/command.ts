// `mongo-repo scripts`: everything about migration scripts but running them, which `migrate` does.

import { Console, Effect } from "effect"
import { Argument, Command, Flag } from "effect/cli"
import { quote } from "../../migration/discovery/names.ts"
import * as Migration from "../../migration/Migration.ts"
import { CHANGELOG } from "../../migration/scripts/migrateMongo.ts"
import { displayName, pluralize, print, printJson } from "../output.ts"
import { existingCollections, root, withConnection } from "../root.ts"
import { leaseFlag, scriptsFlag } from "./flags.ts"
import { loadScripts, scriptsOf } from "./folder.ts"
import { writeNewScript } from "./newScript.ts"
import { asProgress } from "./running.ts"
import { statusLines } from "./statusLines.ts"

/** Loads the folder, then works on a database that exists. */
const withScripts = Effect.fnUntraced(function* <A, E, R>(
  folder: string,
  work: (scripts: ReadonlyArray<Migration.Script>) => Effect.Effect<A, E, R>
) {
  const scripts = scriptsOf(yield* loadScripts(folder))
  return yield* withConnection(Effect.andThen(existingCollections, asProgress(work(scripts))))
})

const report = Effect.fnUntraced(function* (result: object, lines: ReadonlyArray<string>) {
  yield* (yield* root).json ? printJson(result) : print(lines)
})

const create = Command.make(
  "new",
  { title: Argument.String("name").pipe(Argument.withDescription("What the script does")), folder: scriptsFlag },
  Effect.fnUntraced(function* ({ title, folder }) {
    const { name, file, before } = yield* writeNewScript(folder, title)
    if (before !== undefined) yield* Console.error(`warning: By its name, it runs before ${quote(before)}`)
    yield* report({ name, file }, [`Wrote ${file}`])
  })
).pipe(Command.withDescription("Write an empty script"))

const status = Command.make(
  "status",
  { folder: scriptsFlag },
  Effect.fnUntraced(function* ({ folder }) {
    const scripts = yield* withScripts(folder, Migration.status)
    yield* report({ scripts }, scripts.length === 0 ? ["There are no scripts."] : ["Scripts:", ...statusLines(scripts)])
  })
).pipe(Command.withDescription("List the scripts, and how far each has come"))

const undo = Command.make(
  "undo",
  { folder: scriptsFlag, lease: leaseFlag },
  Effect.fnUntraced(function* ({ folder, lease }) {
    const name = yield* withScripts(folder, (scripts) => Migration.undo(scripts, { lease }))
    yield* report({ undone: name ?? null }, [name === undefined ? "No script has run." : `Undid ${displayName(name)}.`])
  })
).pipe(Command.withDescription("Take back the script that ran last"))

const resolve = Command.make(
  "resolve",
  {
    name: Argument.String("name").pipe(Argument.withDescription("The script's name, as status shows it")),
    state: Flag.Literals("as", ["applied", "pending"]).pipe(Flag.withDescription("What it counts as from now on")),
    folder: scriptsFlag
  },
  Effect.fnUntraced(function* ({ name, state, folder }) {
    yield* withScripts(folder, (scripts) => Migration.resolve(scripts, name, state))
    yield* report({ name, state }, [`${displayName(name)} is now ${state}.`])
  })
).pipe(Command.withDescription("Record a script as applied or pending, without running it"))

const adopt = Command.make(
  "adopt",
  {
    folder: scriptsFlag,
    collection: Flag.String("collection").pipe(
      Flag.withMetavar("NAME"),
      Flag.withDescription(`The changelog of migrate-mongo (default: ${CHANGELOG})`),
      Flag.withDefault(CHANGELOG)
    )
  },
  Effect.fnUntraced(function* ({ folder, collection }) {
    const result = yield* withScripts(folder, (scripts) =>
      Effect.all({ adopted: Migration.adopt(scripts, { collection }), scripts: Migration.status(scripts) })
    )
    yield* report(result, [
      "Scripts:",
      ...statusLines(result.scripts),
      `Adopted ${pluralize(result.adopted.length, "script")}.`
    ])
  })
).pipe(Command.withDescription("Record what migrate-mongo has run, so that nothing runs twice"))

export const scripts = Command.make("scripts").pipe(
  Command.withDescription("Write, list, undo, resolve and adopt migration scripts"),
  Command.withSubcommands([create, status, undo, resolve, adopt])
)
