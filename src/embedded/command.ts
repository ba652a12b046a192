import { execFile } from "node:child_process"
import { Effect } from "effect"
import { isError } from "../model/builtins.ts"
import type { Workspace } from "./workspace.ts"

const TIME_LIMIT_MS = 600_000

/** The first line of an error's message, without the credentials that the URL of a mirror or a proxy can hold. */
export const firstLine = (thrown: unknown): string =>
  (isError(thrown) ? thrown.message : String(thrown))
    .trim()
    .replace(/\s*\n.*/s, "")
    .replace(/\/\/[^/\s]*@/g, "//")

/** Runs a program to its end. Gives its standard output, or fails with the last line of its standard error. */
export const run = (file: string, args: ReadonlyArray<string>, workspace?: Workspace): Effect.Effect<string, string> =>
  Effect.callback((resume, signal) => {
    const env = workspace ? { ...process.env, TMPDIR: workspace.path } : process.env
    try {
      const child = execFile(file, args, { env, signal, timeout: TIME_LIMIT_MS }, (error, stdout, stderr) => {
        if (error === null) return resume(Effect.succeed(stdout))
        const complaint = stderr.split("\n").findLast((line) => line.trim() !== "" && !line.startsWith("[notice]"))
        resume(Effect.fail(firstLine(complaint ?? `it ended with ${error.signal ?? error.code}`)))
      })
      workspace?.adopt(child)
    } catch (thrown) {
      // Node reports only the commonest reasons for a failed spawn through the callback.
      resume(Effect.fail(firstLine(thrown)))
    }
  })
