/** Ends a check: prints its problems and fails the process, or prints what it found in order. */
export const report = (problems: ReadonlyArray<string>, passed: string): void => {
  if (problems.length === 0) console.log(passed)
  else {
    console.error(problems.join("\n"))
    process.exitCode = 1
  }
}
