// Compiles against the built package as a new project does: with the settings of `tsc --init`, which emit declarations
// and leave out Node's types. Beside test/types/fresh, it exports every public value again under a name of its own.
import { spawnSync } from "node:child_process"
import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join, resolve } from "node:path"
import { pathToFileURL } from "node:url"
import { report } from "./report.ts"

const manifest = JSON.parse(readFileSync("package.json", "utf8"))
const entryPoints = Object.entries(manifest.exports as Record<string, { default?: string }>)

const lines: Array<string> = []
for (const [path, { default: file }] of entryPoints) {
  if (file === undefined) continue
  const exported: Record<string, object> = await import(pathToFileURL(resolve(file)).href)
  lines.push(`import { ${Object.keys(exported).join(", ")} } from "${manifest.name}${path.slice(1)}"`)
  for (const [name, value] of Object.entries(exported)) {
    const members = typeof value === "function" ? [name] : Object.keys(value).map((key) => `${name}.${key}`)
    lines.push(...members.map((member) => `export const my${member.replace(".", "_")} = ${member}`))
  }
}

const project = mkdtempSync(join(tmpdir(), "fresh-project-"))
const tsc = (...args: ReadonlyArray<string>) =>
  spawnSync(process.execPath, [resolve("node_modules/typescript/bin/tsc"), ...args], { cwd: project, encoding: "utf8" })

let problems: Array<string>
try {
  // A copy, since the compiler would name the files of a linked package by their paths, and not through its exports.
  for (const part of ["package.json", "dist"])
    cpSync(part, join(project, "node_modules", manifest.name, part), { recursive: true })
  for (const peer of ["effect", "mongodb"])
    symlinkSync(resolve("node_modules", peer), join(project, "node_modules", peer))
  cpSync("test/types/fresh", project, { recursive: true })
  writeFileSync(join(project, "package.json"), JSON.stringify({ type: "module" }))
  writeFileSync(join(project, "everyExport.ts"), lines.join("\n"))
  problems = [tsc("--init"), tsc()].flatMap(({ status, stdout, stderr }) => (status === 0 ? [] : [stdout + stderr]))
} finally {
  rmSync(project, { recursive: true, force: true })
}
report(problems, "A new project compiles, with declarations and without Node's types")
