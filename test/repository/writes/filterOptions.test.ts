import { describe, expect, it } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { Hooks, Model, Update, Where } from "effect-mongo-repo"
import { commandsOf, onDatabase, repositoryOf, storedIn } from "../../support/database.ts"
import { caseless, modelOf, names, refusedAt, routes, task } from "./tasks.ts"

const hit = { hits: Update.inc(1) }
const collation = caseless
const byName = { indexes: [{ keys: { name: 1 }, unique: true, collation }] }

const writesOf = (tasks, options) => [
  tasks.updateOne({ name: "ada" }, hit, options),
  tasks.updateMany({ name: "ada" }, hit, options),
  tasks.upsert({ name: "ada" }, { create: task(8), update: hit }, options),
  tasks.upsert({ name: "new" }, { create: task(9), update: hit }, options),
  tasks.deleteOne({ name: "bob" }, options),
  tasks.deleteMany({ name: "cy" }, options)
]

describe.each(Object.entries(routes))("by %s", (_, open) => {
  it.live(
    "each command has the time limit, and each search the collation and the hint",
    onDatabase(function* () {
      const tasks = yield* open(byName)
      yield* tasks.createMany([task(1, "Ada"), task(2, "Bob"), task(3, "Cy")])
      const sent = yield* commandsOf(Effect.all(writesOf(tasks, { collation, hint: { name: 1 }, maxTimeMS: 9000 })))
      expect(yield* tasks.find({}, { select: ["hits"], sort: { id: 1 } })).toEqual([
        { id: 1, hits: 3 },
        { id: 9, hits: 0 }
      ])
      for (const { command } of sent.filter(
        ({ commandName }) => !["hello", "commitTransaction"].includes(commandName)
      )) {
        expect(command.maxTimeMS, JSON.stringify(command)).toBe(9000)
        const part = command.updates?.[0] ?? command.deletes?.[0] ?? command
        const filter = JSON.stringify(part.filter ?? part.query ?? part.q ?? part.pipeline?.[0] ?? {})
        if (/"(ada|bob|cy|new)"/.test(filter)) expect(part.collation, filter).toEqual(collation)
        if (!command.insert && !filter.includes('"_id"')) expect(part.hint, filter).toEqual({ n: 1 })
      }
    })
  )

  it.live(
    "an index or a locale that the server lacks is refused",
    onDatabase(function* () {
      const tasks = yield* open()
      yield* tasks.createMany([task(1, "ada"), task(2, "bob"), task(3, "cy")])
      const before = yield* storedIn("tasks")
      for (const options of [{ hint: "none" }, { collation: { locale: "zz_none" } }])
        for (const write of writesOf(tasks, options)) expect(yield* refusedAt(write)).toEqual(Object.keys(options))
      expect(yield* storedIn("tasks")).toEqual(before)
    })
  )

  it.live(
    "the collation orders the sort, and is how the patch compares",
    onDatabase(function* () {
      const tasks = yield* open()
      yield* tasks.createMany([task(1, "B"), { ...task(2, "a"), tags: ["Red", "Blue"] }])
      const pulled = yield* tasks.updateOne({ hits: 0 }, { tags: Update.pull("red") }, { collation, sort: { name: 1 } })
      expect(pulled).toMatchObject({ id: 2, tags: ["Blue"] })
      yield* tasks.updateMany({ name: "A" }, { tags: Update.addToSet("blue") }, { collation })
      expect((yield* tasks.findById(2)).tags).toEqual(["Blue"])
    })
  )

  it.live(
    "an upsert finds its key as the unique index compares it, and patches as ever",
    onDatabase(function* () {
      const tasks = yield* open(byName)
      yield* tasks.create({ ...task(1, "Ada@x"), tags: ["Red"] })
      const create = task(2, "ada@x")
      const update = { tags: Update.addToSet("red") }
      expect(yield* tasks.upsert({ name: "ada@x" }, { create, update }, { returning: "outcome" })).toMatchObject({
        created: false,
        value: { id: 1, name: "Ada@x", tags: ["Red", "red"] }
      })
      yield* tasks.upsert({ name: "ADA@x", hits: 0 }, { create, update: hit })
      yield* tasks.bulk([{ upsert: { name: "ada@X" }, create, update: hit }])
      expect(yield* tasks.find({}, { select: ["hits"] })).toEqual([{ id: 1, hits: 2 }])
    })
  )
})

it.live(
  "an upsert by such a key is one command, unless its filter or its options say more",
  onDatabase(function* () {
    const tasks = yield* repositoryOf(modelOf(byName))
    yield* tasks.create(task(1, "Ada"))
    const change = { create: task(2, "ada"), update: { secret: "t" } }
    expect(names(yield* commandsOf(tasks.upsert({ name: "ada" }, change)))).toEqual(["findAndModify"])
    for (const missing of [
      tasks.upsert({ name: "ada", secret: "T" }, change),
      tasks.upsert({ name: "ada" }, change, { collation: { locale: "simple" } })
    ])
      expect((yield* Effect.flip(missing)).reason._tag).toBe("Duplicate")
  })
)

it.live(
  "ids that the collation holds equal are written once each",
  onDatabase(function* () {
    const schema = Schema.Struct({ id: Model.id(Schema.String), hits: Schema.optionalKey(Schema.Int) })
    const model = Model.make(schema, { collection: "words" })
    const hooks = [{}, { beforeUpdate: Effect.succeed }, { afterUpdate: () => Effect.void }]
    const words = yield* repositoryOf(model)
    yield* words.createMany([{ id: "a", hits: 0 }, { id: "A" }])
    for (const each of hooks) {
      const hooked = yield* repositoryOf(model, Hooks.layer(model, each))
      expect((yield* hooked.updateMany({ id: "a" }, hit, { collation })).matched).toBe(2)
    }
    expect((yield* words.find()).map(({ hits }) => hits)).toEqual([3, 3])
  })
)

it.live(
  "a write that outlasts its limit is a Timeout",
  onDatabase(function* () {
    const tasks = yield* repositoryOf(modelOf())
    yield* tasks.createMany([task(1), task(2)])
    const slow = Where.raw({ $where: "sleep(200) || true" })
    for (const write of [
      tasks.updateMany(slow, { name: "x" }, { maxTimeMS: 20 }),
      tasks.deleteMany(slow, { maxTimeMS: 20 })
    ])
      expect((yield* Effect.flip(write)).reason._tag).toBe("Timeout")
  })
)
