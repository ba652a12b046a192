import { Effect, Predicate } from "effect"
import type * as MemoryServer from "mongodb-memory-server-core"
import { type DatabaseError, databaseError } from "../Errors.ts"
import { firstLine } from "./command.ts"

export type Peer = Pick<typeof MemoryServer, "DryMongoBinary" | "MongoBinary" | "MongoInstance">

const PACKAGE = "mongodb-memory-server-core"

const whyNotLoaded = (thrown: unknown): string => {
  const said = firstLine(thrown)
  // The words of esbuild and of rolldown, which give no code.
  if (/Dynamic require of|Calling `require` for/.test(said))
    return `cannot load in an ESM bundle that has no \`require\`. Keep it out of the bundle (esbuild: --external:${PACKAGE}), or define \`require\` with createRequire in a banner`
  const absent = Predicate.hasProperty(thrown, "code") && /^(ERR_)?MODULE_NOT_FOUND$/.test(String(thrown.code))
  return `${absent ? "is not installed" : `does not load (${said})`}. Run: npm install --save-dev ${PACKAGE}@12`
}

/** Loads the optional peer on first use, so that its absence is a typed failure and not a crash at import. */
export const loadPeer: Effect.Effect<Peer, DatabaseError> = Effect.tryPromise({
  try: async () => {
    const loaded = (await import("mongodb-memory-server-core")) as Peer | { readonly default: Peer }
    // A bundler that gives a CommonJS package a chunk of its own exports all of it as the default.
    return "MongoInstance" in loaded ? loaded : loaded.default
  },
  catch: (thrown) =>
    databaseError("Misconfigured", `The embedded server needs the package ${PACKAGE}, which ${whyNotLoaded(thrown)}`)
})
