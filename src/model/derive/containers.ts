import { Redacted, Schema, SchemaAST, SchemaTransformation } from "effect"
import { type Doc, put } from "../bson/values.ts"
import { isMap } from "../builtins.ts"
import { builtInName, explain, revise, schemaOf, typeGuard, verify } from "../codec/checks.ts"
import { annotate, ownMarks, type PairLayout } from "../plan/annotations.ts"
import type { Converted, Node } from "../plan/nodes.ts"
import { type Accepted, gather, isRefusal, type Refusal, refuse, type Walked } from "../refusal.ts"
import { isTextKey, keyParser } from "./recordKeys.ts"
import { conversion } from "./transformations.ts"

type Build = (ast: SchemaAST.AST) => Node
type Pair = readonly [unknown, unknown]
type LinkAnnotation = (parameters: ReadonlyArray<Schema.Top>) => SchemaAST.Link | undefined

const wrap = (
  ast: SchemaAST.AST,
  inner: Node,
  parts: Pick<Converted, "decode" | "encode" | "transparent">
): Converted => ({
  kind: "converted",
  ast,
  checks: ast.checks,
  inner,
  recovers: false,
  shape: undefined,
  ...parts
})

const toRecord = (pairs: ReadonlyArray<Pair>, parse: (text: string) => unknown): Doc | Refusal => {
  const record: Doc = {}
  let refusal: Refusal | undefined
  pairs.forEach(([key, value], index) => {
    const text = String(key)
    if (parse(text) !== key) refusal = gather(refusal, refuse("The key has the wrong type"), index)
    else if (Object.hasOwn(record, text)) refusal = gather(refusal, refuse("A document cannot hold a key twice"), text)
    else if (value === undefined)
      refusal = gather(refusal, refuse("BSON has no undefined. Use null, or leave the key out"), text)
    put(record, text, value)
  })
  return refusal ?? record
}

/** The node for a list of `[key, value]` pairs in one of the three layouts. */
export const pairs = (ast: SchemaAST.Arrays, layout: PairLayout, build: Build): Node => {
  const pair = ast.rest[0]
  const [key, value, extra] = pair?._tag === "Arrays" ? pair.elements : []
  if (!key || !value || extra || ast.elements.length > 0)
    throw new Error("Bson.pairs takes a map, or an array of [key, value] tuples")
  const shallow = revise(ast, { rest: [Schema.Tuple([Schema.Unknown, Schema.Unknown]).ast], checks: undefined })
  const isPairs = typeGuard(shallow)
  const as = (
    inner: Schema.Top,
    decode: (inner: never) => Accepted,
    encode: (value: ReadonlyArray<Pair>) => Walked
  ): Node =>
    wrap(ast, build(inner.ast), {
      transparent: layout === "document",
      decode: (stored, run) => verify({ ast, checks: ast.checks }, decode(stored as never), run),
      encode: (given, run) => {
        const checked = isPairs(given)
          ? verify({ ast, checks: ast.checks }, given as Accepted, run)
          : explain(shallow, given, run)
        return isRefusal(checked) ? checked : encode(given as ReadonlyArray<Pair>)
      }
    })
  if (layout === "arrays") return build(revise(ast, { context: undefined }))
  if (layout === "documents") {
    return as(
      Schema.Array(Schema.Struct({ k: schemaOf(key), v: schemaOf(value) })),
      (entries: ReadonlyArray<Doc>) => entries.map(({ k, v }) => [k, v]),
      (entries) => entries.map(([k, v]) => ({ k, v }))
    )
  }
  if (!isTextKey(key))
    throw new Error('Only strings and integers can be the keys of a document: use Bson.pairs("documents")')
  const parse = keyParser(key)
  // Made by hand, since Schema.Record takes no bigint keys.
  const record = revise(Schema.Record(Schema.String, schemaOf(value)).ast, {
    indexSignatures: [{ parameter: key, type: value } as SchemaAST.IndexSignature]
  })
  return as(
    schemaOf(record),
    (entries: Doc) => Object.keys(entries).map((text) => [parse(text), entries[text]]),
    (entries) => toRecord(entries, parse)
  )
}

const holdsMap = (ast: SchemaAST.Declaration): boolean =>
  builtInName(ast) === "ReadonlyMap" || builtInName(ast) === "HashMap"

const linkOf = (ast: SchemaAST.Declaration): SchemaAST.Link | undefined => {
  const parameters = ast.typeParameters.map((parameter, at) =>
    at === 0 && holdsMap(ast) ? annotate(schemaOf(parameter), { uncollated: true }) : schemaOf(parameter)
  )
  if (builtInName(ast) === "Redacted") {
    // The JSON codec of `Redacted` may refuse to encode, but here the value has to be stored.
    const label = (ast.annotations?.representation as { payload?: { label?: string } | null } | undefined)?.payload
      ?.label
    const decode = (value: unknown): Redacted.Redacted<unknown> => Redacted.make(value, { label })
    return new SchemaAST.Link(
      ast.typeParameters[0] as SchemaAST.AST,
      SchemaTransformation.transform({ decode, encode: Redacted.value })
    )
  }
  return ((ast.annotations?.toCodecJson ?? ast.annotations?.toCodec) as LinkAnnotation | undefined)?.(parameters)
}

const refuseRepeats =
  (decode: Converted["decode"]): Converted["decode"] =>
  (entries, run) => {
    const map = decode(entries, run)
    if (isRefusal(map)) return map
    const size = isMap(map) ? map.size : Array.from(map as Iterable<Pair>).length
    return size < (entries as ReadonlyArray<Pair>).length
      ? refuse("A key is stored twice, which a map cannot hold. Read it as a list of pairs")
      : map
  }

/** The node, with the order of its stored array marked as meaningless. */
const unordered = (node: Node): Node =>
  node.kind === "list"
    ? { ...node, unordered: true }
    : node.kind === "converted" && !node.transparent
      ? { ...node, inner: unordered(node.inner) }
      : node

/** The node for a declaration that holds other values (a map, a set, an Option), which keep their own stored forms. */
export const container = (ast: SchemaAST.Declaration, build: Build): Node | undefined => {
  const link = linkOf(ast)
  if (link === undefined) return undefined
  const name = builtInName(ast) ?? ""
  const self = revise(ast, { typeParameters: ast.typeParameters.map(() => Schema.Unknown.ast), context: undefined })
  const { decode, encode } = conversion({ ast, self, from: link.to, transformation: link.transformation })
  if (holdsMap(ast) && link.to._tag === "Arrays") {
    const layout = ownMarks(ast).pairs ?? (isTextKey(ast.typeParameters[0] as SchemaAST.AST) ? "document" : "documents")
    return wrap(ast, unordered(pairs(link.to, layout, build)), {
      decode: refuseRepeats(decode),
      encode,
      transparent: layout === "document"
    })
  }
  const inner = build(link.to)
  const holdsSet = name === "ReadonlySet" || name === "HashSet"
  return wrap(ast, holdsSet ? unordered(inner) : inner, {
    decode,
    encode,
    transparent: holdsSet || name === "Chunk" || name === "Redacted"
  })
}
