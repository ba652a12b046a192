// Holds src/ of the project in the working folder to its layering. Type-only and dynamic imports count too.
import { readdirSync, readFileSync } from "node:fs"
import { posix, sep } from "node:path"
import { Predicate } from "effect"
import { parseAst } from "vitest/node"
import { report } from "./report.ts"

/** Each may import those before it. */
const CORE = ["Errors.ts", "model", "query", "database", "repository", "migration", "index.ts"]
/** Each may import the core, and the entry points listed for it. */
const ENTRY_POINTS: Record<string, ReadonlyArray<string>> = {
  embedded: [],
  persistence: [],
  rest: [],
  cli: [],
  testing: ["embedded"]
}
/** Modules that one entry point alone may load. */
const CONFINED: Record<string, string> = {
  "effect/cli": "cli",
  "effect/http-api": "rest",
  "effect/persistence": "persistence",
  "effect/reactivity": "persistence",
  "mongodb-memory-server-core": "embedded"
}

const manifest = JSON.parse(readFileSync("package.json", "utf8"))
const declared = Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies })

const IMPORTING = /^(Import(Declaration|Expression)|Export(All|Named)Declaration|TSImportType)$/

/** What a syntax tree imports; `undefined` stands for a name that is computed at run time. */
const specifiers = (node: unknown): Array<string | undefined> => {
  if (Array.isArray(node)) return node.flatMap(specifiers)
  if (!Predicate.isObject(node)) return []
  const { type, source } = node
  if (!IMPORTING.test(String(type)) || !Predicate.isObject(source)) return Object.values(node).flatMap(specifiers)
  return [Predicate.isString(source.value) ? source.value : undefined]
}

const partOf = (file: string): string => file.replace(/\/.*/, "")
const isWithin = (specifier: string, name: string): boolean => specifier === name || specifier.startsWith(`${name}/`)

const mayImport = (from: string, to: string): boolean => {
  const siblings = ENTRY_POINTS[from]
  const below = siblings ? [...CORE, ...siblings] : CORE.slice(0, CORE.indexOf(from))
  return from === to || below.includes(to)
}

const files = readdirSync("src", { recursive: true, encoding: "utf8" })
  .filter((file) => file.endsWith(".ts"))
  .map((file) => file.replaceAll(sep, "/"))
  .sort()
const graph = new Map<string, Array<string>>(files.map((file) => [file, []]))
const problems: Array<string> = files.length > 0 ? [] : ["src holds no module"]

for (const [file, edges] of graph) {
  const part = partOf(file)
  const complain = (what: string) => problems.push(`src/${file}: ${what}`)
  if (!CORE.includes(part) && !(part in ENTRY_POINTS)) complain(`${part} has no place in the layering`)
  for (const specifier of specifiers(parseAst(readFileSync(`src/${file}`, "utf8"), { lang: "ts" }))) {
    if (specifier === undefined) complain("imports a computed name, which cannot be checked")
    else if (specifier.startsWith(".")) {
      const target = posix.join(posix.dirname(file), specifier)
      if (!graph.has(target)) complain(`${specifier} is not a module in src`)
      else if (!mayImport(part, partOf(target))) complain(`${part} may not import ${partOf(target)} (${specifier})`)
      else edges.push(target)
    } else {
      const home = Object.entries(CONFINED).find(([name]) => isWithin(specifier, name))?.[1]
      if (home !== undefined && home !== part) complain(`${specifier} belongs in ${home} only`)
      if (!specifier.startsWith("node:") && !declared.some((name) => isWithin(specifier, name))) {
        complain(`${specifier} is not a dependency of the package`)
      }
    }
  }
}

const finished = new Set<string>()
const visit = (file: string, trail: ReadonlyArray<string>): void => {
  if (trail.includes(file)) problems.push(`cycle: ${[...trail.slice(trail.indexOf(file)), file].join(" -> ")}`)
  else if (!finished.has(file)) {
    for (const next of new Set(graph.get(file))) visit(next, [...trail, file])
    finished.add(file)
  }
}
for (const file of files) visit(file, [])

report(problems, `${files.length} modules keep to the layering, with no cycle`)
