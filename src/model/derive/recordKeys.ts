import { SchemaAST, SchemaParser } from "effect"
import { builtInName, filtersOf, schemaOf } from "../codec/checks.ts"
import type { Runner } from "../codec/syncRunner.ts"
import type { Rest } from "../plan/nodes.ts"
import { isRefusal, type Refusal, refuse, whenAccepted } from "../refusal.ts"
import { normaliser, split } from "./transformations.ts"

type KeyKind = "string" | "number" | "bigint"

const kindOf = (ast: SchemaAST.AST): KeyKind | undefined => {
  if (ast._tag === "String" || ast._tag === "TemplateLiteral") return "string"
  if (ast._tag === "Number") return "number"
  if (ast._tag === "BigInt") return "bigint"
  const kinds = new Set(
    ast._tag === "Union"
      ? ast.types.map(kindOf)
      : (ast._tag === "Literal" ? [ast.literal] : ast._tag === "Enum" ? ast.enums.map(([, value]) => value) : []).map(
          (value) => (typeof value === "boolean" ? undefined : (typeof value as KeyKind))
        )
  )
  return kinds.size === 1 ? [...kinds][0] : undefined
}

/** Whether the keys of a map can be the keys of a document: they are strings or integers. */
export const isTextKey = (key: SchemaAST.AST): boolean =>
  [SchemaAST.toType(key), SchemaAST.toEncoded(key)].every((side) =>
    side._tag === "Number"
      ? filtersOf(side.checks).some((check) => builtInName(check) === "isInt")
      : kindOf(side) !== undefined
  )

/** Only the one spelling that `String` gives is a number's key, so two keys never mean one entry. */
const parser = (ast: SchemaAST.AST): ((text: string) => unknown) => {
  const kind = kindOf(ast)
  if (kind === "number") return (text) => (String(Number(text)) === text ? Number(text) : text)
  return kind === "bigint" ? (text) => (/^(0|-?[1-9]\d*)$/.test(text) ? BigInt(text) : text) : (text) => text
}

/** The program key that a key's text stands for. */
export const keyParser = (key: SchemaAST.AST): ((text: string) => unknown) => parser(SchemaAST.toType(key))

/** How the keys of a record or a map go to and from the keys of a document. */
export const keyCodec = (key: SchemaAST.AST): Pick<Rest, "readKey" | "writeKey"> => {
  if (key._tag === "String" && !key.encoding && !key.checks)
    return { readKey: (text) => text, writeKey: (text) => text }
  const convert =
    (
      parse: (text: string) => unknown,
      through: ReturnType<typeof SchemaParser.decodeUnknownEffect<ReturnType<typeof schemaOf>>>
    ) =>
    (text: string, run: Runner): string | Refusal => {
      const result = run.evaluate(through(parse(text)))
      return isRefusal(result) ? refuse(`The key is not allowed: ${result.issues[0]?.message}`) : String(result)
    }
  const encode = convert(keyParser(key), SchemaParser.encodeUnknownEffect(schemaOf(key)))
  const normalise = key.encoding && normaliser(split(key, key.encoding))
  return {
    readKey: convert(parser(SchemaAST.toEncoded(key)), SchemaParser.decodeUnknownEffect(schemaOf(key))),
    writeKey: normalise ? (text, run) => whenAccepted(encode(text, run), normalise) : encode
  }
}
