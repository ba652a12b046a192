import { describe, expect, it } from "@effect/vitest"
import { Context, Effect, Exit, Fiber, Schema } from "effect"
import { Bson, Middleware, Model, Mongo, Tenancy, Transaction } from "effect-mongo-repo"
import { commandsOf, onDatabase, repositoryOf, withDriver } from "../../support/database.ts"

const Notes = Model.make(
  Schema.Struct({ id: Model.id(Bson.ObjectId), tags: Schema.Array(Schema.String), ...Model.softDelete }),
  { collection: "notes" }
)
const Named = Model.make(Schema.Struct({ id: Model.id(Schema.String), n: Schema.Int }), { collection: "named" })
const Numbered = Model.make(Schema.Struct({ id: Model.id(Schema.Int) }), { collection: "numbered" })

const Caller = Context.Reference<string>("test/Caller", { defaultValue: () => "nobody" })
const as = (name: string) => Effect.provideService(Caller, name)

/** What each effect gives, or the tag of its failure, and the `find` commands that they send between them. */
const together = Effect.fnUntraced(function* <A, R>(effects: ReadonlyArray<Effect.Effect<A, any, R>>) {
  let results: Array<A | string> = []
  const settled = effects.map(Effect.catch((error: any) => Effect.succeed<string>(error.reason?._tag ?? error._tag)))
  const commands = yield* commandsOf(
    Effect.map(Effect.all(settled, { concurrency: "unbounded" }), (all) => {
      results = all
    })
  )
  return { results, finds: commands.filter(({ commandName }) => commandName === "find") }
})

const named = Effect.fnUntraced(function* (...ids: ReadonlyArray<string>) {
  const repository = yield* repositoryOf(Named)
  return { repository, values: yield* repository.createMany(ids.map((id, n) => ({ id, n }))) }
})

describe("concurrent calls of findById", () => {
  it.live(
    "become one $in query, and each gets its own document",
    onDatabase(function* () {
      const notes = yield* repositoryOf(Notes)
      const made = (yield* notes.createMany([{ tags: ["a"] }, { tags: ["b"] }, { tags: ["c"] }])).reverse()
      const { results, finds } = yield* together(made.map(({ id }) => notes.findById(id)))
      expect(results).toEqual(made)
      expect(finds).toHaveLength(1)
      expect(JSON.stringify(finds[0]!.command.filter)).toContain(`"$in":${JSON.stringify(made.map(({ id }) => id))}`)
    })
  )

  it.live(
    "are sent in parts when there are very many",
    onDatabase(function* () {
      const { repository, values } = yield* named(...Array.from({ length: 2500 }, (_, n) => `id${n}`))
      const { results, finds } = yield* together(values.map(({ id }) => repository.findById(id)))
      expect(results).toEqual(values)
      expect(finds.length).toBeLessThan(10)
      expect(Math.max(...finds.map(({ command }) => command.filter._id.$in?.length ?? 1))).toBeLessThanOrEqual(1000)
    })
  )

  it.live(
    "share no value, even for one id",
    onDatabase(function* () {
      const notes = yield* repositoryOf(Notes)
      const note = yield* notes.create({ tags: ["a"] })
      const { results, finds } = yield* together([notes.findById(note.id), notes.findById(note.id)])
      const [first, second] = results as Array<typeof note>
      expect([first, second, finds.length]).toEqual([note, note, 1])
      expect(first!.tags).not.toBe(second!.tags)
    })
  )

  it.live(
    "fail alone for a missing, a malformed, a deleted or an unreadable document",
    onDatabase(function* () {
      const notes = yield* repositoryOf(Notes)
      const [good, deleted, broken] = yield* notes.createMany([{ tags: [] }, { tags: [] }, { tags: ["broken"] }])
      yield* notes.delete(deleted!.id)
      yield* withDriver("notes", (raw) => raw.updateOne({ tags: "broken" }, { $set: { tags: 1 } }))
      const { results, finds } = yield* together([
        ...[broken!.id, "0".repeat(24), "no id", deleted!.id, good!.id].map((id) => notes.findById(id)),
        notes.withDeleted().findById(deleted!.id)
      ])
      expect(results).toMatchObject(["Unreadable", "NotFound", "NotFound", "NotFound", good, { id: deleted!.id }])
      expect(finds).toHaveLength(2)
    })
  )

  for (const when of ["before", "after"]) {
    it.live(
      `go on when the first caller is interrupted ${when} the query is sent`,
      onDatabase(function* () {
        const { repository, values } = yield* named("a", "b", "c")
        const fibers = yield* Effect.forEach(values, ({ id }) =>
          Effect.forkChild(repository.findById(id), { startImmediately: true })
        )
        if (when === "after") yield* Effect.promise(() => Promise.resolve())
        yield* Fiber.interrupt(fibers[0]!)
        const [first, ...others] = yield* Fiber.awaitAll(fibers)
        expect(Exit.hasInterrupts(first!)).toBe(true)
        expect(others).toEqual(values.slice(1).map(Exit.succeed))
      })
    )
  }

  it.live(
    "each pass the middleware in their own context",
    onDatabase(function* () {
      const { values } = yield* named("a", "b", "c")
      const seen: Array<unknown> = []
      const guard = Middleware.layer((operation, next) =>
        Effect.gen(function* () {
          const caller = yield* Caller
          seen.push([caller, operation.filter])
          if (caller === "eve") return yield* Middleware.reject("Not you")
          return yield* next(operation)
        })
      )
      const guarded = yield* repositoryOf(Named, guard)
      const { results, finds } = yield* together(
        ["eve", "ada", "bob"].map((caller, at) => as(caller)(guarded.findById(values[at]!.id)))
      )
      expect(results).toEqual(["Rejected", values[1], values[2]])
      expect(seen).toEqual([
        ["eve", { id: "a" }],
        ["ada", { id: "b" }],
        ["bob", { id: "c" }]
      ])
      expect(finds).toHaveLength(1)
    })
  )

  it.live(
    "never mix tenants",
    onDatabase(function* () {
      const Owned = Model.make(Schema.Struct({ id: Model.id(Schema.Int), owner: Model.tenant(Schema.String) }), {
        collection: "owned"
      })
      const owned = yield* repositoryOf(Owned, Middleware.layer(Tenancy.byField(Effect.service(Caller))))
      const [ada, bob] = [yield* as("ada")(owned.create({ id: 1 })), yield* as("bob")(owned.create({ id: 2 }))]
      const { results, finds } = yield* together(
        [1, 2].flatMap((id) => ["ada", "bob"].map((caller) => as(caller)(owned.findById(id))))
      )
      expect(results).toEqual([ada, "NotFound", "NotFound", bob])
      for (const { command } of finds) expect(JSON.stringify(command.filter)).not.toMatch(/ada.*bob|bob.*ada/)
      expect(finds.filter(({ command }) => JSON.stringify(command.filter).includes('"$in":[1,2]'))).toHaveLength(2)
    })
  )

  it.live(
    "never mix databases",
    onDatabase(function* () {
      const { client, db } = yield* Mongo.Mongo
      const { repository, values } = yield* named("a", "b")
      const elsewhere = Mongo.withDatabase(`${db.databaseName}_2`)
      yield* Effect.addFinalizer(() => Effect.promise(() => client.db(`${db.databaseName}_2`).dropDatabase()))
      const others = yield* elsewhere(
        repository.createMany([
          { id: "a", n: 10 },
          { id: "b", n: 11 }
        ])
      )
      const calls = ["a", "b"].map((id) => repository.findById(id))
      const { results, finds } = yield* together([...calls, ...calls.map(elsewhere)])
      expect(results).toEqual([...values, ...others])
      expect(finds).toHaveLength(2)
    })
  )

  it.live(
    "never mix a transaction with what is outside it",
    onDatabase(function* () {
      const { repository, values } = yield* named("a", "b")
      const calls = ["a", "b"].map((id) => repository.findById(id))
      const { results, finds } = yield* Transaction.run(
        Effect.andThen(repository.update("a", { n: 10 }), together([...calls, ...calls.map(Transaction.outside)]))
      )
      expect(results).toEqual([{ id: "a", n: 10 }, values[1], ...values])
      expect(finds.map(({ command }) => command.autocommit === false).sort()).toEqual([false, true])
    })
  )

  it.live(
    "find what lone calls find when the server matches another spelling of an id",
    onDatabase(function* () {
      const { db } = yield* Mongo.Mongo
      yield* Effect.promise(() => db.createCollection("named", { collation: { locale: "en", strength: 2 } }))
      const { repository, values } = yield* named("Ada")
      const byCase = yield* together(["Ada", "ADA", "Bob"].map((id) => repository.findById(id)))
      expect(byCase.results).toEqual([values[0], values[0], "NotFound"])

      yield* withDriver("numbered", (raw) => raw.insertMany([{ _id: 1n }, { _id: 2 }]))
      const numbered = yield* repositoryOf(Numbered)
      expect((yield* together([1, 2, 3].map((id) => numbered.findById(id)))).results).toEqual([
        { id: 1 },
        { id: 2 },
        "NotFound"
      ])
    })
  )
})

it.live(
  "a lone findById is sent by equality, without waiting for a timer",
  onDatabase(function* () {
    const { repository, values } = yield* named("a", "b")
    // Only microtasks pass between the two calls. Had the first waited for any timer, they would share a query.
    const ticks = Effect.promise(async () => {
      for (let tick = 0; tick < 3; tick++) await undefined
    })
    const { results, finds } = yield* together([
      repository.findById("a"),
      Effect.andThen(ticks, repository.findById("b"))
    ])
    expect(results).toEqual(values)
    expect(finds).toHaveLength(2)
    expect(JSON.stringify(finds.map(({ command }) => command.filter))).not.toContain("$in")
  })
)
