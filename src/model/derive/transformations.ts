// Analyses the transformations of a schema, to derive their nodes in the storage plan.

import { Option, Redacted, Schema, SchemaAST, SchemaGetter, SchemaParser } from "effect"
import { sameForm } from "../bson/forms.ts"
import { builtInName, parseOptions, revise, schemaOf } from "../codec/checks.ts"
import { immediateRunner, type Runner } from "../codec/syncRunner.ts"
import { isBlank, ownMarks } from "../plan/annotations.ts"
import type { Converted } from "../plan/nodes.ts"
import { type Accepted, isRefusal, Refusal, type Walked, whenAccepted } from "../refusal.ts"

/** A transformation, split at its last step: `from` is the side nearer the database, `self` the rest. */
export interface Split {
  readonly ast: SchemaAST.AST
  readonly self: SchemaAST.AST
  readonly from: SchemaAST.AST
  readonly transformation: SchemaAST.Link["transformation"]
}

export const split = (ast: SchemaAST.AST, encoding: SchemaAST.Encoding): Split => {
  const { to: from, transformation } = encoding.at(-1) as SchemaAST.Link
  const [first, ...others] = encoding.slice(0, -1)
  return { ast, self: revise(ast, { encoding: first && [first, ...others] }), from, transformation }
}

const notRefused = Schema.Unknown.check(Schema.makeFilter((value) => !isRefusal(value)))

/** Schema's own decoding and encoding, from and to a value of `from` that the plan has dealt with. */
export const conversion = (
  { self, from, transformation }: Split,
  wraps = false
): Pick<Converted, "decode" | "encode"> => {
  const hole = transformation._tag === "Middleware" ? notRefused : Schema.Unknown
  const link = new SchemaAST.Link((SchemaAST.isOptional(from) ? Schema.optionalKey(hole) : hole).ast, transformation)
  // Only as a field of a struct can a value be absent.
  const box = Schema.Struct({
    value: schemaOf(revise(self, { encoding: self.encoding ? [...self.encoding, link] : [link] }))
  })
  const through =
    (parse: ReturnType<typeof SchemaParser.decodeUnknownEffect<typeof box>>, optional: boolean, strict: boolean) =>
    (value: unknown, run: Runner): Walked => {
      const options = strict ? { ...parseOptions(run), onExcessProperty: "error" as const } : parseOptions(run)
      const result = run.evaluate(parse(value === undefined && optional ? {} : { value }, options))
      return isRefusal(result)
        ? new Refusal(result.issues.map(({ path, message }) => ({ path: path.slice(1), message })))
        : (result.value as Accepted)
    }
  // Schema would fit a wrapped value to the first member of an untagged union, by dropping keys.
  const decode = through(SchemaParser.decodeUnknownEffect(box), SchemaAST.isOptional(from), wraps)
  const encode = through(SchemaParser.encodeUnknownEffect(box), SchemaAST.isOptional(self), true)
  const normalise = normaliser({ ast: self, self, from, transformation })
  return {
    decode,
    encode: normalise
      ? (value, run) => whenAccepted(encode(value, run), (text) => (typeof text === "string" ? normalise(text) : text))
      : encode
  }
}

/**
 * `Schema.Trim` and its kin normalise text when they decode and leave it alone when they encode. Storing the normal
 * form reads back the same, and lets a filter find it.
 */
export const normaliser = ({ self, from, transformation }: Split): ((encoded: string) => string) | undefined => {
  if (transformation._tag === "Middleware" || self._tag !== "String" || from._tag !== "String") return undefined
  const { decode, encode } = transformation
  if (encode._tag !== "Passthrough" || decode._tag !== "Transform") return undefined
  return (encoded) => {
    try {
      const normal = decode.transform(encoded)
      return normal === encoded || decode.transform(normal) === normal ? normal : encoded
    } catch {
      return encoded
    }
  }
}

const partsOf = (ast: SchemaAST.AST): ReadonlyArray<unknown> => {
  switch (ast._tag) {
    case "Objects":
      return [
        ...ast.propertySignatures.flatMap((p) => [p.name, p.type]),
        ...ast.indexSignatures.flatMap((i) => [i.parameter, i.type])
      ]
    case "Arrays":
      return [ast.elements.length, ...ast.elements, ...ast.rest]
    case "Union":
      return ast.types
    case "Declaration":
      return [ast.run, ...ast.typeParameters]
    case "Literal":
      return [ast.literal]
    default:
      return []
  }
}

/** Whether two schemas without transformations have one shape and one stored form. */
const alike = (left: unknown, right: unknown): boolean => {
  if (left === right) return true
  if (!SchemaAST.isAST(left) || !SchemaAST.isAST(right)) return false
  if (
    left._tag !== right._tag ||
    left.encoding ||
    right.encoding ||
    !sameForm(ownMarks(left).form, ownMarks(right).form)
  )
    return false
  const [ours, theirs] = [partsOf(left), partsOf(right)]
  return ours.length === theirs.length && ours.every((part, at) => alike(part, theirs[at]))
}

/** The schema without its null and undefined. */
const present = (ast: SchemaAST.AST): SchemaAST.AST => {
  const [only, ...others] = ast._tag === "Union" && !ast.encoding ? ast.types.filter((member) => !isBlank(member)) : []
  return only && others.length === 0 ? present(only) : ast
}

const looked = (): never => {
  throw new Error("looked")
}

/**
 * An object that throws when inspected. If an opaque getter returns it, that getter passes its input through unchanged.
 */
const sealed = (): object => new Proxy({}, { get: looked, has: looked, ownKeys: looked, getPrototypeOf: looked })

const probe = (
  getter: SchemaGetter.Getter<unknown, unknown, unknown>,
  input: unknown
): Option.Option<unknown> | undefined => {
  try {
    const output = immediateRunner.evaluate(SchemaGetter.run(getter, Option.some(input), {}))
    return isRefusal(output) ? undefined : output
  } catch {
    return undefined
  }
}

const yields = (getter: SchemaGetter.Getter<unknown, unknown, unknown>, input: unknown, expected: unknown): boolean => {
  const output = probe(getter, input)
  return output?._tag === "Some" && output.value === expected
}

/** For a link that only supplies a default, as `Schema.withDecodingDefault` does: whether writes leave the key out. */
export const defaulting = ({ self, from, transformation }: Split): "never" | "always" | undefined => {
  if (transformation._tag === "Middleware" || transformation.decode._tag !== "TransformOptionalEffect") return undefined
  const value = sealed()
  if (!SchemaAST.isOptional(from) || !yields(transformation.decode, value, value)) return undefined
  const encoded = SchemaAST.toEncoded(self)
  const wrapped =
    from._tag === "Union" && from.types.length === 2 && from.types[1]?._tag === "Undefined" ? from.types[0] : from
  if (!alike(from, encoded) && !alike(wrapped, encoded)) return undefined
  if (transformation.encode._tag === "Passthrough") return "never"
  return probe(transformation.encode, value)?._tag === "None" ? "always" : undefined
}

/** Whether the links only supply a default in program form, as `Schema.withDecodingDefaultType` does. */
export const defaultsType = ({ self, from, transformation }: Split): boolean =>
  transformation._tag !== "Middleware" &&
  transformation.decode._tag === "Passthrough" &&
  transformation.encode._tag === "Passthrough" &&
  self.encoding?.length === 1 &&
  defaulting(split(self, self.encoding)) !== undefined &&
  alike(present(SchemaAST.toType(from)), present(SchemaAST.toType(self)))

/** For a link that only renames keys, as `Schema.encodeKeys` does: the new name of each. */
export const renaming = ({ self, from, transformation }: Split): ReadonlyMap<string, string> | undefined => {
  if (transformation._tag === "Middleware" || from._tag !== "Objects" || from.encoding || from.checks) return undefined
  const encoded = SchemaAST.toEncoded(self)
  if (encoded._tag !== "Objects" || encoded.indexSignatures.length + from.indexSignatures.length > 0) return undefined
  if (encoded.propertySignatures.length !== from.propertySignatures.length) return undefined
  const pairs = encoded.propertySignatures.map((ours, at) => ({
    ours,
    theirs: from.propertySignatures[at] as SchemaAST.PropertySignature,
    value: sealed()
  }))
  const outputOf = (
    getter: typeof transformation.decode,
    side: "ours" | "theirs"
  ): Record<PropertyKey, unknown> | undefined =>
    Option.getOrUndefined(
      probe(getter, Object.fromEntries(pairs.map((pair) => [pair[side].name, pair.value]))) ?? Option.none()
    ) as Record<PropertyKey, unknown> | undefined
  const [written, read] = [outputOf(transformation.encode, "ours"), outputOf(transformation.decode, "theirs")]
  const moved = pairs.every(
    ({ ours, theirs, value }) =>
      written?.[theirs.name] === value && read?.[ours.name] === value && alike(ours.type, theirs.type)
  )
  return moved ? new Map(pairs.map(({ ours, theirs }) => [String(ours.name), String(theirs.name)])) : undefined
}

/** Whether the program value is the value of `from`, at most wrapped in an Option or a Redacted. */
export const isTransparent = ({ ast, self, from, transformation }: Split): boolean => {
  if (ownMarks(ast).transparent || transformation._tag === "Middleware") return true
  const body = revise(self, { encoding: undefined })
  const unchanged = ast.encoding?.every(
    (link) => link.transformation._tag !== "Middleware" && link.transformation.encode._tag === "Passthrough"
  )
  if (unchanged) return alike(SchemaAST.toEncoded(body), SchemaAST.toType(body))
  if (self._tag !== "Declaration" || self.encoding) return false
  const name = builtInName(self)
  const content = self.typeParameters[0]
  if (content === undefined || !alike(present(content), present(SchemaAST.toType(from)))) return false
  const value = sealed()
  if (name === "Option") return yields(transformation.encode, Option.some(value), value)
  return name === "Redacted" && yields(transformation.encode, Redacted.make(value), value)
}
