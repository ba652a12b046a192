import { createRequire } from "node:module"
import { Cause, Console, Effect } from "effect"
import { CliConfig, CliError, CliOutput, Command, GlobalFlag } from "effect/cli"
import { printable } from "../migration/discovery/names.ts"
import { check } from "./check.ts"
import { discover } from "./discover.ts"
import { messageOf, redactCredentials } from "./failure.ts"
import { inspect } from "./inspect.ts"
import { migrate } from "./migrate.ts"
import { root } from "./root.ts"
import { scripts } from "./scripts/command.ts"

const { version } = createRequire(import.meta.url)("../../package.json") as { readonly version: string }

const command = Command.withSubcommands(root, [discover, inspect, migrate, scripts, check])

/** A stray argument is never quoted, since it may be a password. */
const usageMessage = ({ errors: [error], commandPath }: CliError.ShowHelp): string => {
  const message = error?._tag === "UnexpectedArgument" ? "There is an argument without a flag" : (error?.message ?? "")
  return `${message
    .replace(/\s*Did you mean this\?\s*/, ". Closest: ")
    .replace(/\s+/g, " ")
    .replace(/\.$/, "")}. See ${commandPath.join(" ")} --help`
}

/** Runs the command, and gives its exit code. A failure of any kind is one line on standard error. */
export const main = (args: ReadonlyArray<string>): Effect.Effect<number, never, Command.Environment> => {
  const complain = (message: string, code: number): Effect.Effect<number> =>
    Effect.as(
      Console.error(`error: ${printable(redactCredentials(message, [...args, process.env.MONGODB_URI ?? ""]))}`),
      code
    )
  return Command.runWith(command, { version })(args).pipe(
    Effect.as(0),
    Effect.catchCause((cause) => {
      if (Cause.hasInterruptsOnly(cause)) return Effect.interrupt
      const error = Cause.squash(cause)
      if (!(error instanceof CliError.ShowHelp)) return complain(messageOf(error), 1)
      return error.errors.length === 0 ? Effect.succeed(0) : complain(usageMessage(error), 2)
    }),
    Effect.provide([
      CliConfig.layer({ builtIns: [GlobalFlag.Help, GlobalFlag.Version, GlobalFlag.Completions] }),
      CliOutput.layerPresenter({
        present: (event) =>
          event._tag === "InvalidInvocation" ? Effect.void : CliOutput.defaultPresenter.present(event)
      })
    ])
  )
}
