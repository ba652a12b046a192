// Installs conda-forge's build of MongoDB, for machines that have micromamba and cannot reach MongoDB's downloads.

import { existsSync } from "node:fs"
import { rename } from "node:fs/promises"
import { dirname, join } from "node:path"
import { Effect } from "effect"
import { firstLine, run } from "./command.ts"
import { makeWorkspace } from "./workspace.ts"

/** conda-forge builds only some patches of the long-term release. */
export const CONDA_VERSION = "8.0.23"

/** Puts an environment with `bin/mongod` and `bin/mongos` at `target`. */
export const installFromCondaForge: (target: string) => Effect.Effect<void, string> = Effect.fnUntraced(function* (
  target: string
) {
  yield* Effect.mapError(run("micromamba", ["--version"]), () => "there is no micromamba on the PATH")
  yield* Effect.logInfo(`Fetching MongoDB ${CONDA_VERSION} with micromamba, from conda-forge, to ${target}`)
  // The last step is an atomic rename, so another process sees the whole environment or none. The binaries find their
  // libraries by relative paths, and so outlive the move.
  const workspace = yield* makeWorkspace(dirname(target))
  const prefix = join(workspace.path, "environment")
  const from = ["--override-channels", "--channel", "conda-forge"]
  yield* run(
    "micromamba",
    ["create", "--yes", "--quiet", "--prefix", prefix, ...from, `mongodb=${CONDA_VERSION}`],
    workspace
  )
  yield* Effect.tryPromise({ try: () => rename(prefix, target), catch: firstLine }).pipe(
    // Another process has finished first.
    Effect.catch((why) => (existsSync(target) ? Effect.void : Effect.fail(why)))
  )
}, Effect.scoped)
