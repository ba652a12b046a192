import { expect, it } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { Bson, Model, Update } from "effect-mongo-repo"
import { commandsOf, onDatabase, repositoryOf } from "../support/database.ts"
import { isFull, report } from "./form.ts"

const WRITERS = isFull ? 200 : 50
const atOnce = { concurrency: "unbounded" } as const
const fields = { id: Model.id(Bson.ObjectId), key: Schema.String, kind: Schema.String, count: Schema.Int }

const models = {
  "with a version": Model.make(Schema.Struct({ ...fields, ...Model.version }), { collection: "counters" }),
  "without a version": Model.make(Schema.Struct(fields), { collection: "counters" })
}

for (const [name, model] of Object.entries(models)) {
  it.live(
    `${WRITERS} concurrent modify increments give exactly ${WRITERS}, on a model ${name}`,
    onDatabase(function* () {
      const counters = yield* repositoryOf(model as (typeof models)["without a version"])
      const { id } = yield* counters.create({ key: "a", kind: "a", count: 0 })
      const attempts = Array<number>(WRITERS).fill(0)
      const increment = (_: number, writer: number) =>
        counters.modify(id, (counter) => {
          attempts[writer] = (attempts[writer] ?? 0) + 1
          return { ...counter, count: counter.count + 1 }
        })
      const results = yield* Effect.forEach([...attempts], increment, atOnce)
      const { count } = yield* counters.findById(id)
      report(`${WRITERS} increments ${name}`, { count, "most attempts by one writer": Math.max(...attempts) })
      expect(count).toBe(WRITERS)
      expect(new Set(results.map((result) => result.count)).size).toBe(WRITERS)
      expect(Math.max(...attempts)).toBeGreaterThan(1)
    })
  )
}

it.live(
  "concurrent upserts of one key give one document and no error",
  onDatabase(function* () {
    // A partial index, and a filter with more than the key: the cases in which the server does not retry by itself.
    const schema = Schema.Struct({ ...fields, ...Model.softDelete })
    const counters = yield* repositoryOf(
      Model.make(schema, { collection: "counters", indexes: [{ keys: { key: 1 }, unique: true }] })
    )
    const keys = Array.from({ length: isFull ? 5 : 1 }, (_, at) => `key${at}`)
    const upsert = (key: string) =>
      counters.upsert({ key, kind: "a" }, { create: { key, kind: "a", count: 1 }, update: { count: Update.inc(1) } })
    const sent = yield* commandsOf(Effect.forEach(keys, (key) => Effect.replicateEffect(upsert(key), WRITERS, atOnce)))
    const lostRaces = sent.filter(({ commandName }) => commandName === "insert").length - keys.length
    const counts = (yield* counters.find()).map(({ count }) => count)
    report(`${WRITERS} upserts of each of ${keys.length} keys`, {
      documents: counts.length,
      "inserts that lost their race": lostRaces
    })
    expect(counts).toEqual(keys.map(() => WRITERS))
    expect(lostRaces).toBeGreaterThan(0)
  })
)
