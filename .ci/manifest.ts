// Lists what a user's declarations can name under types/*: each exported type that the public surface leads to, at the
// file that declares it, and each public namespace with its types. The compiler prefers these files even for a type that
// an entry point exports, since it does not look inside `export * as`.
import { createRequire } from "node:module"
import { relative, resolve } from "node:path"

// TypeScript 7 has no stable API, so this borrows the compiler that API Extractor brings.
const ts = createRequire(import.meta.resolve("@microsoft/api-extractor"))("typescript")

interface Node {
  readonly kind: number
  readonly typeParameters?: ReadonlyArray<{ readonly default?: Node }>
  getSourceFile(): { readonly fileName: string }
  forEachChild(visit: (child: Node) => void): void
}

interface Named {
  readonly name: string
  readonly flags: number
  readonly declarations?: ReadonlyArray<Node>
}

const flags = ts.SymbolFlags

/** A type with its fewest and its most arguments, or a value's `typeof`. `never` satisfies any constraint. */
const usesOf = (reference: string, symbol: Named): ReadonlyArray<string> => {
  const uses = symbol.flags & flags.Value ? [`typeof ${reference}`] : []
  if (!(symbol.flags & flags.Type)) return uses
  const parameters = symbol.declarations?.find((node) => node.typeParameters)?.typeParameters ?? []
  const counts = new Set([parameters.filter((parameter) => !parameter.default).length, parameters.length])
  const applied = (count: number) =>
    count === 0 ? reference : `${reference}<${Array(count).fill("never").join(", ")}>`
  return [...[...counts].map(applied), ...uses]
}

/** The text of a declaration file that compiles only while each of those names is at its path in the built package. */
export const manifestOf = (packageName: string, entryPoints: ReadonlyArray<string>): string => {
  const program = ts.createProgram(entryPoints, { module: ts.ModuleKind.NodeNext, types: [] })
  const checker = program.getTypeChecker()
  const files = new Map<string, Map<string, Named>>()
  const seen = new Set<Named>()

  const target = (symbol: Named): Named => (symbol.flags & flags.Alias ? checker.getAliasedSymbol(symbol) : symbol)
  const pathOf = (node: Node): string =>
    relative(resolve("dist"), node.getSourceFile().fileName).replace(/\.d\.ts$/, "")
  const exportsOf = (file: unknown): ReadonlyArray<Named> =>
    checker.getExportsOfModule(checker.getSymbolAtLocation(file))
  const namesIn = (path: string): Map<string, Named> => {
    const names = files.get(path) ?? new Map()
    files.set(path, names)
    return names
  }

  const visit = (node: Node): void => {
    const symbol = ts.isIdentifier(node) ? checker.getSymbolAtLocation(node) : undefined
    // In `Rows.Shape`, only `Shape` is reached, and not all of `Rows`.
    if (symbol && !(target(symbol).flags & flags.ValueModule)) follow(target(symbol))
    node.forEachChild(visit)
  }

  const follow = (symbol: Named): void => {
    if (seen.has(symbol)) return
    seen.add(symbol)
    for (const node of symbol.declarations ?? []) {
      if (pathOf(node).startsWith("..")) continue
      // The type of any other constant is written out in place.
      const nameable =
        symbol.flags & (flags.Type | flags.Function) ||
        checker.getTypeOfSymbol(symbol).flags & ts.TypeFlags.UniqueESSymbol
      const exported = nameable && exportsOf(node.getSourceFile()).find((other) => target(other) === symbol)
      if (exported) namesIn(pathOf(node)).set(exported.name, symbol)
      node.forEachChild(visit)
    }
  }

  for (const symbol of entryPoints.flatMap((file) => exportsOf(program.getSourceFile(file))).map(target)) {
    const namespace = symbol.declarations?.find(ts.isSourceFile)
    if (!namespace) {
      follow(symbol)
      continue
    }
    const names = namesIn(pathOf(namespace))
    for (const member of exportsOf(namespace)) {
      if (target(member).flags & flags.Type) names.set(member.name, target(member))
      follow(target(member))
    }
  }

  const sections = [...files.keys()].sort().map((path) => {
    const alias = path.replaceAll("/", "_")
    const names = [...namesIn(path)].sort(([a], [b]) => (a < b ? -1 : 1))
    const uses = names.flatMap(([name, symbol]) => usesOf(`${alias}.${name}`, symbol))
    const lines = (uses.length === 0 ? [`typeof ${alias}`] : uses).join(",\n  ")
    return `import type * as ${alias} from "${packageName}/types/${path}"\nexport type In_${alias} = [\n  ${lines}\n]\n`
  })
  return ["// Generated when this release was frozen. Do not edit.\n", ...sections].join("\n")
}
