// Finds what a user can hover over in the built declarations and that has no doc comment: each export of an entry point
// or of a namespace in it, and each method, option and field of the types that those name.
import { createRequire } from "node:module"
import { relative, resolve } from "node:path"
import type TS from "../node_modules/@microsoft/api-extractor/node_modules/typescript/lib/typescript.js"

// TypeScript 7 has no stable API, so this borrows the compiler that API Extractor brings.
const ts: typeof TS = createRequire(import.meta.resolve("@microsoft/api-extractor"))("typescript")

/** Types whose members only carry information to the compiler, so that no program reads or writes them. */
const PLUMBING: ReadonlySet<string> = new Set(
  `AddingAll AnySpec Defined Either Entry FieldsRead Like ListOf Marked OrNull Plain Readable Recorded Served Shape
  Target Term`.split(/\s+/)
)

const isMember = (node: TS.Node): node is TS.PropertySignature | TS.MethodSignature =>
  ts.isPropertySignature(node) || ts.isMethodSignature(node)

/** Tags, brands and symbol keys need no comment. Nor does `& { model: T }`, which only infers a repository's model. */
const isExempt = (member: TS.PropertySignature | TS.MethodSignature): boolean =>
  ts.isComputedPropertyName(member.name) ||
  /^(_tag$|"~)/.test(member.name.getText()) ||
  member.getText() === "readonly model: T;"

/** Whether the comment has a description. One with only an `@example` does not count. */
const isDescribed = (node: TS.Node): boolean =>
  ts.getJSDocCommentsAndTags(node).some((doc) => ts.isJSDoc(doc) && ts.getTextOfJSDocComment(doc.comment)?.trim())

/** One problem for each public name without a doc comment. `entries` are the `.d.ts` files of the entry points. */
export const undocumented = (entries: ReadonlyArray<string>): ReadonlyArray<string> => {
  const roots = entries.map((entry) => resolve(entry))
  const options = { module: ts.ModuleKind.NodeNext, noLib: true, types: [] }
  const host = ts.createCompilerHost(options)
  // Only our own declarations are read, which takes a fraction of the time.
  const isOurs = (file: string): boolean => !relative(".", file).includes("node_modules")
  const program = ts.createProgram(roots, options, {
    ...host,
    getSourceFile: (file, ...rest) => (isOurs(file) ? host.getSourceFile(file, ...rest) : undefined)
  })
  const checker = program.getTypeChecker()
  const problems = new Set<string>()
  const seen = new Set<TS.Node>()

  const demand = (node: TS.Node, name: string): void => {
    const source = relative(".", node.getSourceFile().fileName).replace(/^dist(.*)\.d\.ts$/, "src$1.ts")
    if (!isDescribed(node)) problems.add(`${source}: ${name} is public, and has no doc comment`)
  }

  const targetOf = (symbol: TS.Symbol): TS.Symbol =>
    symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol

  const visitType = (node: TS.Node, path: string): void => {
    if (seen.has(node) || ts.isTypeParameterDeclaration(node)) return
    seen.add(node)
    const here = isMember(node) ? `${path}.${node.name.getText()}` : path
    if (isMember(node) && isExempt(node)) return
    // A hover shows the comment of one overload, which is the first while a call is incomplete, so each needs its own.
    if (isMember(node) || ts.isCallSignatureDeclaration(node)) demand(node, here)
    const named = ts.isTypeReferenceNode(node)
      ? node.typeName
      : ts.isExpressionWithTypeArguments(node)
        ? node.expression
        : undefined
    if (named?.getText() === "NoInfer") return
    const symbol = named && checker.getSymbolAtLocation(named)
    if (symbol) {
      const { name, declarations = [] } = targetOf(symbol)
      if (PLUMBING.has(name)) return
      for (const declaration of declarations) visitType(declaration, name)
    }
    // What a conditional type tests for is a pattern, and describes no value.
    if (ts.isConditionalTypeNode(node)) for (const branch of [node.trueType, node.falseType]) visitType(branch, here)
    else ts.forEachChild(node, (child) => visitType(child, here))
  }

  const visitModule = (module: TS.Symbol, prefix: string): void => {
    for (const exported of checker.getExportsOfModule(module)) {
      const name = prefix + exported.name
      const target = targetOf(exported)
      const isNamespace = (target.flags & ts.SymbolFlags.ValueModule) !== 0
      if (isNamespace) {
        for (const declaration of exported.declarations ?? []) demand(declaration.parent, name)
        visitModule(target, `${name}.`)
        continue
      }
      for (const declaration of target.declarations ?? []) {
        demand(declaration, name)
        if (!PLUMBING.has(target.name)) visitType(declaration, name)
      }
    }
  }

  for (const root of roots) {
    const file = program.getSourceFile(root)
    const module = file && checker.getSymbolAtLocation(file)
    if (module) visitModule(module, "")
    else problems.add(`${relative(".", root)} is missing, or exports nothing`)
  }
  return [...problems]
}
