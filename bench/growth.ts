// What is measured of this library alone: memory, scaling and the time to import it.
import { execFile } from "node:child_process"
import { fileURLToPath } from "node:url"
import { promisify } from "node:util"
import type { Client, Contender } from "./contenders.ts"
import { type Effort, type Entrant, idsUpTo, quantile, race, seed, type Timing, verdict } from "./measure.ts"
import { flat, order, type Shape } from "./shapes.ts"
import type { Task } from "./tasks.ts"

/** Runs a script of this folder in a fresh process, which prints one number. */
const probe = async (script: string, ...args: ReadonlyArray<string>): Promise<number> => {
  const path = fileURLToPath(new URL(script, import.meta.url))
  return Number((await promisify(execFile)(process.execPath, [path, ...args])).stdout)
}

const memory: Task = {
  name: "memory",
  run: async ({ uri, db, size }) => {
    const [few, many] = [size(100_000), size(1_000_000)]
    await seed(db, "streamed", flat, many)
    const low = await probe("probes/memory.ts", uri, "streamed", String(few))
    const high = await probe("probes/memory.ts", uri, "streamed", String(many))
    await db.dropCollection("streamed")
    console.log("\nmemory (peak resident size of a process that streams flat documents)")
    console.log(
      `  ${few.toLocaleString("en")}: ${low.toFixed(0)} MiB, ${many.toLocaleString("en")}: ${high.toFixed(0)} MiB`
    )
    console.log(`  ${(high / low).toFixed(2)}×  at most 1.2×: ${verdict(high / low, 1.2)}`)
  }
}

// "About ten times", with room for the collector, which has more to keep.
const LINEAR = 12

/** Times the same work at one size and at ten times that. */
export const compareSizes = async (what: string, entrants: ReadonlyArray<Entrant>, effort: Effort): Promise<void> => {
  const timings = await race(entrants, { ...effort, milliseconds: effort.milliseconds / 2 })
  const [few, many] = timings as [Timing, Timing]
  const ratio = many.median / few.median
  console.log(`\nscaling ${what}`)
  console.log(`  ${timings.map(({ name, median }) => `${name}: ${median.toFixed(1)} ms`).join(", ")}`)
  console.log(`  ${ratio.toFixed(1)}×  about 10× (at most ${LINEAR}×): ${verdict(ratio, LINEAR)}`)
}

const scaling = (
  what: string,
  count: number,
  fill: (count: number) => readonly [shape: Shape, documents: number],
  work: (client: Client, count: number) => () => Promise<ReadonlyArray<unknown>>
): Task => ({
  name: `scaling ${what}`,
  run: async ({ db, contenders, effort, size }) => {
    const entrants: Array<Entrant> = []
    for (const each of [size(count), 10 * size(count)]) {
      const [shape, documents] = fill(each)
      await seed(db, `scaled${each}`, shape, documents)
      const client = await (contenders[1] as Contender).on(shape, `scaled${each}`)
      entrants.push({ name: each.toLocaleString("en"), prepare: async () => work(client, each) })
    }
    await compareSizes(what, entrants, effort)
  }
})

const withItems = (length: number): Shape => ({
  ...order,
  fields: (n) => ({
    ...order.fields(n),
    items: Array.from({ length }, (_, at) => ({ sku: `SKU-${at}`, quantity: at, price: 4.25 }))
  })
})

const importing: Task = {
  name: "import",
  run: async ({ effort }) => {
    const samples: Array<number> = []
    while (samples.length < effort.rounds) samples.push(await probe("probes/import.ts"))
    const median = quantile(samples, 0.5)
    console.log("\nimport (of the root, after effect and mongodb, in a fresh process)")
    console.log(`  ${median.toFixed(0)} ms  under 50 ms: ${verdict(median, 50)}`)
  }
}

export const growth: ReadonlyArray<Task> = [
  memory,
  scaling(
    "documents",
    5000,
    (count) => [order, count],
    (client) => client.find
  ),
  scaling(
    "ids",
    1000,
    (count) => [order, count],
    (client, count) => {
      const ids = idsUpTo(count)
      return () => client.findTogether(ids)
    }
  ),
  scaling(
    "elements read",
    5000,
    (count) => [withItems(count), 1],
    (client) => client.find
  ),
  scaling(
    "elements written",
    2000,
    () => [order, 0],
    (client, count) => {
      const input = withItems(count).fields(0)
      return () => client.createEach([input])
    }
  ),
  importing
]
