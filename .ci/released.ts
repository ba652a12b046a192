// Compiles what users of each release in .ci/released may have against the built package: their source, the declarations
// that they emitted, and the manifest of all that those can name. With --freeze <release>, writes the last two first.
import { spawnSync } from "node:child_process"
import { cpSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join, resolve } from "node:path"
import { parseArgs } from "node:util"
import { report } from "./report.ts"

const RELEASED = ".ci/released"
const ALLOWED = join(RELEASED, "allowed.txt")

const { freeze } = parseArgs({ options: { freeze: { type: "string" } } }).values
const { name, exports } = JSON.parse(readFileSync("package.json", "utf8")) as {
  name: string
  exports: Record<string, { types?: string }>
}
const releases = readdirSync(RELEASED, { withFileTypes: true })
  .filter((entry) => entry.isDirectory())
  .map((entry) => entry.name)
if (freeze !== undefined) {
  if (!existsSync(join(RELEASED, freeze, "consumer"))) throw new Error(`${join(RELEASED, freeze)} has no consumer`)
  if (existsSync(join(RELEASED, freeze, "declarations"))) throw new Error(`${freeze} is frozen already`)
}

const common = { target: "ES2023", lib: ["ESNext", "DOM"], module: "NodeNext", types: ["node"], strict: true }
// Two programs, since the files that the frozen declarations load would sway which paths the compiler emits.
const projects = {
  consumers: {
    include: ["released/*/consumer"],
    compilerOptions: {
      ...common,
      skipLibCheck: true,
      declaration: true,
      emitDeclarationOnly: true,
      rootDir: "released",
      outDir: "emitted"
    }
  },
  frozen: {
    include: ["released/**/*.d.ts"],
    // Skipping would hide every error in a .d.ts file, and turn what it fails to import into `any`.
    compilerOptions: { ...common, skipLibCheck: false, noEmit: true }
  }
}

const app = mkdtempSync(join(tmpdir(), "released-"))

/** The package is copied, not linked, so that the compiler can reach its files through `exports` alone. */
const install = (): void => {
  for (const part of ["package.json", "dist"]) cpSync(part, join(app, "node_modules", name, part), { recursive: true })
  for (const peer of ["effect", "mongodb", "@types"]) {
    symlinkSync(resolve("node_modules", peer), join(app, "node_modules", peer))
  }
  cpSync(RELEASED, join(app, "released"), { recursive: true })
  writeFileSync(join(app, "package.json"), JSON.stringify({ private: true, type: "module" }))
}

const compile = (project: keyof typeof projects): ReadonlyArray<string> => {
  writeFileSync(join(app, "tsconfig.json"), JSON.stringify(projects[project]))
  const tsc = resolve("node_modules/typescript/bin/tsc")
  const { status, stdout, stderr } = spawnSync(process.execPath, [tsc], { cwd: app, encoding: "utf8" })
  return status === 0 ? [] : [`${stdout}${stderr}`.replace(/^released\//gm, `${RELEASED}/`)]
}

/** The compiler emits the first entry that leads to a file, so one after the wildcard would give that file a second path. */
const misplacedEntries = (): ReadonlyArray<string> => {
  const entries = Object.keys(exports).filter((entry) => entry.startsWith("./types/"))
  return entries.slice(entries.indexOf("./types/*") + 1).map((entry) => `In exports, put ${entry} before ./types/*`)
}

const emitted = (release: string): string => join(app, "emitted", release, "consumer")

const unlistedPaths = (): ReadonlyArray<string> => {
  const allowed = new Set(readFileSync(ALLOWED, "utf8").split("\n"))
  const specifier = new RegExp(`(?<="${name}/)types/[^"]+`, "g")
  const named = releases
    .flatMap((release) => readdirSync(emitted(release)).map((file) => join(emitted(release), file)))
    .flatMap((file) => readFileSync(file, "utf8").match(specifier) ?? [])
  return [...new Set(named)]
    .filter((path) => !allowed.has(path))
    .map((path) => `Users' declarations would now name ${name}/${path}. If it can stay for good, add it to ${ALLOWED}`)
}

const write = async (release: string): Promise<void> => {
  const { manifestOf } = await import("./manifest.ts")
  const entryPoints = Object.entries(exports).flatMap(([entry, { types }]) =>
    types && !entry.startsWith("./types/") ? [resolve(types)] : []
  )
  writeFileSync(join(RELEASED, release, "manifest.d.ts"), manifestOf(name, entryPoints))
  cpSync(emitted(release), join(RELEASED, release, "declarations"), { recursive: true })
  cpSync(RELEASED, join(app, "released"), { recursive: true })
}

const check = async (): Promise<ReadonlyArray<string>> => {
  install()
  const inSource = compile("consumers")
  if (inSource.length === 0 && freeze !== undefined) await write(freeze)
  const errors = [...inSource, ...compile("frozen")]
  if (errors.length > 0)
    return [...errors, 'A release\'s users would break. See "Released declarations" in CONTRIBUTING.md']
  const unfrozen = releases.flatMap((release) =>
    ["declarations", "manifest.d.ts"].map((part) => join(RELEASED, release, part)).filter((path) => !existsSync(path))
  )
  return [...unfrozen.map((path) => `${path} is missing`), ...misplacedEntries(), ...unlistedPaths()]
}

try {
  report(await check(), `Users of ${releases.join(", ")} still compile, and name only the allowed files`)
} finally {
  rmSync(app, { recursive: true, force: true })
}
