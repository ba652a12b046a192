import { ratioOf, type Timing, verdict } from "./measure.ts"

export interface Goal {
  readonly name: string
  /** As a multiple of the driver's time. Every task must also be no slower than Mongoose. */
  readonly limit?: number
  readonly aim?: number
}

/** A line for each contender. The ratios of the run's two halves show how well a figure repeats. */
export const report = (
  { name, limit, aim }: Goal,
  count: number,
  timings: ReadonlyArray<Timing>,
  more: (at: number) => ReadonlyArray<string> = () => []
): void => {
  const [driver, ours, hydrated] = timings as [Timing, Timing, Timing]
  console.log(`\n${name} (${count.toLocaleString("en")} a round, ${driver.samples.length} rounds)`)
  for (const [at, timing] of timings.entries()) {
    const [ratio, ...halves] = [ratioOf(timing, driver), ratioOf(timing, driver, 0, 0.5), ratioOf(timing, driver, 0.5)]
    const columns = [
      timing.name.padEnd(14),
      `${timing.median.toFixed(1)} ms`.padStart(11),
      `${ratio.toFixed(2)}×`.padStart(7),
      `(${halves.map((half) => half.toFixed(2)).join(", ")})`,
      ...more(at)
    ]
    if (timing === ours) {
      if (limit) columns.push(`at most ${limit}×${aim ? ` (aim ${aim}×)` : ""}: ${verdict(ratio, limit)};`)
      columns.push(`no slower than mongoose: ${verdict(ratioOf(ours, hydrated), 1)}`)
    }
    console.log(`  ${columns.join("  ")}`)
  }
}
