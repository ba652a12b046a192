import { describe, expect, it } from "@effect/vitest"
import { Effect, Random, Schema } from "effect"
import { Hooks, Middleware, Model, Tenancy, Transaction, Update, Where } from "effect-mongo-repo"
import { commandsOf, onDatabase, repositoryOf, storedIn, withDriver } from "../../support/database.ts"
import { holding, modelOf as modelOfFields } from "../../support/things.ts"
import { caseless, modelOf, names, task } from "./tasks.ts"

const hit = { hits: Update.inc(1) }
const unique = { indexes: [{ keys: { name: 1 }, unique: true }] }
const upsert = (id, name = `task ${id}`) => ({ upsert: { name }, create: task(id, name), update: hit })
const upTo = (length) => Array.from({ length }, (_, at) => at)
const told = (outcomes) =>
  outcomes.map(({ _tag, value, error }) => value?.hits ?? error?.reason?._tag ?? error?._tag ?? _tag)

for (const [ordered, collation] of [[true], [false], [true, caseless]])
  it.live(
    `a round of upserts is one read and one write (ordered: ${ordered}, collated: ${collation !== undefined})`,
    onDatabase(function* () {
      const tasks = yield* repositoryOf(modelOf({ indexes: [{ keys: { name: 1 }, unique: true, collation }] }))
      yield* tasks.createMany(upTo(1000).map((at) => task(2 * at, `${collation ? "TASK" : "task"} ${2 * at}`)))
      const writes = upTo(2000).map((id) => upsert(id))
      const writing = Effect.map(tasks.bulk(writes, { ordered }), (outcomes) =>
        expect(told(outcomes)).toEqual(upTo(2000).map((id) => 1 - (id % 2)))
      )
      expect(names(yield* commandsOf(writing))).toEqual(["find", "update", "find", "update"])
      expect([yield* tasks.count({ hits: 0 }), yield* tasks.count({ hits: 1 })]).toEqual([1000, 1000])
    })
  )

it.live(
  "an upsert stores the bytes that create does",
  onDatabase(function* () {
    const schema = Schema.Struct({
      id: Model.id(Schema.Int),
      z: Schema.Int,
      a: Schema.Record(Schema.String, Schema.Int)
    })
    const things = yield* repositoryOf(Model.make(schema, { collection: "things" }))
    const value = { z: 1, a: { y: 1, "b.c": 2 } }
    yield* things.bulk([
      { create: { id: 1, ...value } },
      { upsert: { id: 2 }, create: { id: 2, ...value }, update: {} }
    ])
    const [created, upserted] = yield* storedIn("things")
    expect(JSON.stringify({ ...upserted, _id: 1 })).toBe(JSON.stringify(created))
  })
)

it.live(
  "an ordered bulk does what its single methods would, in a transaction too",
  onDatabase(function* () {
    const [bulky, single] = yield* Effect.forEach(["a", "b"], (collection) => repositoryOf(modelOf({ collection })))
    const rows = (tasks) => tasks.find({}, { select: ["name", "hits", "version"], sort: { id: 1 } })
    let [ids, draws] = [0, 0]
    const draw = (most) => Random.withSeed(Random.nextIntBetween(0, most), `draw ${draws++}`)
    for (let step = 0; step < 12; step++) {
      const writes = []
      for (let at = 0; at < 12; at++) {
        const kind = yield* draw(5)
        const name = `n${ids - (yield* draw(4))}`
        // Each name belongs to one document at most, so that "the first match" leaves no choice.
        const found = yield* single.find({ name })
        const [id, fresh] = [found[0]?.id, ++ids]
        const write =
          kind === 0 && id
            ? { update: id, patch: { name: `n${fresh}` } }
            : kind === 1 && id
              ? { delete: id }
              : kind === 2
                ? { create: task(fresh, `n${fresh}`) }
                : { ...upsert(fresh, name), ...(kind === 3 && { upsert: { name: Where.between(name, name) } }) }
        writes.push(write)
        yield* "upsert" in write
          ? single.upsert(write.upsert, { create: write.create, update: hit })
          : "patch" in write
            ? single.update(id, write.patch)
            : "create" in write
              ? single.create(write.create)
              : single.delete(id)
      }
      yield* step % 2 === 0 ? bulky.bulk(writes) : Transaction.run(bulky.bulk(writes))
      expect(yield* rows(bulky), JSON.stringify(writes)).toEqual(yield* rows(single))
    }
  })
)

it.live(
  "upserts of one key keep their order without an index, also unordered",
  onDatabase(function* () {
    const tasks = yield* repositoryOf(modelOf())
    const ranged = { ...upsert(5, "a"), upsert: { name: Where.lte("a") } }
    const writes = [upsert(1, "a"), upsert(2, "b"), upsert(3, "a"), ranged, upsert(4, "a")]
    expect(told(yield* tasks.bulk(writes, { ordered: false }))).toEqual([0, 0, 1, 2, 3])
    expect(yield* tasks.count()).toBe(2)
  })
)

it.live(
  "a filter with many matches hides no other's match",
  onDatabase(function* () {
    const tasks = yield* repositoryOf(modelOf())
    yield* tasks.createMany([...upTo(50).map((id) => task(id, "many")), task(50, "one")])
    expect(told(yield* tasks.bulk([upsert(60, "many"), upsert(61, "one"), upsert(62, "none")]))).toEqual([1, 1, 0])
    expect(yield* tasks.count()).toBe(52)
  })
)

it.live(
  "an upsert that loses the race to insert patches the winner",
  onDatabase(function* () {
    const model = modelOf(unique)
    const rival = yield* repositoryOf(model)
    const beforeCreate = (value) => Effect.as(value.id === 1 ? rival.create(task(9, "a")) : Effect.void, value)
    const tasks = yield* repositoryOf(model, Hooks.layer(model, { beforeCreate }))
    const outcomes = yield* tasks.bulk([upsert(1, "a"), upsert(2, "b")])
    expect(outcomes.map(({ value }) => [value.id, value.hits])).toEqual([
      [9, 1],
      [2, 0]
    ])
  })
)

it.live(
  "a bad upsert fails by itself",
  onDatabase(function* () {
    const tasks = yield* repositoryOf(modelOf(unique))
    yield* tasks.create(task(1))
    const writes = [
      { ...upsert(2), upsert: {} },
      { ...upsert(2), upsert: undefined },
      { ...upsert(1), create: { id: 1 } },
      { ...upsert(2), update: undefined },
      { ...upsert(2), collation: "en" },
      { ...upsert(2), hint: "_id_" },
      { ...upsert(1), update: { hits: Update.inc(1000) } },
      { ...upsert(2), create: task(1, "other") },
      upsert(3)
    ]
    expect(told(yield* tasks.bulk(writes, { ordered: false }))).toEqual([
      ...Array(7).fill("Validation"),
      "Duplicate",
      0
    ])
    expect(yield* tasks.distinct("id")).toEqual([1, 3])
  })
)

it.live(
  "middleware sees and changes its value and its patch, and a tenant reaches only its own",
  onDatabase(function* () {
    const model = modelOf(unique, { tenant: Model.tenant(Schema.String) })
    const seen = []
    const layer = Middleware.layer(Tenancy.byField(Effect.succeed("north")), (operation, next) => {
      seen.push(
        operation.values.map(({ id }) => id),
        operation.patches.length
      )
      return next({ ...operation, patches: operation.patches.map((patch) => ({ ...patch, secret: "seen" })) })
    })
    const tasks = yield* repositoryOf(model, layer)
    yield* withDriver("tasks", (all) => all.insertOne({ _id: 9, n: "a", tenant: "south" }))
    const writes = [upsert(1, "a"), { create: task(2) }, { update: 2, patch: hit }, upsert(3, "a")]
    expect(told(yield* tasks.bulk(writes))).toEqual([0, 0, 1, 1])
    expect(seen).toEqual([[1, 2, 3], 3])
    expect((yield* storedIn("tasks")).map(({ _id, tenant, secret }) => [_id, tenant, secret])).toEqual([
      [1, "north", "seen"],
      [2, "north", "seen"],
      [9, "south", undefined]
    ])
    const foreign = { ...upsert(4), create: { ...task(4), tenant: "south" } }
    expect((yield* Effect.flip(tasks.bulk([foreign]))).reason._tag).toBe("Rejected")
    const many = upTo(50).map((at) => upsert(100 + at))
    expect(names(yield* commandsOf(tasks.bulk(many)))).toEqual(["find", "update"])
  })
)

describe("upserts in bulk with a collation", () => {
  const model = modelOfFields({ name: Schema.String, n: Schema.Int })
  const counting = (id, name, collation?) => ({
    upsert: { name },
    create: { id, name, n: 0 },
    update: { n: Update.inc(1) },
    collation
  })

  it.live(
    "leave to the server the texts on which Node's collation differs",
    onDatabase(function* () {
      const things = yield* holding(model, [{ _id: 1, name: "O’Neil", n: 0 }])
      const collation = { locale: "en", strength: 1 }
      const same = yield* things.count({ name: "O'Neil" }, { collation })
      yield* things.bulk([counting(2, "O'Neil", collation), counting(3, "O’Neil", collation)])
      expect([yield* things.count(), (yield* things.findById(1)).n]).toEqual([2 - same, 1 + same])
    })
  )

  it.live(
    "fail alone, if unordered, where the server refuses it",
    onDatabase(function* () {
      const things = yield* holding(model, [{ _id: 1, name: "a", n: 0 }])
      const outcomes = yield* things.bulk([counting(2, "a", { locale: "zz" }), counting(3, "b")], { ordered: false })
      expect(outcomes.map(({ _tag }) => _tag)).toEqual(["Failed", "Done"])
    })
  )
})
