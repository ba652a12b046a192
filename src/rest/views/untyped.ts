// Untyped data in a response. It can hold dates, ObjectIds and other values that JSON lacks, which are shown as text.

import { Schema, SchemaAST, SchemaGetter } from "effect"
import { isPlain } from "../../model/bson/values.ts"
import { isBytes } from "../../model/builtins.ts"
import { revise } from "../../model/codec/checks.ts"
import { memoize } from "../../model/memoize.ts"
import { mapChildren } from "./mapChildren.ts"
import { holdsUntyped, isUntyped } from "./shapes.ts"

type AST = SchemaAST.AST

const toPlainJson = (value: unknown): unknown => {
  if (typeof value === "bigint") return String(value)
  if (isBytes(value)) return Schema.encodeSync(Schema.Uint8ArrayFromBase64)(value)
  if (Array.isArray(value)) return value.map(toPlainJson)
  if (isPlain(value)) return Object.fromEntries(Object.entries(value).map(([key, entry]) => [key, toPlainJson(entry)]))
  return JSON.parse(JSON.stringify(value, (_, entry) => (typeof entry === "bigint" ? String(entry) : entry)) ?? "null")
}

export const AnyAsJson: Schema.Top = Schema.Json.pipe(
  Schema.decodeTo(Schema.Unknown, {
    decode: SchemaGetter.passthrough({ strict: false }),
    encode: SchemaGetter.transform((value) => toPlainJson(value) as Schema.Json)
  })
)

/** The schema with `AnyAsJson` for the untyped data that it encodes to, as `OptionFromNullOr(Schema.Unknown)` does. */
export const withAnyAsJson: (ast: AST) => AST = memoize((ast: AST) => {
  if (isUntyped(ast)) return (SchemaAST.isOptional(ast) ? Schema.optionalKey(AnyAsJson) : AnyAsJson).ast
  if (!holdsUntyped(ast)) return ast
  const last = ast.encoding?.at(-1)
  if (!ast.encoding || !last) return mapChildren(ast, withAnyAsJson)
  const link = new SchemaAST.Link(withAnyAsJson(last.to), last.transformation)
  const [first = link, ...others] = ast.encoding.with(-1, link)
  return revise(ast, { encoding: [first, ...others] })
})
