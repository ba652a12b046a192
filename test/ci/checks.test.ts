import { spawnSync } from "node:child_process"
import { resolve } from "node:path"
import { describe, expect, it } from "@effect/vitest"
import { follow } from "../../.ci/support/walkthrough.ts"
import { undocumented } from "../../.ci/undocumented.ts"
import { folderWith } from "../support/folder.ts"

const check = (name: string, files: Record<string, string>) => {
  const script = resolve(import.meta.dirname, `../../.ci/${name}.ts`)
  const { status, stderr } = spawnSync(process.execPath, [script], { cwd: folderWith(files), encoding: "utf8" })
  return { status, problems: stderr.split("\n").filter((line) => /^\S/.test(line)) }
}

describe("the import check", () => {
  const sound = {
    "package.json": JSON.stringify({ peerDependencies: { effect: "4", "mongodb-memory-server-core": "12" } }),
    "src/index.ts": 'export * from "./query/a.ts"',
    "src/model/a.ts": 'import "effect" // import "../query/a.ts"',
    "src/query/a.ts": 'import "../model/a.ts"',
    "src/rest/index.ts": 'import "effect/http-api"; import "../index.ts"',
    "src/embedded/index.ts": 'import "node:fs"; await import("mongodb-memory-server-core")',
    "src/testing/index.ts": 'import "../embedded/index.ts"'
  }

  it("passes a tree that keeps to the layering", () => {
    expect(check("imports", sound)).toEqual({ status: 0, problems: [] })
  })

  it("reports each way of breaking it", () => {
    const { status, problems } = check("imports", {
      ...sound,
      "src/index.ts": 'export const later = () => import("./embedded/index.ts")',
      "src/model/b.ts": 'import type { A } from "../query/a.ts"',
      "src/model/c.ts": 'export type A = import("../index.ts").A',
      "src/query/b.ts": 'export { c } from "./c.ts"',
      "src/query/c.ts": 'import {\n b\n} from "./b.ts"',
      "src/query/d.ts": 'import "effect/cli/Command"; import "effect/http-api"; import "mongodb-memory-server-core"',
      "src/query/e.ts": 'import "bson"; import "../../test/a.ts"; await import(name)',
      "src/testing/b.ts": 'import "../rest/index.ts"',
      "src/utils/a.ts": ""
    })
    expect(status).toBe(1)
    expect(problems).toEqual([
      "src/index.ts: index.ts may not import embedded (./embedded/index.ts)",
      "src/model/b.ts: model may not import query (../query/a.ts)",
      "src/model/c.ts: model may not import index.ts (../index.ts)",
      "src/query/d.ts: effect/cli/Command belongs in cli only",
      "src/query/d.ts: effect/http-api belongs in rest only",
      "src/query/d.ts: mongodb-memory-server-core belongs in embedded only",
      "src/query/e.ts: bson is not a dependency of the package",
      "src/query/e.ts: ../../test/a.ts is not a module in src",
      "src/query/e.ts: imports a computed name, which cannot be checked",
      "src/testing/b.ts: testing may not import rest (../rest/index.ts)",
      "src/utils/a.ts: utils has no place in the layering",
      "cycle: query/b.ts -> query/c.ts -> query/b.ts"
    ])
  })
})

describe("the doc-sample check", () => {
  const page = (...lines: Array<string>) => lines.join("\n")
  const first = page("# Title", "```ts", "const total = 1", "```", "Prose.", "```sh", "npm start", "```")

  it("lets a block use the blocks before it, and gives each page a module of its own", () => {
    const files = { "README.md": page(first, "```ts", "total.toFixed()", "```"), "docs/a.md": first }
    expect(check("docs", files)).toEqual({ status: 0, problems: [] })
  })

  it("reports errors at the line of the page or the example", () => {
    const { status, problems } = check("docs", {
      "README.md": page(first, "```ts", "total.trim()", "```"),
      "docs/a.md": page("- In a list:", "", "  ```ts", "  total", "  ```"),
      "examples/a.ts": 'const n: number = ""'
    })
    expect(status).toBe(1)
    const places = problems.map((line) => line.replace(/: error .*/, ""))
    expect(places.sort()).toEqual(["README.md:10:7", "docs/a.md:4:3", "examples/a.ts:1:7"])
  })

  it("compiles each example in a doc comment by itself, and reports errors at the line of the source", () => {
    const { status, problems } = check("docs", {
      "README.md": first,
      "src/a.ts": page(
        "/** @example const found = yield* [1] */",
        "export const a = 1",
        "/**",
        " * Prose is no code.",
        " * @example",
        " * ```ts",
        " * const found = 1",
        " * found.trim()",
        " * ```",
        " * @see Nor is another tag.",
        " * @example { total: Math.abs(1) }",
        " */",
        "export const b = 2"
      )
    })
    expect(status).toBe(1)
    expect(problems.map((line) => line.replace(/: error .*/, "")).sort()).toEqual(["src/a.ts:11:15", "src/a.ts:8:10"])
  })

  it("fails when it finds nothing to check", () => {
    const files = { "README.md": "# Title", "examples/a.ts": "" }
    expect(check("docs", files)).toEqual({ status: 1, problems: ["No page has a ts block"] })
  })
})

describe("the tutorial check", () => {
  const block = (language: string, ...lines: Array<string>) => [`\`\`\`${language}`, ...lines, "```"].join("\n")
  const problemOf = (...blocks: Array<string>) => follow(blocks.join("\n"), { folder: folderWith() })
  const printing = block("sh", "echo 'id 42 (new)'", "echo done >&2")

  it("writes each file in the folder that the commands went to, and accepts what the page shows", () => {
    const problem = problemOf(
      block("sh", "mkdir app && cd app"),
      block("ts", "// a.ts", "one", "two", "last"),
      block("sh", "cat ../app/a.ts", "false   # fails"),
      block("text", "// ….ts", "…", "last"),
      printing,
      block("text", "id … (new)", "", "  done")
    )
    expect(problem).toBeUndefined()
  })

  it.each([
    ["another value", ["id 43 (new)", "done"]],
    ["a line too few", ["id 42 (new)"]],
    ["a line too many", ["id 42 (new)", "done", "again"]],
    ["a dot in place of a character", ["id 4. (new)", "done"]],
    ["nothing", []]
  ])("reports output that shows %s", (_, shown) => {
    expect(problemOf(printing, block("text", ...shown))).toBe(
      "6: the commands printed something else:\nid 42 (new)\ndone\n"
    )
  })

  it("reports a command that fails, or that should have", () => {
    expect(problemOf(block("sh", "true", "echo no && false"))).toBe("3: the command failed:\nno\n")
    expect(problemOf(block("sh", "true # fails"))).toBe("2: the command succeeded:\n")
  })

  it("passes over no block, and no page without output", () => {
    expect(problemOf(block("ts", "const a = 1"))).toBe("2: the block does not begin with the name of its file")
    expect(problemOf(block("bash", "false"))).toMatch(/^1: the block is no file/)
    expect(problemOf(printing)).toBe("1: the page shows nothing that a command prints")
  })
})

describe("the doc-comment check", () => {
  it("names each export, option and overload that has no description, and nothing private", () => {
    const folder = folderWith({
      "index.d.ts": '/** Described. */\nexport * as A from "./a.js"\nexport { bare } from "./a.js"',
      "a.d.ts": `
        interface Options {
          /** Described. */
          readonly limit: number
          readonly skip: number
          readonly _tag: "Options"
        }
        interface Unused { readonly secret: string }
        export declare const bare: 1
        /** @example onlyExample */
        export declare const onlyExample: 1
        /** Described. */
        export interface Reads {
          /** Described. */
          find(): void
          find(options: Options): void
        }
        export {}`
    })
    const names = undocumented([resolve(folder, "index.d.ts")]).map((problem) => /: (\S+) is public/.exec(problem)?.[1])
    expect(names.sort()).toEqual(["A.Reads.find", "A.bare", "A.onlyExample", "Options.skip", "bare"])
  })
})

describe("the lockfile check", () => {
  it("names the package that has a download address", () => {
    const packages = { "node_modules/a": {}, "node_modules/b": { resolved: "https://registry.invalid/b.tgz" } }
    expect(check("lockfile", { "package-lock.json": JSON.stringify({ packages }) })).toEqual({
      status: 1,
      problems: ["package-lock.json: node_modules/b has a download address"]
    })
  })
})
