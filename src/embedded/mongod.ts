import type { ChildProcess } from "node:child_process"
import type { EventEmitter } from "node:events"
import { mkdtemp } from "node:fs/promises"
import { type AddressInfo, createServer } from "node:net"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { Effect, type Scope } from "effect"
import { type DatabaseError, databaseError } from "../Errors.ts"
import type { Binary } from "./binary.ts"
import { firstLine } from "./command.ts"
import { loadPeer, type Peer } from "./peer.ts"
import { makeWorkspace, type Workspace } from "./workspace.ts"

interface Launch {
  readonly binary: Binary
  readonly count: number
  readonly args: ReadonlyArray<string>
  readonly auth?: boolean
}

const LOOPBACK = "127.0.0.1"
const LAUNCH_MS = 60_000
const PORT_TAKEN = /already in use/i

const freePort = (): Promise<number> =>
  new Promise((resolve, reject) => {
    const server = createServer().once("error", reject)
    server.listen(0, LOOPBACK, () => {
      const { port } = server.address() as AddressInfo
      server.close(() => resolve(port))
    })
  })

const launch = async ({ MongoInstance }: Peer, workspace: Workspace, options: Launch): Promise<string> => {
  const port = await freePort()
  const instance = new MongoInstance({
    // Passing the binary's own version keeps mongodb-memory-server-core from warning of a mismatch.
    binary: { systemBinary: options.binary.path, version: options.binary.version },
    instance: {
      ip: LOOPBACK,
      port,
      dbPath: await mkdtemp(join(workspace.path, "data-")),
      storageEngine: "wiredTiger",
      auth: options.auth ?? false,
      launchTimeout: LAUNCH_MS,
      args: [...(process.platform === "win32" ? [] : ["--nounixsocket"]), ...options.args]
    },
    // Out of the terminal's process group, so that after Ctrl-C the program's finalizers still find a server.
    spawn: { detached: true, windowsHide: true }
  })
  // In place of the peer's watchdog, a script beside its source that a bundle cannot find. The workspace does that job.
  Object.assign(instance, { _launchKiller: () => void workspace.adopt(instance.mongodProcess as ChildProcess) })
  // mongodb-memory-server-core does not export the enum that names its events.
  const events: EventEmitter = instance
  // For a release of the peer that starts its watchdog by another method.
  events.once("killerLaunched", () => {
    for (const child of [instance.mongodProcess, instance.killerProcess]) if (child) workspace.adopt(child)
  })
  let complaint: string | undefined
  events.on("instanceSTDERR", (text: string) => {
    complaint ||= text
  })
  events.on("instanceSTDOUT", (text: string) => {
    if (!instance.isInstanceReady) complaint ||= /"s":"F".*?"msg":(.*)\}/.exec(text)?.[1]
  })
  await instance.start().catch((thrown: unknown) => {
    // A taken port is worth another try, whatever else the server said on its way out.
    const said = firstLine(thrown)
    throw new Error(PORT_TAKEN.test(said) ? said : complaint || said)
  })
  return `${LOOPBACK}:${port}`
}

/** Starts `count` processes, each with an empty data folder, for as long as the scope lasts. Gives their addresses. */
export const startMongods: (options: Launch) => Effect.Effect<ReadonlyArray<string>, DatabaseError, Scope.Scope> =
  Effect.fnUntraced(function* (options: Launch) {
    const failed = (why: string) =>
      databaseError("Unavailable", `${options.binary.path} did not start: ${why}. Check args, and the space in TMPDIR`)
    const peer = yield* loadPeer
    const workspace = yield* Effect.mapError(makeWorkspace(tmpdir()), failed)
    const one = Effect.tryPromise({ try: () => launch(peer, workspace, options), catch: firstLine }).pipe(
      // A launch that was abandoned could spawn its process after the workspace has closed.
      Effect.uninterruptible,
      // Another program can take the port between `freePort` and the launch.
      Effect.retry({ times: 3, while: (why) => PORT_TAKEN.test(why) }),
      Effect.mapError(failed)
    )
    return yield* Effect.replicateEffect(one, options.count, { concurrency: "unbounded" })
  })
