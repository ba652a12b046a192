// Installs the package as a user does, from a tarball and from the last commit, and runs the README's first example.
import { execFileSync } from "node:child_process"
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { delimiter, join, resolve } from "node:path"
import { pathToFileURL } from "node:url"
import { samples } from "./markdown.ts"

const manifest = JSON.parse(readFileSync("package.json", "utf8"))
const oldestNode = manifest.engines.node.replace(">=", "")
const tsc = resolve("node_modules/typescript/bin/tsc")
const companions = [...Object.keys(manifest.peerDependencies), "@types/node"].map(
  (name) => `${name}@${manifest.devDependencies[name]}`
)
const entryPoints = Object.keys(manifest.exports)
  .filter((path) => !path.endsWith(".json"))
  .map((path) => manifest.name + path.slice(1))
const [example] = samples(readFileSync("README.md", "utf8"))
if (!example) throw new Error("README.md has no ts block")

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

try {
  const runtime = install("runtime", [`node@${oldestNode}.0`], { allowScripts: { node: true } })
  const nodes = [join(runtime, "node_modules/node/bin/node"), process.execPath]
  const packed = folder("packed")
  run(".", "npm", ["pack", "--loglevel=warn", "--pack-destination", packed])
  const sources = { tarball: join(packed, ...readdirSync(packed)), git: `git+${pathToFileURL(resolve("."))}` }
  // The cache starts empty, so the first run has to find a binary as it would on a new machine.
  const env = { MONGOMS_DOWNLOAD_DIR: folder("cache"), TMPDIR: folder("tmp") }

  for (const [name, source] of Object.entries(sources)) {
    const app = install(name, [source, ...companions])
    writeFileSync(join(app, "example.ts"), example.lines.join("\n"))
    const flags = ["--strict", "--skipLibCheck", "--module", "nodenext", "--target", "es2022", "--types", "node"]
    run(app, process.execPath, [tsc, ...flags, "example.ts"])
    for (const node of nodes) {
      run(app, node, ["--input-type=module", "--eval", entryPoints.map((path) => `import "${path}"`).join("\n")])
      const output = run(app, node, ["example.js"], env)
      if (output.trim() === "") throw new Error("The example printed nothing")
      const left = readdirSync(env.TMPDIR)
      if (left.length > 0) throw new Error(`The example left behind ${left.join(", ")}`)
      console.log(`From ${name}, on Node ${run(app, node, ["--version"]).trim()}:\n${output}`)
    }
  }
} finally {
  rmSync(scratch, { recursive: true, force: true })
}
