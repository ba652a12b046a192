// The fixture is the ledger at format 1. It is never edited, since every later release has to open it.
import { readFileSync } from "node:fs"
import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { Migration } from "effect-mongo-repo"
import { BSON, UUID } from "mongodb"
import { storedIn, withDriver } from "../../support/database.ts"
import { LEDGER, LOCK, logging, notes, noting, states } from "./support.ts"

const fixture = BSON.EJSON.parse(readFileSync("test/fixtures/ledger-v1.json", "utf8"))
const at = new Date("2026-01-01T00:00:00Z")

/** The value with the fixture's time, token and session in place of its own. */
const pinned = (value: unknown, key = ""): unknown => {
  if (value instanceof Date) return at
  if (value instanceof UUID) return new UUID("00000000-0000-4000-8000-000000000000")
  if (key === "token" && typeof value === "string") return "t"
  if (Array.isArray(value)) return value.map((each) => pinned(each))
  if (typeof value !== "object" || value === null) return value
  return Object.fromEntries(Object.entries(value).map(([name, inner]) => [name, pinned(inner, name)]))
}

it.live(
  "the ledger and the lock are written at format 1",
  logging(function* () {
    const entry = (name: string) => withDriver(LEDGER, (ledger) => ledger.findOne({ _id: name }))
    const setAside = (name: string) => withDriver(LEDGER, (ledger) => ledger.findOneAndDelete({ _id: name }))
    const changelog = ["adopted.js", "undone.js"].map((fileName, day) => ({ fileName, appliedAt: new Date(day) }))
    yield* withDriver("changelog", (collection) => collection.insertMany(changelog))
    yield* Migration.adopt([])
    yield* Migration.undo([Migration.script("undone", Effect.void, { down: Effect.void })])
    yield* Migration.run([noting("applied")])

    yield* Effect.flip(Migration.run([Migration.script("failed", Effect.fail("No"))]))
    const failed = yield* setAside("failed")

    const cutOff = [noting("interrupted", { down: Effect.interrupt })]
    yield* Migration.run(cutOff)
    yield* Effect.exit(Migration.undo(cutOff))
    const interrupted = yield* setAside("interrupted")

    const look = Effect.flatMap(Effect.all([entry("running"), storedIn(LOCK)]), Effect.fail)
    const looked = yield* Effect.flip(Migration.run([Migration.script("running", look, { transaction: true })]))
    const [running, lock] = looked.reason.cause

    const [adopted, applied, undone] = yield* storedIn(LEDGER)
    expect(pinned([adopted, applied, failed, interrupted, running, undone])).toEqual(fixture)
    expect(pinned(lock)).toEqual([{ _id: "scripts", token: "t", expiresAt: at }])
  })
)

it.live(
  "a ledger at format 1 opens, and runs go on from it",
  logging(function* () {
    yield* withDriver(LEDGER, (ledger) => ledger.insertMany(fixture))
    const scripts = fixture.map(({ _id }) => noting(_id))
    expect(yield* Migration.status(scripts)).toMatchObject([
      { state: "applied", adopted: true, at },
      { state: "applied", adopted: false, at },
      { state: "failed", undoing: false, at },
      { state: "interrupted", undoing: true, at },
      { state: "pending" },
      { state: "pending" }
    ])
    for (const name of ["failed", "interrupted"]) yield* Migration.resolve(scripts, name, "applied")
    expect(yield* Migration.run(scripts)).toEqual(["running", "undone"])
  })
)

it.live(
  "an entry of a later format stops the run",
  logging(function* () {
    yield* withDriver(LEDGER, (ledger) => ledger.insertOne({ ...fixture[1], format: 2 }))
    for (const attempt of [Migration.run([noting("applied")]), states([])])
      expect(yield* Effect.flip(attempt)).toMatchObject({ collection: LEDGER, reason: { _tag: "OutOfStep" } })
    expect(yield* notes).toEqual([])
  })
)
