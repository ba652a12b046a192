import { once } from "node:events"
import { readdirSync, readFileSync, rmSync, symlinkSync } from "node:fs"
import { type AddressInfo, createServer } from "node:net"
import { join } from "node:path"
import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { Mongo } from "effect-mongo-repo"
import { inject } from "vitest"
import { awkward, holding, type Seed } from "../migration/discovery/databases.ts"
import { onDatabase, storedIn, withDriver } from "../support/database.ts"
import { folderWith } from "../support/folder.ts"
import { models, mongoRepo } from "./command.ts"

const project = Effect.fnUntraced(function* (seed: Seed) {
  const { db } = yield* Mongo.Mongo
  yield* Effect.promise(() => seed(db))
  const folder = folderWith({ "m.ts": models })
  const run = (...args: ReadonlyArray<string>) =>
    mongoRepo(folder, [...args, "--db", db.databaseName], { MONGODB_URI: inject("mongoUri") })
  return { folder, run }
})

const indexNames = withDriver("users", async (users) => (await users.indexes()).map(({ name }) => name).sort())

const ada = { _id: "ada", email: "ada@example.com", title: "Ada" }

it.live(
  "discover writes only inside its folder, prints names as text, and overwrites only with --force",
  onDatabase(function* () {
    const { folder, run } = yield* project(awkward)
    const first = yield* run("discover")
    expect(first.code).toBe(0)
    expect(first.stderr).toContain("Sampling users\n")
    expect((first.stdout + first.stderr).replaceAll("\n", "")).not.toMatch(/\p{Cc}/u)
    expect(readdirSync(folder).sort()).toEqual(["m.ts", "models"])

    const link = join(folder, "models/users.ts")
    rmSync(link)
    symlinkSync(join(folder, "m.ts"), link)
    expect(yield* run("discover", "--collection", "users")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("--force")
    })
    const forced = yield* run("discover", "--collection", "users", "--force", "--json")
    expect(JSON.parse(forced.stdout).files).toEqual([
      { collection: "users", file: join("models", "users.ts"), sampled: 1, notes: [] }
    ])
    expect(readFileSync(link, "utf8")).toContain('collection: "users"')
    expect(readFileSync(join(folder, "m.ts"), "utf8")).toBe(models)
  })
)

it.live(
  "migrate changes nothing in a dry run, then applies its plan, drops extras and backfills",
  onDatabase(function* () {
    const { run } = yield* project(async (db) => {
      await holding({ users: [ada] })(db)
      await db.collection("users").createIndex({ old: 1 })
    })
    const dry = yield* run("migrate", "--models", "m.ts", "--dry-run", "--backfill")
    expect(dry.stdout).toMatch(/\+ users: .*email_1[\s\S]*\? users: .*old_1[\s\S]*users: 1 document to upgrade/)
    expect(yield* indexNames).toEqual(["_id_", "old_1"])
    expect(yield* storedIn("users")).toEqual([ada])

    const real = yield* run("migrate", "--models", "m.ts", "--drop-extras", "--backfill", "--json")
    expect(JSON.parse(real.stdout)).toMatchObject({ applied: true, backfill: [{ collection: "users", upgraded: 1 }] })
    expect(yield* indexNames).toEqual(["_id_", "email_1"])
    expect(yield* storedIn("users")).toEqual([{ _id: "ada", email: ada.email, "full name": "Ada", _schema: 1 }])
    expect(yield* run("check", "--models", "m.ts")).toMatchObject({
      code: 0,
      stdout: expect.stringContaining("users: 1 document, none unreadable")
    })
  })
)

it.live(
  "clashing and unreadable documents are listed by id, and fail migrate and check",
  onDatabase(function* () {
    const { run } = yield* project(holding({ users: [ada, { ...ada, _id: "bob", title: 5, age: 3 }] }))
    const migrated = yield* run("migrate", "--models", "m.ts")
    expect(migrated).toMatchObject({ code: 1, stdout: expect.stringContaining('same email:\n  "ada", "bob"\n') })
    const checked = yield* run("check", "--models", "m.ts")
    expect(checked).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(
        /2 documents, 1 unreadable\n {2}1 document has another type in `name` .*\n {4}"bob"/
      )
    })
    const compared = yield* run("inspect", "--models", "m.ts", "--diff")
    expect(compared).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/\+ users: .*email_1[\s\S]* {2}age: .*\n {4}1 document: "bob"/)
    })
    expect(JSON.stringify([migrated, checked, compared])).not.toContain(ada.email)
  })
)

it.live(
  "a database that does not exist is a failure, unless migrate is told to create it",
  onDatabase(function* () {
    const { run } = yield* project(holding({}))
    for (const args of [["discover"], ["check", "--models", "m.ts"], ["migrate", "--models", "m.ts"]])
      expect(yield* run(...args)).toEqual({
        code: 1,
        stdout: "",
        stderr: expect.stringMatching(/^error: .* does not exist.*\n$/)
      })
    expect((yield* run("migrate", "--models", "m.ts", "--create-db")).code).toBe(0)
    expect(yield* indexNames).toEqual(["_id_", "email_1"])
  })
)

it.live("a server that does not answer is one line without the password", () =>
  Effect.gen(function* () {
    const server = yield* Effect.acquireRelease(
      Effect.sync(() => createServer((socket) => socket.destroy()).listen(0, "127.0.0.1")),
      (open) => Effect.sync(() => open.close())
    )
    yield* Effect.promise(() => once(server, "listening"))
    const uri = `mongodb://ada:hunter2@127.0.0.1:${(server.address() as AddressInfo).port}/x?serverSelectionTimeoutMS=100`
    const result = yield* mongoRepo(folderWith(), ["discover", "--uri", uri])
    expect(result).toEqual({
      code: 1,
      stdout: "",
      stderr: expect.stringMatching(/^error: The server cannot be reached.*\n$/)
    })
    expect(result.stderr).not.toContain("hunter2")
  })
)
