import { deepStrictEqual } from "node:assert"
import type { Db } from "mongodb"
import type { Id } from "./contenders.ts"
import { idOf, type Shape } from "./shapes.ts"

export interface Entrant {
  readonly name: string
  /** Does the set-up of one round, which is not timed, and gives the work that is. */
  readonly prepare: () => Promise<() => Promise<ReadonlyArray<unknown>>>
}

export interface Timing {
  readonly name: string
  readonly median: number
  /** The time of each round. */
  readonly samples: ReadonlyArray<number>
}

export const quantile = (samples: ReadonlyArray<number>, share: number): number => {
  const sorted = samples.toSorted((a, b) => a - b)
  const at = (sorted.length - 1) * share
  const [below = Number.NaN, above = Number.NaN] = [sorted[Math.floor(at)], sorted[Math.ceil(at)]]
  return below + (above - below) * (at % 1)
}

/** Plain data with `_id` called `id`. Generated ids differ between contenders, so only their form is kept. */
const comparable = (results: ReadonlyArray<unknown>, generatedIds: boolean): unknown =>
  JSON.parse(JSON.stringify(results), (_, value) => {
    const id = value?._id ?? value?.id
    if (id === undefined) return value
    const { _id, ...fields } = value
    return { ...fields, id: generatedIds ? /^[0-9a-f]{24}$/.test(id) : id }
  })

/** Throws unless every entrant gives what the first gives: as many results, and the same at every `stride`. */
export const agree = async (entrants: ReadonlyArray<Entrant>, generatedIds: boolean, stride: number): Promise<void> => {
  let expected: unknown
  for (const { name, prepare } of entrants) {
    const results = await (await prepare())()
    if (results.length === 0 || results.some((result) => result == null)) throw new Error(`${name} gave no result`)
    const actual = [
      results.length,
      comparable(
        results.filter((_, at) => at % stride === 0 || at === results.length - 1),
        generatedIds
      )
    ]
    expected ??= actual
    deepStrictEqual(actual, expected, `The results of ${name} differ from those of ${entrants[0]?.name}`)
  }
}

export interface Effort {
  /** Rounds go on until this many milliseconds have passed, and at least `rounds` are done. */
  readonly milliseconds: number
  readonly rounds: number
}

/** Times the entrants in interleaved rounds. Each round begins with another, so none always inherits the same garbage. */
export const race = async (entrants: ReadonlyArray<Entrant>, effort: Effort): Promise<ReadonlyArray<Timing>> => {
  const samples = entrants.map((): Array<number> => [])
  const round = async (first: number, keep: boolean) => {
    for (const offset of entrants.keys()) {
      // Every other round runs backwards, which changes whom each entrant follows.
      const at = (first + (first % 2 === 0 ? offset : entrants.length - offset)) % entrants.length
      const work = await (entrants[at] as Entrant).prepare()
      const start = performance.now()
      await work()
      if (keep) samples[at]?.push(performance.now() - start)
    }
  }
  const start = performance.now()
  const elapsed = () => performance.now() - start
  do await round(0, false)
  while (elapsed() < effort.milliseconds / 4)
  for (let done = 0; done < effort.rounds || elapsed() < effort.milliseconds; done++) await round(done, true)
  return entrants.map(({ name }, at) => ({
    name,
    median: quantile(samples[at] ?? [], 0.5),
    samples: samples[at] ?? []
  }))
}

/** The median of the ratios within each round, so that a slow spell of the machine weighs on both sides. */
export const ratioOf = ({ samples }: Timing, base: Timing, from = 0, to = 1): number => {
  const ratios = samples.map((time, round) => time / (base.samples[round] as number))
  return quantile(ratios.slice(Math.floor(from * ratios.length), Math.ceil(to * ratios.length)), 0.5)
}

export const idsUpTo = (count: number): ReadonlyArray<Id> =>
  Array.from({ length: count }, (_, n) => ({ object: idOf(n), text: idOf(n).toHexString() }))

/** Makes `name` hold documents 0 to `count` - 1 of a shape, and no others. */
export const seed = async (db: Db, name: string, shape: Shape, count: number): Promise<void> => {
  const collection = db.collection(name)
  await collection.drop()
  await db.createCollection(name)
  for (let from = 0; from < count; from += 10_000) {
    const length = Math.min(10_000, count - from)
    await collection.insertMany(Array.from({ length }, (_, n) => ({ _id: idOf(from + n), ...shape.fields(from + n) })))
  }
}

export const verdict = (value: number, limit: number): string => (value <= limit ? "ok" : "MISSED")
