/** `npm run test:faults` runs the full form; `npm test` runs the short one. */
export const isFull = process.env.MODE === "full"

export const seed = Number(process.env.FAULTS_SEED ?? 1)

/** The full form prints what it saw. */
export const report = (title: string, figures: object): void => {
  if (isFull)
    console.log(
      `${title} (seed ${seed})\n${Object.entries(figures)
        .map(([name, value]) => `  ${name}: ${JSON.stringify(value)}`)
        .join("\n")}`
    )
}

/** How often each name occurs. */
export const tally = (names: Iterable<string>): Record<string, number> => {
  const counts: Record<string, number> = {}
  for (const name of [...names].sort()) counts[name] = (counts[name] ?? 0) + 1
  return counts
}
