import { readdirSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import * as NodeFileSystem from "@effect/platform-node-shared/NodeFileSystem"
import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { Migration, Mongo } from "effect-mongo-repo"
import { inject } from "vitest"
import { loadScripts, scriptsOf } from "../../src/cli/scripts/folder.ts"
import { writeNewScript } from "../../src/cli/scripts/newScript.ts"
import { migrateScripts } from "../../src/cli/scripts/running.ts"
import { logging } from "../migration/scripts/support.ts"
import { onDatabase, storedIn, withDriver } from "../support/database.ts"
import { folderWith } from "../support/folder.ts"
import { models, mongoRepo } from "./command.ts"

const imports = `import { Effect } from "effect"\nimport { Migration } from "effect-mongo-repo"\n`
const empty = (name: string) => `${imports}export default Migration.script(${JSON.stringify(name)}, Effect.void)`

const seed = `${imports}import { Users } from "../m.ts"
const using = (use) => Effect.provide(Users.use(use), Users.layer)
const up = using((users) => users.create({ id: "ada", email: "ada@example.com", name: "Ada" }))
export default Migration.script("seed", Effect.tap(up, () => Effect.sync(() => console.log("Seeded"))), {
  down: using((users) => users.delete("ada")),
  transaction: true
})`

const legacy = `module.exports = {
  async up(db) { await db.collection("runs").insertOne({}) },
  async down(db) { await db.collection("runs").deleteOne({}) }
}`

const project = Effect.fnUntraced(function* (files: Record<string, string>) {
  const { db } = yield* Mongo.Mongo
  const folder = folderWith(files)
  return (...args: ReadonlyArray<string>) =>
    mongoRepo(folder, [...args, "--scripts", "s", "--db", db.databaseName], { MONGODB_URI: inject("mongoUri") })
})

const withFiles = Effect.provide(NodeFileSystem.layer)
const load = (files: Record<string, string>) => withFiles(loadScripts(folderWith(files)))

it.live(
  "migrate runs the scripts after the plan, and undo takes the last back",
  onDatabase(function* () {
    const run = yield* project({ "m.ts": models, "s/1-seed.ts": seed })
    const { stdout, stderr, code } = yield* run("migrate", "--models", "m.ts", "--create-db", "--json")
    expect(stderr).toMatch(/^Applying.*\nRunning the script "seed"\nSeeded\n$/s)
    expect([code, JSON.parse(stdout)]).toMatchObject([
      0,
      { applied: true, ran: ["seed"], scripts: [{ name: "seed", state: "applied" }] }
    ])
    expect(yield* storedIn("users")).toMatchObject([{ _id: "ada" }])
    expect(yield* run("scripts", "undo")).toMatchObject({ code: 0, stdout: "Undid seed.\n" })
    expect(yield* storedIn("users")).toEqual([])
  })
)

it.live(
  "adopt, a failure, and resolve, with names printed as text",
  onDatabase(function* () {
    yield* withDriver("history", (history) => history.insertOne({ fileName: "1-old.js", appliedAt: new Date(0) }))
    const broken = `${imports}export default Migration.script("b\\u001b[2J", Effect.fail(new Error("No\\u0007")))`
    const run = yield* project({ "s/1-old.js": legacy, "s/2.ts": broken, "s/3.ts": empty("c") })
    expect((yield* run("scripts", "adopt", "--collection", "history")).stdout).toContain(
      "applied  1970-01-01T00:00:00Z  1-old  (adopted)"
    )
    const failed = yield* run("migrate")
    expect(failed).toMatchObject({ code: 1, stderr: expect.stringContaining("mongo-repo scripts resolve") })
    expect(failed.stdout).toMatch(/failed .*\(may be half done\)\n {2}pending +c\n/)
    expect((failed.stdout + failed.stderr).replaceAll("\n", "")).not.toMatch(/\p{Cc}/u)
    expect((yield* run("scripts", "resolve", "b\u001b[2J", "--as", "applied")).code).toBe(0)
    expect((yield* run("scripts", "status")).stdout).toMatch(/^Scripts:\n( {2}applied .*\n){2} {2}pending +c\n$/)
    expect(yield* storedIn("runs")).toEqual([])
  })
)

it.live("migrate still asks for --models, unless it has only scripts to run", () =>
  Effect.gen(function* () {
    const { code, stderr } = yield* mongoRepo(folderWith(), ["migrate"])
    expect([code, stderr]).toEqual([2, "error: Missing required flag: --models. See mongo-repo migrate --help\n"])
  })
)

it.live(
  "a dry run lists what is pending, missing and out of order, and writes nothing",
  logging(function* () {
    yield* Migration.run(scriptsOf(yield* load({ "1.ts": empty("a"), "3.ts": empty("c") })))
    const ledger = yield* storedIn("effect_stores.migrations")
    const { lines } = yield* migrateScripts(yield* load({ "2.ts": empty("b"), "3.ts": empty("c") }), true, undefined)
    expect(lines.map((line) => line.replace(/\S+Z/, "").replace(/ +/g, " "))).toEqual([
      "Scripts:",
      " applied a (not in the folder)",
      " pending b (older than the last one run)",
      "1 script is pending."
    ])
    const renamed = yield* migrateScripts(yield* load({ "a.ts": empty("other") }), false, undefined)
    expect(renamed.error?.message).toContain("would run again")
    expect(yield* storedIn("effect_stores.migrations")).toEqual(ledger)
  })
)

it.live(
  "files of migrate-mongo run and are undone as they are, and one that gives no promise fails",
  logging(function* () {
    const esm = `export const up = async (db, client) => { await client.db(db.databaseName).collection("runs").insertOne({}) }`
    const scripts = scriptsOf(yield* load({ "1-esm.mjs": esm, "2-cjs.js": legacy, "sample-migration.js": legacy }))
    expect(yield* Migration.run(scripts)).toEqual(["1-esm", "2-cjs"])
    expect(yield* Migration.undo(scripts)).toBe("2-cjs")
    expect(yield* storedIn("runs")).toHaveLength(1)
    const lazy = scriptsOf(yield* load({ "3.ts": `${imports}export const up = () => Effect.void` }))
    expect((yield* Effect.flip(Migration.run(lazy))).message).toContain("no async function")
  })
)

it.live("files run in the order of their numbers, however they export their script, and helpers are left out", () =>
  Effect.gen(function* () {
    const required = `const { Effect } = require("effect"); const { Migration } = require("effect-mongo-repo")\n`
    const files = yield* load({
      "10-c.ts": `${imports}export const c = Migration.script("c", Effect.void)\nexport default c`,
      "2-b.cjs": `${required}module.exports = Migration.script("b", Effect.void)`,
      "01-a.ts": `\ufeff${imports}export const a = Migration.script("a", Effect.void)`.replaceAll("\n", "\r\n"),
      "_shared.ts": "throw 1",
      "2-b.test.ts": "throw 1",
      "README.md": "Notes"
    })
    expect(scriptsOf(files).map(({ name }) => name)).toEqual(["a", "b", "c"])
  })
)

it.live.each([
  [{ "a.ts": "" }, /a\.ts" cannot be loaded: It exports no script/],
  [{ "a.ts": `${empty("a")}\nexport const b = Migration.script("b", Effect.void)` }, /several scripts/],
  [{ "a.ts": `${imports}export default Migration.script("a", async () => {})` }, /a\.ts".*up is an Effect/],
  [{ "a.ts": empty("a"), "a copy.ts": empty("a") }, /both have a script named "a"/]
] as const)("a folder with a bad file is refused: %#", ([files, message]) =>
  Effect.map(Effect.flip(load(files)), (error) => expect(error.message).toMatch(message))
)

it.live("a new script loads, comes last, and stays inside its folder whatever its title", () =>
  Effect.gen(function* () {
    const root = folderWith()
    const folder = join(root, "s")
    const first = yield* writeNewScript(folder, '../"); split größe\n')
    expect(first.name).toMatch(/^\d{14}-split-größe$/)
    writeFileSync(join(folder, "99990101000000-late.ts"), empty("late"))
    const second = yield* writeNewScript(folder, "again")
    expect(scriptsOf(yield* loadScripts(folder)).map(({ name }) => name)).toEqual([first.name, "late", second.name])
    expect((yield* Effect.flip(writeNewScript(folder, "../"))).message).toContain("a letter or a digit")
    expect(readdirSync(root)).toEqual(["s"])
  }).pipe(withFiles)
)
