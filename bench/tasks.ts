import type { Db } from "mongodb"
import type { Client, Contender } from "./contenders.ts"
import { agree, type Effort, type Entrant, idsUpTo, race, seed } from "./measure.ts"
import { type Goal, report } from "./report.ts"
import { flat, nested, order, type Shape, shapes } from "./shapes.ts"

export interface Bench {
  readonly uri: string
  readonly db: Db
  readonly contenders: ReadonlyArray<Contender>
  readonly effort: Effort
  /** A count, or a small part of it in a tiny run. */
  readonly size: (count: number) => number
}

export interface Task {
  readonly name: string
  readonly run: (bench: Bench) => Promise<void>
}

interface Comparison extends Goal {
  readonly shape: Shape
  /** How many documents, or calls, one round has. */
  readonly count: number
  readonly kind: "read" | "create" | "update"
  readonly index?: Record<string, 1>
  readonly prepare: (client: Client, count: number) => Work | Promise<Work>
}

type Work = () => Promise<ReadonlyArray<unknown>>

/** One garbage collection is a large part of such a round, so a steady median takes many of them. */
const patiently = ({ name, run }: Task): Task => ({
  name,
  run: ({ effort, ...bench }) => run({ ...bench, effort: { ...effort, milliseconds: 5 * effort.milliseconds } })
})

/** Small calls differ by a few percent, so they get more time, among the driver, this library and Mongoose alone. */
export const closely = ({ name, run }: Task): Task => ({
  name,
  run: ({ contenders, effort, ...bench }) =>
    run({
      ...bench,
      contenders: contenders.slice(0, 3),
      effort: { ...effort, milliseconds: 6 * effort.milliseconds }
    })
})

export const compare = (comparison: Comparison): Task => ({
  name: comparison.name,
  run: async ({ db, contenders, effort, size }) => {
    const { shape, kind, prepare } = comparison
    const count = size(comparison.count)
    const entrants: Array<Entrant> = []
    for (const [at, contender] of contenders.entries()) {
      // Readers share a collection. Each writer has its own, and all go through the same states.
      const name = kind === "read" ? "shared" : `own${at}`
      if (kind !== "read" || at === 0)
        await seed(db, name, shape, kind === "create" ? 0 : count + Number(kind === "update"))
      if (comparison.index) await db.collection(name).createIndex(comparison.index)
      const client = await contender.on(shape, name)
      entrants.push({
        name: contender.name,
        prepare: async () => {
          if (kind === "create" && count > 1000) await seed(db, name, shape, 0)
          return prepare(client, count)
        }
      })
    }
    // A round of these is 80 MB for each contender, and takes seconds.
    const heavy = shape === nested && count > 1000
    await agree(entrants, kind === "create", heavy ? 20 : 1)
    report(comparison, count, await race(entrants, heavy ? { ...effort, rounds: Math.min(effort.rounds, 3) } : effort))
  }
})

const given =
  <A>(
    make: (count: number) => A,
    work: (client: Client, made: A) => Promise<ReadonlyArray<unknown>>
  ): Comparison["prepare"] =>
  (client, count) => {
    const made = make(count)
    return () => work(client, made)
  }

const orders = (count: number) => Array.from({ length: count }, (_, n) => order.fields(n))

const scans = shapes.flatMap((shape) =>
  (["find", "stream"] as const).map(
    (method): Comparison => ({
      name: `${method} ${shape.name}`,
      shape,
      count: 10_000,
      limit: shape === flat ? 0.9 : shape === order && method === "find" ? 0.45 : 0.6,
      aim: 0.35,
      kind: "read",
      prepare: (client) => client[method]
    })
  )
)

const single = { shape: order, count: 100, aim: 1.05 }

const calls: ReadonlyArray<Comparison> = [
  {
    name: "concurrent findById",
    shape: order,
    count: 1000,
    limit: 0.15,
    aim: 0.05,
    kind: "read",
    prepare: given(idsUpTo, (client, ids) => client.findTogether(ids))
  },
  {
    ...single,
    name: "sequential update",
    limit: 1.25,
    kind: "update",
    prepare: given(idsUpTo, (client, ids) => client.updateEach(ids))
  },
  {
    name: "createMany",
    shape: order,
    count: 10_000,
    limit: 1.25,
    aim: 1,
    kind: "create",
    prepare: given(orders, (client, all) => client.createMany(all))
  },
  {
    ...single,
    name: "transaction",
    limit: 1.25,
    count: 40,
    kind: "update",
    prepare: given(
      (count) => idsUpTo(count + 1),
      (client, [other, ...ids]) => client.transferEach(ids, other as NonNullable<typeof other>)
    )
  }
]

export const comparisons: ReadonlyArray<Task> = [...scans, ...calls].map((each) =>
  each.kind === "update" ? closely(compare(each)) : patiently(compare(each))
)
