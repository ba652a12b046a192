// Secrets are hidden and `Redacted` fields. This removes them from a value for a response, and restores the stored ones
// in a value that a client sent back.

import { BigDecimal, Option, SchemaAST } from "effect"
import type { Issue } from "../../Errors.ts"
import { type Doc, isRecordLike, own, put, same } from "../../model/bson/values.ts"
import { isMap, isSet } from "../../model/builtins.ts"
import { fieldMarks } from "../../model/plan/annotations.ts"
import { elementType } from "../input/jsonTypes.ts"
import { matchJsonElements } from "./elements.ts"
import { holdsSecret, isSecret, structureOf } from "./shapes.ts"

type AST = SchemaAST.AST

/** Whether a value, with or without its secrets, can be meant as this member of a union. */
const fits = (member: AST, value: unknown): boolean => {
  const structure = structureOf(member)
  if (structure.kind === "lazy") return fits(structure.ast.thunk(), value)
  if (structure.kind !== "struct" || !isRecordLike(value)) return true
  const { propertySignatures: fields, indexSignatures } = structure.ast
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
const comparableJson = (value: unknown): unknown =>
  JSON.parse(
    JSON.stringify(value ?? null, function (this: Doc, key, entry: unknown) {
      const original = this[key]
      if (BigDecimal.isBigDecimal(original)) return BigDecimal.format(original)
      if (Option.isOption(original)) return Option.toArray(original)
      if (typeof entry === "bigint") return String(entry)
      return isMap(entry) || isSet(entry) ? [...entry] : entry
    })
  )

/** Called with the path of an array element whose secrets depend on a guess at which stored element it is. */
type OnAmbiguous = ((...path: Issue["path"]) => void) | undefined

const below = (onAmbiguous: OnAmbiguous, key: string | number): OnAmbiguous =>
  onAmbiguous && ((...path) => onAmbiguous(key, ...path))

const inElements = (
  old: ReadonlyArray<unknown>,
  next: ReadonlyArray<unknown>,
  elementAt: (index: number, length: number) => AST,
  onAmbiguous: OnAmbiguous
): Array<unknown> => {
  const seen = old.map((each, at) => comparableJson(withoutSecrets(elementAt(at, old.length), each)))
  const origins = old.length === 0 ? [] : matchJsonElements(seen, next.map(comparableJson))
  const hasSecrets = (index = -1): boolean => index in old && !same(seen[index], comparableJson(old[index]))
  return next.map((each, at) => {
    const { index, resembles } = origins[at] ?? {}
    if (resembles !== undefined && (hasSecrets(resembles) || hasSecrets(index))) onAmbiguous?.(at)
    return withSecrets(elementAt(at, next.length), old[index ?? -1], each, below(onAmbiguous, at))
  })
}

const inStruct = (
  { propertySignatures, indexSignatures }: SchemaAST.Objects,
  old: Doc,
  next: Doc,
  onAmbiguous: OnAmbiguous
): Doc => {
  const types = new Map(propertySignatures.map(({ name, type }) => [String(name), type]))
  const result: Doc = {}
  for (const key of new Set([...types.keys(), ...Object.keys(next)])) {
    const type = types.get(key)
    const value =
      type && isSecret(type)
        ? own(old, key)
        : (type ? [type] : indexSignatures.map((rest) => rest.type)).reduce(
            (given, each) => withSecrets(each, own(old, key), given, below(onAmbiguous, key)),
            own(next, key)
          )
    if (value !== undefined || (type && !isSecret(type) && Object.hasOwn(next, key))) put(result, key, value)
  }
  return result
}

const inContainer = (content: AST, old: unknown, next: object, onAmbiguous: OnAmbiguous): unknown => {
  if (Option.isOption(next))
    return Option.map(next, (value) =>
      withSecrets(content, Option.isOption(old) ? Option.getOrUndefined(old) : undefined, value, onAmbiguous)
    )
  if (isSet(next)) return new Set(inElements(isSet(old) ? [...old] : [], [...next], () => content, onAmbiguous))
  if (!isMap(next)) return next
  const before = (key: unknown): unknown => (isMap(old) ? old.get(key) : undefined)
  return new Map(
    Array.from(next, ([key, value]) => [key, withSecrets(content, before(key), value, below(onAmbiguous, String(key)))])
  )
}

/** `next`, with each secret at any depth as it is in `old`. */
export const withSecrets = (ast: AST, old: unknown, next: unknown, onAmbiguous?: OnAmbiguous): unknown => {
  if (typeof next !== "object" || next === null || !holdsSecret(ast)) return next
  const structure = structureOf(ast)
  switch (structure.kind) {
    case "struct":
      return isRecordLike(next) ? inStruct(structure.ast, isRecordLike(old) ? old : {}, next, onAmbiguous) : next
    case "array": {
      const elementAt = (index: number, length: number): AST => elementType(structure.ast, index, length) ?? ast
      return Array.isArray(next) ? inElements(Array.isArray(old) ? old : [], next, elementAt, onAmbiguous) : next
    }
    case "union": {
      // If the value fits several members, a field that any of them hides is hidden.
      const fitting = structure.ast.types.filter((member) => fits(member, next))
      const members = fitting.some((member) => structureOf(member).kind !== "whole") ? fitting : structure.ast.types
      return members.reduce((value: unknown, member) => withSecrets(member, old, value, onAmbiguous), next)
    }
    case "lazy":
      return withSecrets(structure.ast.thunk(), old, next, onAmbiguous)
    case "container":
      return inContainer(structure.content, old, next, onAmbiguous)
    case "whole":
      return next
  }
}

/** The value without its secrets. */
export const withoutSecrets = (ast: AST, value: unknown): unknown => withSecrets(ast, undefined, value)
