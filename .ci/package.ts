// Installs the package as a user does, from a tarball and from the last commit, and runs the README's first example
// and the command.
import { execFileSync } from "node:child_process"
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { delimiter, join, resolve } from "node:path"
import { pathToFileURL } from "node:url"
import { blocks } from "./markdown.ts"
import { packedTarball } from "./support/userProject.ts"
import { withoutDownloadLog } from "./support/walkthrough.ts"

const manifest = JSON.parse(readFileSync("package.json", "utf8"))
const oldestNode = manifest.engines.node.replace(">=", "")
const tsc = resolve("node_modules/typescript/bin/tsc")
const companions = Object.keys(manifest.peerDependencies).map((name) => `${name}@${manifest.devDependencies[name]}`)
const entryPoints = Object.keys(manifest.exports)
  .filter((path) => !path.endsWith(".json") && !path.startsWith("./types/"))
  .map((path) => manifest.name + path.slice(1))
const readme = blocks(readFileSync("README.md", "utf8"))
const example = readme.find(({ language }) => language === "ts")
const promised = readme.find(({ language }) => language === "text")?.lines.join("\n")
if (!example || !promised) throw new Error("README.md needs a ts block, and a text block with what it prints")

const scratch = mkdtempSync(join(tmpdir(), "packed-install-"))
// A user has none of this checkout's tools on the PATH.
const PATH = (process.env.PATH ?? "")
  .split(delimiter)
  .filter((folder) => !folder.includes("node_modules"))
  .join(delimiter)

const run = (cwd: string, file: string, args: ReadonlyArray<string>, env?: Record<string, string>): string =>
  execFileSync(file, args, { cwd, env: { ...process.env, PATH, ...env }, encoding: "utf8", timeout: 300_000 })

const folder = (name: string): string => {
  mkdirSync(join(scratch, name))
  return join(scratch, name)
}

const install = (name: string, packages: ReadonlyArray<string>, settings?: object): string => {
  const app = folder(name)
  writeFileSync(join(app, "package.json"), JSON.stringify({ private: true, type: "module", ...settings }))
  run(app, "npm", ["install", "--loglevel=warn", "--no-audit", "--no-fund", "--prefer-offline", ...packages])
  return app
}

// An enum, and imports without an extension or with ".js", are beyond Node's own type stripping.
const modelFiles = {
  "role.ts": 'export enum Role { Admin = "admin", Guest = "guest" }',
  "user.ts": `import { Schema } from "effect"
import * as Effect from "effect/Effect"
import { Bson, Model } from "${manifest.name}"
import { Role } from "./role.js"

export class User extends Schema.Class<User>("User")({
  id: Model.id(Bson.ObjectId),
  name: Schema.String.pipe(Bson.storedAs("full_name")),
  role: Schema.Enum(Role).pipe(Schema.withConstructorDefault(Effect.succeed(Role.Guest)))
}) {}`,
  "models.ts": `import { Model, Where } from "${manifest.name}"
import { User } from "./user"

export const UserModel: Model.Model = Model.make(User, {
  collection: "users",
  indexes: [{ keys: { name: 1 }, where: { name: Where.gt("") } }]
})`,
  "models.cjs": 'module.exports = require("./models.ts")'
}

/** The installed command loads TypeScript models on each Node, in an ESM and in a CommonJS project. */
const tryCommand = (app: string, nodes: ReadonlyArray<string>): void => {
  const bin = join(app, "node_modules/.bin/mongo-repo")
  const version = run(app, bin, ["--version"])
  if (!version.includes(manifest.version)) throw new Error(`The command gave its version as ${version}`)
  for (const [name, text] of Object.entries(modelFiles)) writeFileSync(join(app, name), text)
  for (const [type, models] of [
    ["commonjs", "models.cjs"],
    ["commonjs", "models.ts"],
    ["module", "models.ts"]
  ] as const) {
    writeFileSync(join(app, "package.json"), JSON.stringify({ private: true, type }))
    for (const node of nodes) {
      const tree = run(app, node, [bin, "inspect", "--models", models])
      const lacking = ["name (full_name)", '"admin" | "guest"', "full_name_1"].find((part) => !tree.includes(part))
      if (lacking) throw new Error(`The command did not show ${lacking}:\n${tree}`)
      console.log(`The command loads ${models} in a ${type} project on Node ${run(app, node, ["--version"]).trim()}`)
    }
  }
}

try {
  const runtime = install("runtime", [`node@${oldestNode}.0`], { allowScripts: { node: true } })
  const nodes = [join(runtime, "node_modules/node/bin/node"), process.execPath]
  const sources = { tarball: packedTarball(scratch), git: `git+${pathToFileURL(resolve("."))}` }
  // The cache starts empty, so the first run has to find a binary as it would on a new machine.
  const env = { MONGOMS_DOWNLOAD_DIR: folder("cache"), TMPDIR: folder("tmp") }

  for (const [name, source] of Object.entries(sources)) {
    const app = install(name, [source, ...companions])
    writeFileSync(join(app, "example.ts"), example.lines.join("\n"))
    run(app, process.execPath, [tsc, "--init"])
    run(app, process.execPath, [tsc])
    if (!existsSync(join(app, "node_modules", manifest.name, "AGENTS.md"))) throw new Error("AGENTS.md is not shipped")
    for (const node of nodes) {
      run(app, node, ["--input-type=module", "--eval", entryPoints.map((path) => `import "${path}"`).join("\n")])
      const output = run(app, node, ["example.js"], env)
      if (withoutDownloadLog(output).trim() !== promised)
        throw new Error(`The example did not print what README.md shows, but:\n${output}`)
      const left = readdirSync(env.TMPDIR)
      if (left.length > 0) throw new Error(`The example left behind ${left.join(", ")}`)
      console.log(`From ${name}, on Node ${run(app, node, ["--version"]).trim()}:\n${output}`)
    }
    if (name === "tarball") tryCommand(app, nodes)
  }
} finally {
  rmSync(scratch, { recursive: true, force: true })
}
