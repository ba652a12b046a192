import { BigDecimal, Option, SchemaAST } from "effect"
import type { Issue } from "../../Errors.ts"
import { type Doc, isRecordLike, own, put, same } from "../../model/bson/values.ts"
import { isMap, isSet } from "../../model/builtins.ts"
import { fieldMarks } from "../../model/plan/annotations.ts"
import { originsOf } from "./elements.ts"
import { holdsSecret, isSecret, shapeOf } from "./shapes.ts"

type AST = SchemaAST.AST

/** Whether a value, with or without its secrets, can be meant as this member of a union. */
const fits = (member: AST, value: unknown): boolean => {
  const shape = shapeOf(member)
  if (shape.kind === "lazy") return fits(shape.ast.thunk(), value)
  if (shape.kind !== "struct" || !isRecordLike(value)) return true
  const { propertySignatures: fields, indexSignatures } = shape.ast
  const agrees = ({ name, type }: SchemaAST.PropertySignature): boolean => {
    const given = own(value, String(name))
    if (given !== undefined) return type._tag !== "Literal" || type.literal === given
    return (
      SchemaAST.isOptional(type) || isSecret(type) || !!type.context?.constructorDefault || !!fieldMarks(type).computed
    )
  }
  const known = (key: string): boolean => indexSignatures.length > 0 || fields.some(({ name }) => name === key)
  return fields.every(agrees) && Object.keys(value).every(known)
}

/** JSON that is the same for two values with the same content, be they class instances or plain objects. */
const looksOf = (value: unknown): unknown =>
  JSON.parse(
    JSON.stringify(value ?? null, function (this: Doc, key, entry: unknown) {
      const original = this[key]
      if (BigDecimal.isBigDecimal(original)) return BigDecimal.format(original)
      if (Option.isOption(original)) return Option.toArray(original)
      if (typeof entry === "bigint") return String(entry)
      return isMap(entry) || isSet(entry) ? [...entry] : entry
    })
  )

/** Is told the path of an element whose secrets depend on a guess at which stored element it is. */
type Doubt = ((...path: Issue["path"]) => void) | undefined

const below = (doubt: Doubt, key: string | number): Doubt => doubt && ((...path) => doubt(key, ...path))

const inElements = (
  old: ReadonlyArray<unknown>,
  next: ReadonlyArray<unknown>,
  elementAt: (index: number, length: number) => AST,
  doubt: Doubt
): Array<unknown> => {
  const seen = old.map((each, at) => looksOf(conceal(elementAt(at, old.length), each)))
  const origins = old.length === 0 ? [] : originsOf(seen, next.map(looksOf))
  const hasSecrets = (index = -1): boolean => index in old && !same(seen[index], looksOf(old[index]))
  return next.map((each, at) => {
    const { index, resembles } = origins[at] ?? {}
    if (resembles !== undefined && (hasSecrets(resembles) || hasSecrets(index))) doubt?.(at)
    return withSecrets(elementAt(at, next.length), old[index ?? -1], each, below(doubt, at))
  })
}

const inStruct = (
  { propertySignatures, indexSignatures }: SchemaAST.Objects,
  old: Doc,
  next: Doc,
  doubt: Doubt
): Doc => {
  const types = new Map(propertySignatures.map(({ name, type }) => [String(name), type]))
  const result: Doc = {}
  for (const key of new Set([...types.keys(), ...Object.keys(next)])) {
    const type = types.get(key)
    const value =
      type && isSecret(type)
        ? own(old, key)
        : (type ? [type] : indexSignatures.map((rest) => rest.type)).reduce(
            (given, each) => withSecrets(each, own(old, key), given, below(doubt, key)),
            own(next, key)
          )
    if (value !== undefined || (type && !isSecret(type) && Object.hasOwn(next, key))) put(result, key, value)
  }
  return result
}

const inHolder = (content: AST, old: unknown, next: object, doubt: Doubt): unknown => {
  if (Option.isOption(next))
    return Option.map(next, (value) =>
      withSecrets(content, Option.isOption(old) ? Option.getOrUndefined(old) : undefined, value, doubt)
    )
  if (isSet(next)) return new Set(inElements(isSet(old) ? [...old] : [], [...next], () => content, doubt))
  if (!isMap(next)) return next
  const before = (key: unknown): unknown => (isMap(old) ? old.get(key) : undefined)
  return new Map(
    Array.from(next, ([key, value]) => [key, withSecrets(content, before(key), value, below(doubt, String(key)))])
  )
}

/** `next`, with each secret at any depth as it is in `old`. */
export const withSecrets = (ast: AST, old: unknown, next: unknown, doubt?: Doubt): unknown => {
  if (typeof next !== "object" || next === null || !holdsSecret(ast)) return next
  const shape = shapeOf(ast)
  switch (shape.kind) {
    case "struct":
      return isRecordLike(next) ? inStruct(shape.ast, isRecordLike(old) ? old : {}, next, doubt) : next
    case "array": {
      const { elements, rest } = shape.ast
      const elementAt = (index: number, length: number): AST =>
        elements[index] ?? rest[Math.max(0, index - length + rest.length)] ?? ast
      return Array.isArray(next) ? inElements(Array.isArray(old) ? old : [], next, elementAt, doubt) : next
    }
    case "union": {
      // In doubt, what any member hides is hidden.
      const fitting = shape.ast.types.filter((member) => fits(member, next))
      const members = fitting.some((member) => shapeOf(member).kind !== "whole") ? fitting : shape.ast.types
      return members.reduce((value: unknown, member) => withSecrets(member, old, value, doubt), next)
    }
    case "lazy":
      return withSecrets(shape.ast.thunk(), old, next, doubt)
    case "holder":
      return inHolder(shape.content, old, next, doubt)
    default:
      return next
  }
}

/** The value without its secrets. */
export const conceal = (ast: AST, value: unknown): unknown => withSecrets(ast, undefined, value)
