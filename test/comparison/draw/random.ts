/** A small seeded generator, so that a case is drawn the same on every machine. */
export const randomOf = (seed: number, caseNumber: number) => {
  let state = Math.imul(seed, 0x9e3779b1) ^ Math.imul(caseNumber + 1, 0x85ebca6b)
  let serial = 0
  const next = (): number => {
    state = (state + 0x6d2b79f5) | 0
    let mixed = Math.imul(state ^ (state >>> 15), 1 | state)
    mixed = (mixed + Math.imul(mixed ^ (mixed >>> 7), 61 | mixed)) ^ mixed
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32
  }
  const int = (least: number, most: number): number => least + Math.floor(next() * (most - least + 1))
  const pick = <A>(choices: ReadonlyArray<A>): A => choices[int(0, choices.length - 1)]!
  return {
    int,
    pick,
    chance: (share: number): boolean => next() < share,
    /** Runs one of the functions, each as often as its weight says. */
    oneOf: <A>(...choices: Array<readonly [weight: number, draw: () => A]>): A => {
      let left = next() * choices.reduce((sum, [weight]) => sum + weight, 0)
      for (const [weight, draw] of choices) {
        left -= weight
        if (left < 0) return draw()
      }
      throw new Error("No choice has any weight")
    },
    several: <A>(least: number, most: number, draw: (at: number) => A): Array<A> =>
      Array.from({ length: int(least, most) }, (_, at) => draw(at)),
    shuffled: <A>(items: ReadonlyArray<A>): Array<A> =>
      items
        .map((item) => ({ item, rank: next() }))
        .sort((a, b) => a.rank - b.rank)
        .map(({ item }) => item),
    /** A number that this case has not had before. */
    serial: (): number => ++serial
  }
}

export type Random = ReturnType<typeof randomOf>
