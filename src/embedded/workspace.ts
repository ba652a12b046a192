import { type ChildProcess, spawn } from "node:child_process"
import { randomUUID } from "node:crypto"
import { mkdir, rm } from "node:fs/promises"
import { join } from "node:path"
import { Effect, type Scope } from "effect"

/** A temporary folder and the processes that work in it. None of them outlasts the scope, or this program. */
export interface Workspace {
  readonly path: string
  readonly adopt: (child: ChildProcess) => void
}

// The script of a separate process that cleans up if this one dies. A signal handler would change how the user's
// program ends, and none runs after SIGKILL. The script waits for its standard input to close, which the system does
// when this process dies. Each line of input lists the child processes that were then alive.
const CLEANUP_SCRIPT = `
let input = ""
const remove = (tries) =>
  require("node:fs").rm(process.argv[1], { recursive: true, force: true }, (error) => {
    if (error && tries > 0) setTimeout(remove, 100, tries - 1)
  })
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => {})
process.stdin.on("data", (text) => (input += text)).on("error", () => {}).on("close", () => {
  for (const pid of JSON.parse(input.split("\\n").at(-2) ?? "[]")) try { process.kill(pid, "SIGKILL") } catch {}
  setTimeout(remove, 50, 50)
})`

const isRunning = (child: ChildProcess): boolean =>
  child.pid !== undefined && child.exitCode === null && child.signalCode === null

const kill = async (child: ChildProcess): Promise<void> => {
  if (!isRunning(child)) return
  const exited = new Promise((resolve) => child.once("exit", resolve))
  // An unreferenced child would let the program end before the rest of the clean-up has run.
  child.ref()
  child.kill("SIGKILL")
  await exited
}

const open = (path: string): Workspace & { readonly close: () => Promise<void> } => {
  const cleaner = spawn(process.execPath, ["--eval", CLEANUP_SCRIPT, path], {
    detached: true,
    windowsHide: true,
    stdio: ["pipe", "ignore", "ignore"],
    env: { ...process.env, NODE_OPTIONS: "" }
  })
  // The scope cleans up even without that process, so its failure is no reason to stop.
  for (const emitter of [cleaner, cleaner.stdin]) emitter.on("error", () => {})
  cleaner.unref()
  const children: Array<ChildProcess> = []
  const report = () => cleaner.stdin.write(`${JSON.stringify(children.filter(isRunning).map(({ pid }) => pid))}\n`)
  return {
    path,
    adopt: (child) => {
      children.push(child)
      child.once("exit", report)
      report()
    },
    close: async () => {
      await Promise.all(children.map(kill))
      await rm(path, { recursive: true, force: true, maxRetries: 5 }).finally(() => kill(cleaner))
    }
  }
}

/** Makes a workspace inside `parent`. Fails with the reason. */
export const makeWorkspace = (parent: string): Effect.Effect<Workspace, string, Scope.Scope> => {
  const refused = (thrown: unknown) => `no folder can be made in ${parent} (${String(thrown)})`
  // The clean-up process starts before the folder exists, so that a crash at any moment leaves no folder behind.
  return Effect.acquireRelease(
    Effect.try({ try: () => open(join(parent, `effect-mongo-repo-${randomUUID()}`)), catch: refused }),
    ({ close }) => Effect.ignore(Effect.tryPromise(close))
  ).pipe(
    Effect.tap(({ path }) =>
      Effect.tryPromise({ try: () => mkdir(path, { recursive: true, mode: 0o700 }), catch: refused })
    ),
    Effect.uninterruptible
  )
}
