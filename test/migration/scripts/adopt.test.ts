import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { Migration } from "effect-mongo-repo"
import { storedIn, withDriver } from "../../support/database.ts"
import { LEDGER, logging, notes, noting } from "./support.ts"

const day = (number: number) => new Date(Date.UTC(2024, 0, number))

/** The forms that migrate-mongo has written. With `useFileHash`, an edited file is there twice. */
const changelog = () => [
  { fileName: "20240101-gone.js", appliedAt: day(1) },
  { fileName: "20240102-edited.ts", fileHash: "aa", appliedAt: day(2), migrationBlock: day(2).getTime() },
  { fileName: "20240103-cafe\u0301.cjs", appliedAt: day(3), migrationBlock: day(3).getTime() },
  { fileName: "20240102-edited.ts", fileHash: "bb", appliedAt: day(4), migrationBlock: day(4).getTime() }
]

const scripts = [noting("20240102-edited.ts", { down: Effect.void }), noting("20240103-café"), noting("new")]

it.live(
  "what migrate-mongo has run does not run again, before its changelog is adopted or after",
  logging(function* (logged) {
    yield* withDriver("changelog", (collection) => collection.insertMany(changelog()))
    const before = yield* storedIn("changelog")
    expect(yield* Effect.flip(Migration.run(scripts))).toMatchObject({ reason: { _tag: "NotAdopted" } })
    expect(yield* Migration.adopt(scripts)).toEqual(["20240101-gone", "20240103-café", "20240102-edited.ts"])
    expect(yield* Migration.adopt(scripts)).toEqual([])
    expect(yield* Migration.status(scripts)).toMatchObject([
      { name: "20240101-gone", state: "applied", adopted: true, missing: true, at: day(1) },
      { state: "applied", at: day(4) },
      { state: "applied", at: day(3) },
      { state: "pending" }
    ])
    expect(yield* Migration.run(scripts)).toEqual(["new"])
    expect([yield* notes, yield* storedIn("changelog")]).toEqual([["new"], before])
    expect(logged.filter((line) => line.startsWith("Warn"))).toEqual([])
  })
)

it.live(
  "an adopted script that is undone stays pending, though the changelog still lists it",
  logging(function* () {
    yield* withDriver("changelog", (collection) => collection.insertMany(changelog()))
    yield* Migration.adopt(scripts)
    expect(yield* Migration.undo(scripts)).toBe("20240102-edited.ts")
    expect(yield* Migration.adopt(scripts)).toEqual([])
    expect(yield* Migration.run(scripts)).toEqual(["20240102-edited.ts", "new"])
  })
)

it.live(
  "a collection that is empty or no changelog is refused whole",
  logging(function* () {
    yield* withDriver("history", (collection) => collection.insertMany([...changelog(), { title: "Release 2" }]))
    for (const collection of ["history", "absent"])
      expect(yield* Effect.flip(Migration.adopt(scripts, { collection }))).toMatchObject({
        collection,
        reason: { _tag: "OutOfStep" }
      })
    expect(yield* storedIn(LEDGER)).toEqual([])
  })
)
