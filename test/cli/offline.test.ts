import { cpSync, readFileSync, symlinkSync } from "node:fs"
import { join, resolve } from "node:path"
import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { folderWith } from "../support/folder.ts"
import { models, mongoRepo } from "./command.ts"

it.live("inspect shows fields, stored names and types, rules, references and indexes without a server", () =>
  Effect.gen(function* () {
    const folder = folderWith({ "package.json": '{ "type": "commonjs" }', "models.ts": models })
    const { stdout, stderr, code } = yield* mongoRepo(folder, ["inspect", "--models", "models.ts"])
    expect({ stderr, code }).toEqual({ stderr: "", code: 0 })
    expect(stdout).toBe(`posts
├─ id (_id)                objectId        id, generated
├─ author                  string          → users
├─ readers                 array<string>   → users
├─ votes                   record
│  └─ *                    number          an integer, a value greater than 0
├─ body                    object
│  ├─ case Text
│  │  ├─ _tag              string          "Text"
│  │  └─ text              string
│  └─ case Link
│     ├─ _tag              string          "Link"
│     └─ url               string
├─ comment                 object | null
│  ├─ text                 string
│  └─ replies              array<Comment>  recursive
├─ createdAt (created_at)  date            set on create
└─ updatedAt (updated_at)  date            set on each write
Indexes
  author_1_created_at_-1  author, createdAt descending  where {"author":{"$gt":"a"}}

users (User)  upgrades: 1, counted in _schema
├─ id (_id)            string  id
├─ email               string  immutable
├─ name ("full name")  string  a value with a length of at least 1
└─ role                string  optional, "admin" | "guest"
Indexes
  email_1  email  unique
`)
  })
)

it.live("inspect shows a non-empty array as an array, and the tenant among an index's keys", () =>
  Effect.gen(function* () {
    const source = `
      import { Schema } from "effect"
      import { Model } from "effect-mongo-repo"
      const Order = Schema.Struct({
        id: Model.id(Schema.String),
        shop: Model.tenant(Schema.String),
        code: Schema.String,
        lines: Schema.NonEmptyArray(Schema.Struct({ sku: Schema.String })),
        row: Schema.TupleWithRest(Schema.Tuple([Schema.Boolean]), [Schema.String])
      })
      const indexes = [{ keys: { code: 1 }, unique: true }, { keys: { code: -1, shop: 1 } }]
      export default Model.make(Order, { collection: "orders", indexes })`
    const { stdout } = yield* mongoRepo(folderWith({ "m.ts": source }), ["inspect", "--models", "m.ts"])
    expect(stdout.replace(/ +/g, " ")).toContain(`├─ lines array<object> at least 1
│ └─ sku string
└─ row tuple
 ├─ 0 bool
 └─ * string
Indexes
 shop_1_code_1 shop, code unique
 code_-1_shop_1 code descending, shop
`)
  })
)

it.live("inspect prints a Mermaid diagram with a line for each reference", () =>
  Effect.gen(function* () {
    const { stdout } = yield* mongoRepo(folderWith({ "m.ts": models }), ["inspect", "--models", "m.ts", "--mermaid"])
    expect(stdout).toMatch(/^erDiagram\n {2}posts \{\n {4}objectId id PK\n/)
    expect(stdout).toContain('  posts }o--|| users : "author"\n  posts }o--o{ users : "readers"\n')
  })
)

it.live("a folder of modules loads, whatever they log or leave running, and --json stays JSON", () =>
  Effect.gen(function* () {
    const folder = folderWith({
      "tsconfig.json": '{ "compilerOptions": { "paths": { "@/*": ["./lib/*"] } } }',
      "lib/all.ts": models,
      "models/a.ts": 'export { Users } from "@/all"; console.log("loaded"); setInterval(() => {}, 1000)',
      "models/b.cjs": 'module.exports = { list: [require("../lib/all.ts").default] }'
    })
    symlinkSync(resolve("node_modules"), join(folder, "node_modules"), "junction")
    const { stdout, code } = yield* mongoRepo(folder, ["--json", "inspect", "--models", "models"])
    expect(code).toBe(0)
    expect(JSON.parse(stdout).models).toMatchObject([{ collection: "posts" }, { collection: "users", name: "User" }])
  })
)

it.live("models made by another copy of the package are read", () =>
  Effect.gen(function* () {
    const folder = folderWith({
      "package.json": '{ "type": "module" }',
      "models.js": `import { Schema } from "effect"
        import * as Model from "./copy/model/Model.ts"
        export default Model.make(Schema.Struct({ id: Model.id(Schema.String) }), { collection: "users" })`
    })
    cpSync("src", join(folder, "copy"), { recursive: true })
    symlinkSync(resolve("node_modules"), join(folder, "node_modules"), "junction")
    const result = yield* mongoRepo(folder, ["inspect", "--models", "models.js"])
    expect(result).toMatchObject({ code: 0, stdout: expect.stringContaining("users") })
  })
)

it.live.each([
  ["a missing models file", ["check", "--models", "gone.ts"], 1, /"gone.ts" does not exist/],
  ["an empty models file", ["inspect", "--models", "empty.ts"], 1, /exports no model/],
  ["a syntax error", ["inspect", "--models", "broken.ts"], 1, /cannot be loaded: .*broken\.ts:1/],
  ["a module that throws", ["inspect", "--models", "throws.ts"], 1, /cannot be loaded: No mongodb:\/\/\*\*\*@db/],
  ["no URI", ["discover"], 1, /Pass --uri, or set MONGODB_URI/],
  ["no database name", ["discover", "--uri", "mongodb://ada:hunter2@127.0.0.1:0"], 1, /Pass --db/],
  ["a URI in the wrong place", ["discover", "--sample-size", "mongodb://ada:p w@hunter2@db/x"], 2, /--sample-size/]
] as const)("%s ends with one line and no password", ([, args, code, message]) =>
  Effect.gen(function* () {
    const folder = folderWith({
      "empty.ts": "",
      "broken.ts": "export const = 1",
      "throws.ts": 'throw new Error("No mongodb://ada:hunter2@db")'
    })
    const result = yield* mongoRepo(folder, args)
    expect(result).toEqual({ code, stdout: "", stderr: expect.stringMatching(/^error: .*\n$/) })
    expect(result.stderr).toMatch(message)
    expect(result.stderr).not.toContain("hunter2")
  })
)

it.live("--version and --completions need nothing else", () =>
  Effect.gen(function* () {
    const { version } = JSON.parse(readFileSync("package.json", "utf8"))
    expect((yield* mongoRepo(".", ["--version"])).stdout).toContain(version)
    expect((yield* mongoRepo(".", ["--completions", "bash"])).stdout).toContain("--drop-extras")
  })
)
