import { Effect, Layer, ManagedRuntime, Schema, Stream } from "effect"
import { Model, Repository, Transaction } from "effect-mongo-repo"
import { afterEach, beforeEach, describe, expect, it, vi } from "vitest"
import { freshDatabase } from "../support/database.ts"

const Counter = Schema.Struct({ id: Model.id(Schema.Int), count: Schema.Int, ...Model.timestamps, ...Model.version })
class Counters extends Repository.Service<Counters>()(
  "test/Counters",
  Model.make(Counter, { collection: "counters" })
) {}

const open = () => ManagedRuntime.make(Layer.provideMerge(Counters.layer, freshDatabase()))
let runtime: ReturnType<typeof open>

beforeEach(async () => {
  runtime = open()
  await runtime.runPromise(Counters)
})
afterEach(async () => {
  vi.useRealTimers()
  await runtime.dispose()
})

const rows = (length: number) => Array.from({ length }, (_, id) => ({ id, count: 0 }))
const increment = Counters.use((all) => all.modify(0, (row) => Effect.succeed({ ...row, count: row.count + 1 })))
const count = Counters.use((all) => Effect.map(all.findById(0), (row) => row.count))
const timeout = 20_000

describe.each([
  ["every timer fake", () => vi.useFakeTimers()],
  ["setImmediate left real", () => vi.useFakeTimers({ toNotFake: ["setImmediate", "clearImmediate", "nextTick"] })]
])("with %s", (_, fake) => {
  beforeEach(() => void fake())

  it("a long createMany and find end", { timeout }, async () => {
    await runtime.runPromise(Counters.use((all) => all.createMany(rows(4000))))
    expect(await runtime.runPromise(Counters.use((all) => all.find({})))).toHaveLength(4000)
  })

  it("racing modify calls and transactions end", { timeout }, async () => {
    await runtime.runPromise(Counters.use((all) => all.create({ id: 0, count: 0 })))
    for (const racer of [increment, Transaction.run(increment)])
      await Promise.all(rows(10).map(() => runtime.runPromise(racer)))
    expect(await runtime.runPromise(count)).toBe(20)
  })

  it("timestamps follow the fake date", { timeout }, async () => {
    vi.setSystemTime(1000)
    const { createdAt } = await runtime.runPromise(Counters.use((all) => all.create({ id: 0, count: 0 })))
    expect(createdAt.epochMilliseconds).toBe(1000)
  })
})

it("streams, forked fibers and long runs of effects end with setImmediate left real", { timeout }, async () => {
  vi.useFakeTimers({ toNotFake: ["setImmediate", "clearImmediate", "nextTick"] })
  await runtime.runPromise(Counters.use((all) => all.createMany(rows(3000))))
  expect(await runtime.runPromise(Counters.use((all) => Stream.runCount(all.stream({}))))).toBe(3000)
  await runtime.runPromise(Effect.forEach(rows(20), () => increment, { concurrency: "unbounded" }))
  const found = Counters.use((all) => Effect.forEach(rows(3000), ({ id }) => all.findById(id), { concurrency: 3000 }))
  expect(await runtime.runPromise(found)).toHaveLength(3000)
  expect(await runtime.runPromise(count)).toBe(20)
})

it("Effect's own scheduler stops while setImmediate is fake", async () => {
  vi.useFakeTimers()
  const fiber = Effect.runFork(Effect.forEach(rows(5000), () => Effect.sync(() => 0)))
  await runtime.runPromise(Counters.use((all) => all.count()))
  expect(fiber.pollUnsafe()).toBeUndefined()
  vi.runAllTimers()
  expect(fiber.pollUnsafe()).toBeDefined()
})
