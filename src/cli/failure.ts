import { Data } from "effect"
import { isError } from "../model/builtins.ts"

/** Ends the command with a message and the exit code 1. */
export class Failure extends Data.TaggedError("Failure")<{ readonly message: string }> {}

export const fail = (message: string): Failure => new Failure({ message })

export const messageOf = (thrown: unknown): string => (isError(thrown) ? thrown.message : String(thrown))

/** Takes connection strings out of a message, which may quote an argument or an error from the user's module. */
export const redactCredentials = (message: string, given: ReadonlyArray<string>): string =>
  given
    .flatMap((text) => /:\/\/(.*:.*)@/s.exec(text)?.[1] ?? /^([^/]*:.*)@/s.exec(text)?.[1] ?? [])
    .flatMap((credentials) => [credentials, JSON.stringify(credentials).slice(1, -1)])
    .reduce((text, credentials) => text.replaceAll(credentials, "***"), message)
    .replace(/(mongodb(?:\+srv)?:\/\/?)\S*@/gi, "$1***@")
    .replace(/((?:password|token)(?:[=:]|%3A))[^\s&,"]+/gi, "$1***")
