import { describe, expect, it } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { Update, Where } from "effect-mongo-repo"
import { commandsOf, onDatabase, storedIn } from "../../support/database.ts"
import { expectPatched, holding, idleHook, modelOf, outcomeOf, routesOf } from "../../support/things.ts"

const HUGE = 100_000
const LARGE = 20_000

/** The server's time for these operators grows with the square of their entries. */
const MAX_ENTRIES = 1000

const upTo = (length) => Array.from({ length }, (_, at) => at)
const recordOf = (length, valueAt) => Object.fromEntries(upTo(length).map((at) => [`k${at}`, valueAt(at)]))

/** The most entries that any `$addToSet`, `$set` or `$inc` in the value has. */
const widest = (value, key = "") => {
  if (typeof value !== "object" || value === null || ArrayBuffer.isView(value)) return 0
  const entries = value instanceof Map ? [...value] : Object.entries(value)
  const own = /^\$(addToSet|set|inc)$/.test(key)
    ? entries.reduce((sum, [, operand]) => sum + (operand?.$each?.length ?? 1), 0)
    : 0
  return entries.reduce((most, [name, inner]) => Math.max(most, widest(inner, name)), own)
}

const expectNarrowCommands = (write) =>
  Effect.map(commandsOf(write), (commands) =>
    expect(widest(commands.map(({ command }) => command))).toBeLessThanOrEqual(MAX_ENTRIES)
  )

const numbers = modelOf({ list: Schema.Array(Schema.Int) })
const counts = modelOf({ counts: Schema.Record(Schema.String, Schema.Int) })

describe("a large write", () => {
  it.live(
    "adds each new value to a set once",
    onDatabase(function* () {
      const things = yield* holding(numbers, [{ _id: 1, list: [1, -1] }])
      yield* expectNarrowCommands(things.update(1, { list: Update.addToSet(...upTo(HUGE)) }))
      expect(yield* storedIn("things")).toEqual([{ _id: 1, list: [1, -1, 0, ...upTo(HUGE).slice(2)] }])
    })
  )

  it.live(
    "saves a change to every key of a record, and keeps undeclared fields",
    onDatabase(function* () {
      const things = yield* holding(counts, [{ _id: 1, counts: recordOf(HUGE, () => -1), note: "kept" }])
      const changed = recordOf(HUGE, (at) => at)
      yield* expectNarrowCommands(things.save({ id: 1, counts: changed }))
      expect(yield* storedIn("things")).toEqual([{ _id: 1, counts: changed, note: "kept" }])
    })
  )

  it.live(
    "increments many new keys of a record",
    onDatabase(function* () {
      const things = yield* holding(counts, [{ _id: 1, counts: { k0: 5, other: 1 } }])
      const patch = Object.fromEntries(upTo(LARGE).map((at) => [`counts.k${at}`, Update.inc(1)]))
      yield* expectNarrowCommands(things.update(1, patch))
      expect(yield* storedIn("things")).toEqual([{ _id: 1, counts: { ...recordOf(LARGE, () => 1), k0: 6, other: 1 } }])
    })
  )

  it.live(
    "pulls many values under a hook",
    onDatabase(function* () {
      const things = yield* holding(numbers, [{ _id: 1, list: upTo(LARGE) }], idleHook(numbers))
      const evens = upTo(LARGE).map((at) => at * 2)
      yield* expectNarrowCommands(things.update(1, { list: Update.pull(Where.in(evens)) }))
      expect(yield* storedIn("things")).toEqual([{ _id: 1, list: upTo(LARGE).filter((at) => at % 2 === 1) }])
    })
  )

  it.live(
    "is refused if it pulls by more than 1,000 filters on several fields",
    onDatabase(function* () {
      const model = modelOf({ list: Schema.Array(Schema.Struct({ x: Schema.Int, y: Schema.Int })) })
      const pullOf = (length) => ({ list: Update.pull(...upTo(length).map((x) => ({ x, y: Where.gt(x) }))) })
      const list = [
        { x: 1, y: 2 },
        { x: 1, y: 0 }
      ]
      yield* expectPatched(model, { list }, pullOf(1000), { list: list.slice(1) })
      for (const [route, send] of yield* routesOf(model))
        expect(yield* outcomeOf(send(pullOf(1001))), route).toBe("Validation")
    })
  )
})
