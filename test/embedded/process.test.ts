import { execFileSync, spawn } from "node:child_process"
import { once } from "node:events"
import { cpSync, readdirSync, symlinkSync } from "node:fs"
import { join, resolve } from "node:path"
import { assert, describe, expect, it, vi } from "@effect/vitest"
import { Effect, Fiber } from "effect"
import { Embedded } from "effect-mongo-repo/embedded"
import { onTestFinished } from "vitest"
import { folderWith } from "../support/folder.ts"

const root = resolve(import.meta.dirname, "../..")
const patience = { timeout: 60_000, interval: 25 }

/** What a server has under `tmp`: its folder, and the processes whose command line names it. */
const traces = (tmp: string): Array<string> => [
  ...readdirSync(tmp),
  ...execFileSync("ps", ["-A", "-ww", "-o", "args="], { encoding: "utf8" })
    .split("\n")
    .filter((line) => line.includes(tmp))
]

const hasServer = (tmp: string): boolean => traces(tmp).some((line) => line.includes("--dbpath"))

const launch = (mode: string, project = root) => {
  const tmp = folderWith()
  const child = spawn(process.execPath, [join(project, "test/embedded/program.ts"), mode], {
    // A process group of its own, which a signal can reach whole, as a terminal's Ctrl-C does.
    detached: true,
    env: { ...process.env, TMPDIR: tmp }
  })
  onTestFinished(() => void child.kill("SIGKILL"))
  const { pid } = child
  assert.isDefined(pid)
  let output = ""
  for (const stream of [child.stdout, child.stderr]) {
    stream.on("data", (text) => {
      output += text
    })
  }
  return {
    tmp,
    signal: (name: NodeJS.Signals) => process.kill(-pid, name),
    ready: () => vi.waitFor(() => expect(output).toContain("ready"), patience),
    ended: once(child, "close").then(([code, signal]) => ({ code, signal, output })),
    vanished: () => vi.waitFor(() => expect(traces(tmp)).toEqual([]), patience)
  }
}

describe("nothing is left of the server", () => {
  const privateTmp = () => {
    const tmp = folderWith()
    vi.stubEnv("TMPDIR", tmp)
    return tmp
  }

  it("as soon as its scope has closed", async () => {
    const tmp = privateTmp()
    const ran = await Effect.runPromise(Effect.scoped(Effect.map(Embedded.start(), () => hasServer(tmp))))
    expect(ran).toBe(true)
    expect(traces(tmp)).toEqual([])
  })

  it("after a start that failed", async () => {
    const tmp = privateTmp()
    const start = Embedded.start({ members: 3, args: ["--no-such-flag"] })
    expect((await Effect.runPromise(Effect.flip(Effect.scoped(start)))).reason._tag).toBe("Unavailable")
    expect(traces(tmp)).toEqual([])
  })

  it("after a start that was interrupted", async () => {
    const tmp = privateTmp()
    const fiber = Effect.runFork(Effect.scoped(Effect.andThen(Embedded.start(), Effect.never)))
    await vi.waitUntil(() => hasServer(tmp), patience)
    await Effect.runPromise(Fiber.interrupt(fiber))
    expect(traces(tmp)).toEqual([])
  })

  it("when the program ends, which it does by itself and without a warning", async () => {
    const program = launch("finish")
    expect(await program.ended).toEqual({ code: 0, signal: null, output: "ready\n" })
    expect(traces(program.tmp)).toEqual([])
  })

  it("after process.exit", async () => {
    const program = launch("exit")
    expect(await program.ended).toMatchObject({ code: 3 })
    await program.vanished()
  })

  it.each(["SIGINT", "SIGTERM", "SIGKILL"] as const)("after %s, of which the program still dies", async (signal) => {
    const program = launch("wait")
    await program.ready()
    expect(hasServer(program.tmp)).toBe(true)
    program.signal(signal)
    expect(await program.ended).toMatchObject({ code: null, signal })
    await program.vanished()
  })

  it("after Ctrl-C in the middle of the start", async () => {
    const program = launch("wait")
    await vi.waitUntil(() => hasServer(program.tmp), patience)
    program.signal("SIGINT")
    expect(await program.ended).toMatchObject({ signal: "SIGINT" })
    await program.vanished()
  })

  it("after a Ctrl-C that the program handles, and until then the server answers", async () => {
    const program = launch("graceful")
    await program.ready()
    program.signal("SIGINT")
    expect(await program.ended).toEqual({ code: 0, signal: null, output: "ready\ncounted 1\n" })
    expect(traces(program.tmp)).toEqual([])
  })
})

it("without the optional peer, the entry point loads and its layer says what to install", async () => {
  const project = folderWith({ "package.json": '{ "type": "module" }', "node_modules/.keep": "" })
  for (const path of ["src", "test/embedded"]) cpSync(join(root, path), join(project, path), { recursive: true })
  for (const path of ["node_modules/effect", "node_modules/mongodb"]) symlinkSync(join(root, path), join(project, path))
  const { code, output } = await launch("finish", project).ended
  expect(output).toMatch(/^Misconfigured .* is not installed\. Run: npm install .*mongodb-memory-server-core/)
  expect(code).toBe(0)
})
