import { expect, it } from "@effect/vitest"
import { Migration } from "effect-mongo-repo"
import { onDatabase } from "../../support/database.ts"
import { discovered, loaded } from "./support.ts"

it.live(
  "an index on a field of the wrong type is left out with a note, so that the model can be used",
  onDatabase(function* () {
    const { models, of, expectCode } = yield* discovered(async (db) => {
      const [sessions, books] = [db.collection("sessions"), db.collection("books")]
      await sessions.insertMany([
        { expires: 1_700_000_000, seen: [{ at: new Date() }], ends: "never" },
        { expires: 1_700_000_001, seen: [], ends: new Date() }
      ])
      for (const key of ["expires", "seen.at", "ends", "unseen"])
        await sessions.createIndex({ [key]: 1 }, { expireAfterSeconds: 86_400 })
      await books.insertOne({ title: "Emma", year: 1815, tags: ["old"], at: [1, 2] })
      await books.createIndex({ title: "text", year: "text" })
      await books.createIndex({ at: "2dsphere" })
      for (const key of [{ title: "2dsphere" }, { tags: "hashed" }] as const)
        await books.createIndex(key, { partialFilterExpression: { year: 2000 } })
    })
    expect(of("sessions").notes.join()).toContain('"expires" holds no date, so no document ever expires')
    expect(of("books").notes.join()).toContain('"year" holds no text to search')
    expectCode("sessions", '{ "seen.at": 1 }', "{ ends: 1 }", "{ unseen: 1 }")

    const { steps, extras } = yield* Migration.plan((yield* loaded(models)).models)
    expect(steps).toEqual([])
    expect(extras.map(({ index }) => index).sort()).toEqual([
      "expires_1",
      "tags_hashed",
      "title_2dsphere",
      "title_text_year_text"
    ])
  })
)
