import { Flag } from "effect/cli"

const DAY_IN_SECONDS = 86_400

export const scriptsFlag: Flag.Flag<string> = Flag.Path("scripts").pipe(
  Flag.withMetavar("DIR"),
  Flag.withDescription("A folder of migration scripts, one in each file")
)

/** In milliseconds. */
export const leaseFlag: Flag.Flag<number | undefined> = Flag.Int("lease").pipe(
  Flag.withMetavar("SECONDS"),
  Flag.withDescription("How long the lock of the scripts outlives this process if it dies (default: 30)"),
  Flag.filter(
    (seconds) => seconds > 0 && seconds <= DAY_IN_SECONDS,
    () => `a whole number from 1 to ${DAY_IN_SECONDS}`
  ),
  Flag.map((seconds) => seconds * 1000),
  Flag.withDefault(undefined)
)
