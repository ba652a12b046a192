import { Clock, Console, Effect, Predicate, type Scope } from "effect"
import { printable, quote } from "../migration/discovery/names.ts"
import { toHex } from "../model/bson/values.ts"
import { isBytes, isRegExp } from "../model/builtins.ts"

// Results go to standard output; progress and errors go to standard error.

/** A name from the database or a model: as it is if it is a plain word, and otherwise in quotes. */
export const displayName = (name: string): string => (/^[\p{L}\p{M}\p{N}_$.*-]+$/u.test(name) ? name : quote(name))

export const pluralize = (count: number, one: string, many = `${one}s`): string =>
  `${count.toLocaleString("en-US")} ${count === 1 ? one : many}`

export const print = (lines: ReadonlyArray<string>): Effect.Effect<void> =>
  lines.length === 0 ? Effect.void : Console.log(lines.map(printable).join("\n"))

function plain(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const original = this[key]
  if (isBytes(original)) return toHex(original)
  return Predicate.isBigInt(value) || isRegExp(value) ? String(value) : value
}

/** An id or a literal on one line. */
export const inline = (value: unknown): string =>
  Predicate.isBigInt(value) ? String(value) : (JSON.stringify(value, plain) ?? String(value))

export const printJson = (value: unknown): Effect.Effect<void> => print(JSON.stringify(value, plain, 2).split("\n"))

export type Report = (subject: string, done: number, total: number) => Effect.Effect<void>

const CLEAR_LINE = "\r\u001b[2K"
const BAR = 20
const QUIET_MS = 5000

const write = (text: string): Effect.Effect<void> => Effect.sync(() => void process.stderr.write(text))

/** Cuts a line so that it cannot wrap, counting anything that may be wide as two columns. */
const truncate = (line: string, columns: number): string => {
  let used = 0
  return [...line]
    .filter((character) => {
      used += character < "\u1100" ? 1 : 2
      return used < columns
    })
    .join("")
}

/** On a terminal, one line that is redrawn and then erased. Elsewhere, a line for each subject and every few seconds. */
export const progress = Effect.fnUntraced(function* (verb: string): Effect.fn.Return<Report, never, Scope.Scope> {
  if (process.stderr.isTTY && process.env.TERM !== "dumb") {
    yield* Effect.addFinalizer(() => write(CLEAR_LINE))
    return (subject, done, total) => {
      const bar = "#".repeat(total > 0 ? Math.min(BAR, Math.floor((BAR * done) / total)) : BAR).padEnd(BAR, "-")
      const line = printable(`[${bar}] ${done}/${total} ${verb} ${subject}`)
      return write(CLEAR_LINE + truncate(line, process.stderr.columns || 80))
    }
  }
  let last = { subject: "", at: 0 }
  return (subject, done, total) =>
    Effect.flatMap(Clock.currentTimeMillis, (at) => {
      const isNew = subject !== last.subject
      if (!isNew && at - last.at < QUIET_MS) return Effect.void
      last = { subject, at }
      return write(`${printable(`${verb} ${subject}${isNew ? "" : `: ${done} of ${total}`}`)}\n`)
    })
})

/** Runs library work that reports how far it is in each collection. */
export const withProgress = <A, E, R>(
  verb: string,
  work: (
    onProgress: (at: {
      readonly collection: string
      readonly done: number
      readonly total: number
    }) => Effect.Effect<void>
  ) => Effect.Effect<A, E, R>
): Effect.Effect<A, E, Exclude<R, Scope.Scope>> =>
  Effect.scoped(
    Effect.flatMap(progress(verb), (report) =>
      work(({ collection, done, total }) => report(displayName(collection), done, total))
    )
  )
