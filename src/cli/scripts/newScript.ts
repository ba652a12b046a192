// Writes an empty script, named so that it runs after those that the folder has.

import { join, relative } from "node:path"
import { Clock, Effect, FileSystem } from "effect"
import { quote } from "../../migration/discovery/names.ts"
import { type Failure, fail } from "../failure.ts"
import { byFileName, scriptFilesIn } from "./folder.ts"

const MAX_TITLE_BYTES = 200

const sourceOf = (name: string): string => `import { Effect } from "effect"
import { Migration } from "effect-mongo-repo"

// To use a repository, give the effect its layer: Effect.gen(…).pipe(Effect.provide(Users.layer))
const up = Effect.gen(function* () {})

// The ledger knows the script by this name, so keep it. Add \`down\` to the options to make it undoable.
export default Migration.script(${quote(name)}, up, { transaction: false })
`

/** The time in UTC, or one more than the last file's number if that is not lower. */
const numberAfter = (last: string | undefined, now: number): bigint => {
  const time = BigInt(new Date(now).toISOString().replace(/\D/g, "").slice(0, 14))
  const taken = BigInt(/^\d+/.exec(last ?? "")?.[0] ?? 0)
  return time > taken ? time : taken + 1n
}

export const writeNewScript = Effect.fnUntraced(
  function* (folder: string, title: string) {
    const fs = yield* FileSystem.FileSystem
    const words = (title.normalize("NFC").match(/[\p{L}\p{M}\p{N}]+/gu) ?? []).join("-")
    if (words === "" || Buffer.byteLength(words) > MAX_TITLE_BYTES)
      return yield* fail(`A script's name needs a letter or a digit, and has at most ${MAX_TITLE_BYTES} bytes`)
    yield* fs.makeDirectory(folder, { recursive: true })
    const last = (yield* scriptFilesIn(folder)).at(-1)
    const name = `${numberAfter(last, yield* Clock.currentTimeMillis)}-${words}`
    const file = join(folder, `${name}.ts`)
    yield* fs.writeFileString(file, sourceOf(name), { flag: "wx" })
    return {
      name,
      file: relative(".", file),
      before: last !== undefined && byFileName(name, last) < 0 ? last : undefined
    }
  },
  (writing, folder) =>
    Effect.catchTag(
      writing,
      "PlatformError",
      (error): Failure => fail(`Cannot write to ${quote(relative(".", folder))}. ${error.message}`)
    )
)
