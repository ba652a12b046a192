import { expect, it } from "@effect/vitest"
import { Deferred, Effect, Fiber } from "effect"
import { Migration, Mongo, Transaction } from "effect-mongo-repo"
import { commandsOf, storedIn, withDriver } from "../../support/database.ts"
import { addNote, LEDGER, LOCK, logging, Notes, notes, noting, removeNote, states } from "./support.ts"

const halfWay = (work: Effect.Effect<unknown, unknown, Mongo.Mongo>) =>
  Effect.andThen(work, Effect.fail(new Error("No luck")))

it.live(
  "runs each script once, in the order given, and then only reads the ledger",
  logging(function* () {
    const scripts = [noting("$b"), noting("a.x", { transaction: true })]
    expect(yield* states(scripts)).toEqual(["$b pending", "a.x pending"])
    expect(yield* Migration.run(scripts)).toEqual(["$b", "a.x"])
    expect(yield* Migration.run([...scripts, noting("c")])).toEqual(["c"])
    expect((yield* commandsOf(Migration.run(scripts))).map(({ commandName }) => commandName)).toEqual(["find"])
    expect(yield* notes).toEqual(["$b", "a.x", "c"])
    expect(yield* storedIn(LOCK)).toEqual([])
  })
)

it.live(
  "gives a script the caller's repositories, and follows withDatabase",
  logging(function* () {
    const other = `${(yield* Mongo.Mongo).db.databaseName}_b`
    const scripts = [
      Migration.script(
        "repository",
        Notes.use((notes) => notes.create({ id: "r", text: "r" })),
        { transaction: true }
      ),
      Migration.script(
        "driver",
        withDriver("notes", (notes) => notes.insertOne({ _id: "d" }))
      )
    ]
    const home = yield* Mongo.Mongo
    yield* Effect.gen(function* () {
      yield* Migration.run(scripts).pipe(Mongo.withDatabase(other), Effect.provide(Notes.layer))
      expect(yield* notes).toEqual([])
      expect(yield* states(scripts)).toEqual(["repository pending", "driver pending"])
      const there = Effect.provide(Mongo.layerFromDb(home.client.db(other)))
      expect(yield* there(notes)).toEqual(["d", "r"])
      expect(yield* there(states(scripts))).toEqual(["repository applied", "driver applied"])
    }).pipe(Effect.ensuring(Effect.promise(() => home.client.db(other).dropDatabase())))
  })
)

it.live(
  "a failure in a transaction stores nothing, and leaves that script and the rest pending",
  logging(function* () {
    const scripts = [noting("a"), Migration.script("b", halfWay(addNote("b")), { transaction: true }), noting("c")]
    const error = yield* Effect.flip(Migration.run(scripts))
    expect(error).toMatchObject({
      script: "b",
      reason: { _tag: "Failed", rolledBack: true, cause: { message: "No luck" } }
    })
    expect(yield* notes).toEqual(["a"])
    expect(yield* states(scripts)).toEqual(["a applied", "b pending", "c pending"])
    expect(yield* Migration.run(scripts.with(1, noting("b")))).toEqual(["b", "c"])
  })
)

it.live.each([
  ["pending", ["b", "c"]],
  ["applied", ["c"]]
] as const)("a failure without a transaction holds up every run until it is resolved as %s", ([state, ran]) =>
  logging(function* () {
    const failing = [Migration.script("b", halfWay(addNote("half"))), noting("c")]
    expect((yield* Effect.flip(Migration.run(failing))).message).toMatch(/"b" failed: No luck. It may be half done/)
    const mended = [noting("b"), noting("c")]
    expect(yield* states(mended)).toEqual(["b failed", "c pending"])
    for (const attempt of [Migration.run(mended), Migration.undo(mended), Migration.run([noting("c")])])
      expect(yield* Effect.flip(attempt)).toMatchObject({
        script: "b",
        reason: { _tag: "Unfinished", state: "failed" }
      })
    expect(yield* notes).toEqual(["half"])
    yield* Migration.resolve(mended, "b", state)
    expect(yield* Migration.run(mended)).toEqual(ran)
  })()
)

it.live(
  "a defect is a failure too, and the driver's message stays out of the error's",
  logging(function* () {
    const twice = withDriver("notes", (notes) => notes.insertMany([{ _id: "secret" }, { _id: "secret" }]))
    const error = yield* Effect.flip(Migration.run([Migration.script("a", twice)]))
    expect(error).toMatchObject({ reason: { _tag: "Failed", cause: { code: 11000 } } })
    expect(error.message).toContain("11000")
    expect(error.message).not.toContain("secret")
  })
)

it.live.each([
  [false, "interrupted", ["a"]],
  [true, "pending", []]
] as const)("an interrupted run releases the lock (transaction: %s)", ([transaction, state, stored]) =>
  logging(function* () {
    const started = yield* Deferred.make<void>()
    const up = Effect.all([addNote("a"), Deferred.succeed(started, undefined), Effect.never])
    const scripts = [Migration.script("a", up, { transaction })]
    const fiber = yield* Effect.forkChild(Migration.run(scripts))
    yield* Deferred.await(started)
    expect(yield* states(scripts)).toEqual(["a running"])
    yield* Fiber.interrupt(fiber)
    expect(yield* states(scripts)).toEqual([`a ${state}`])
    expect(yield* notes).toEqual(stored)
    expect(yield* storedIn(LOCK)).toEqual([])
  })()
)

it.live(
  "reports an entry without a script, and a script older than the last one run",
  logging(function* (logged) {
    yield* Migration.run([noting("1"), noting("3")])
    const scripts = [noting("2"), noting("3"), noting("4")]
    expect(yield* Migration.status(scripts)).toMatchObject([
      { name: "1", state: "applied", missing: true, at: expect.any(Date) },
      { name: "2", state: "pending", missing: false, outOfOrder: true },
      { name: "3", state: "applied", outOfOrder: false },
      { name: "4", state: "pending", outOfOrder: false }
    ])
    expect(yield* Migration.run(scripts)).toEqual(["2", "4"])
    expect(logged.filter((line) => line.startsWith("Warn"))).toEqual([
      expect.stringContaining('"1" is in the ledger'),
      expect.stringContaining('"2" is out of order')
    ])
    yield* Migration.resolve(scripts, "1", "pending")
    expect(yield* states(scripts)).toEqual(["2 applied", "3 applied", "4 applied"])
  })
)

it.live(
  "undo takes scripts back in the reverse of the order in which they ran",
  logging(function* () {
    const scripts = [noting("1", { transaction: true }), noting("2")]
    yield* Migration.run(scripts.slice(1))
    yield* Migration.run(scripts)
    expect(yield* Migration.undo(scripts)).toBe("1")
    expect(yield* notes).toEqual(["2"])
    expect(yield* Effect.flip(Migration.undo([]))).toMatchObject({ reason: { _tag: "Irreversible", missing: true } })
    expect(yield* Effect.flip(Migration.undo([noting("2", { down: undefined })]))).toMatchObject({
      script: "2",
      reason: { _tag: "Irreversible", missing: false }
    })
    expect(yield* Migration.undo(scripts)).toBe("2")
    expect(yield* Migration.undo(scripts)).toBeUndefined()
    expect([yield* notes, yield* storedIn(LEDGER)]).toEqual([[], []])
  })
)

it.live(
  "a down that fails is rolled back in a transaction, and reported without one",
  logging(function* () {
    const down = halfWay(removeNote("a"))
    yield* Migration.run([noting("a")])
    const applied = yield* Migration.status([noting("a")])
    yield* Effect.flip(Migration.undo([noting("a", { down, transaction: true })]))
    expect([yield* Migration.status([noting("a")]), yield* notes]).toEqual([applied, ["a"]])
    yield* Effect.flip(Migration.undo([noting("a", { down })]))
    expect(yield* Migration.status([noting("a")])).toMatchObject([{ state: "failed", undoing: true }])
    yield* Migration.resolve([], "a", "applied")
    expect(yield* Migration.status([noting("a")])).toEqual(applied)
  })
)

it.live(
  "a run stays outside the caller's transaction, and cannot wait for itself",
  logging(function* () {
    yield* Effect.flip(Transaction.run(halfWay(Migration.run([noting("a")]))))
    expect([yield* states([]), yield* notes]).toEqual([["a applied"], ["a"]])
    const nested = Migration.script("outer", Migration.run([noting("inner")]))
    expect(yield* Effect.flip(Migration.run([nested]))).toMatchObject({
      reason: { cause: { reason: { _tag: "Misconfigured" } } }
    })
  })
)

it.live(
  "bad input is Validation, and nothing runs",
  logging(function* () {
    const ok = noting("ok")
    const attempts = [
      [Migration.run(ok), /array of scripts/],
      [Migration.run([ok, Effect.void]), /\[1\]: Expected a script/],
      [Migration.run([ok, noting("ok")]), /Two scripts have the name "ok"/],
      [Migration.run([ok, noting(" ")]), /name is text/],
      [Migration.run([ok, Migration.script("a", () => Effect.void)]), /up is an Effect/],
      [Migration.run([ok, noting("a", { down: async () => {} })]), /down is an Effect/],
      [Migration.run([ok, noting("a", { transaction: "yes" })]), /true or false/],
      [Migration.run([ok, noting("a", { transactional: true })]), /not "transactional"/],
      [Migration.run([ok], { lease: 30 }), /^lease/],
      [Migration.run([ok], { lease: "soon" }), /^lease/],
      [Migration.resolve([ok], "okay", "applied"), /has the name "okay"/],
      [Migration.resolve([ok], { $ne: "" }, "pending"), /^name/],
      [Migration.resolve([ok], "ok", "done"), /^state/],
      [Migration.adopt([ok], { collection: "" }), /^collection/]
    ]
    for (const [attempt, message] of attempts)
      expect(yield* Effect.flip(attempt)).toMatchObject({ _tag: "Validation", message: expect.stringMatching(message) })
    expect([yield* notes, yield* storedIn(LEDGER)]).toEqual([[], []])
  })
)
