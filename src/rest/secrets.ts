import { BigDecimal, Option, SchemaAST } from "effect"
import { fieldMarks } from "../model/marks.ts"
import { type Doc, isRecordLike, own, put } from "../model/values.ts"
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

const idOf = (value: unknown): unknown => (isRecordLike(value) ? (own(value, "id") ?? own(value, "_id")) : undefined)

/** Text that is the same for two values with the same content, be they class instances or plain objects. */
const looksOf = (value: unknown): string =>
  JSON.stringify(value ?? null, function (this: Doc, key, entry: unknown) {
    const original = this[key]
    if (BigDecimal.isBigDecimal(original)) return BigDecimal.format(original)
    if (typeof entry === "bigint") return String(entry)
    if (entry instanceof Map || entry instanceof Set) return [...entry]
    return isRecordLike(entry)
      ? Object.fromEntries(
          Object.keys(entry)
            .sort()
            .map((name) => [name, entry[name]])
        )
      : entry
  })

/** For each new element, the old one that it continues: the one with its id, or one that looks the same, or the one in its place. */
const predecessors = (
  old: ReadonlyArray<unknown>,
  next: ReadonlyArray<unknown>,
  elementAt: (index: number, length: number) => AST
): ReadonlyArray<unknown> => {
  if (old.length === 0) return []
  const free = new Set(old.keys())
  const take = (index: number | undefined): number | undefined =>
    index !== undefined && free.delete(index) ? index : undefined
  const before = old.map((each, at) => looksOf(idOf(each) ?? conceal(elementAt(at, old.length), each)))
  const after = next.map((each) => looksOf(idOf(each) ?? each))
  // Of several that look alike, one that has not moved is itself.
  const unmoved = after.map((look, at) => (next.length === old.length && look === before[at] ? take(at) : undefined))
  const candidates = new Map<string, Array<number>>()
  for (const index of [...free].reverse()) {
    const others = candidates.get(before[index] as string) ?? []
    others.push(index)
    candidates.set(before[index] as string, others)
  }
  const alike = after.map((look, at) => unmoved[at] ?? take(candidates.get(look)?.pop()))
  // Once elements are removed, a position no longer says which one was edited.
  if (next.length < old.length) return alike.map((index) => old[index ?? -1])
  const nameless = (at: number): boolean => idOf(next[at]) === undefined && idOf(old[at]) === undefined
  return alike.map((index, at) => old[index ?? (nameless(at) ? take(at) : undefined) ?? -1])
}

const inElements = (
  old: ReadonlyArray<unknown>,
  next: ReadonlyArray<unknown>,
  elementAt: (index: number, length: number) => AST
): Array<unknown> => {
  const before = predecessors(old, next, elementAt)
  return next.map((each, at) => withSecrets(elementAt(at, next.length), before[at], each))
}

const inStruct = ({ propertySignatures, indexSignatures }: SchemaAST.Objects, old: Doc, next: Doc): Doc => {
  const types = new Map(propertySignatures.map(({ name, type }) => [String(name), type]))
  const result: Doc = {}
  for (const key of new Set([...types.keys(), ...Object.keys(next)])) {
    const type = types.get(key)
    const value =
      type && isSecret(type)
        ? own(old, key)
        : (type ? [type] : indexSignatures.map((rest) => rest.type)).reduce(
            (given, each) => withSecrets(each, own(old, key), given),
            own(next, key)
          )
    if (value !== undefined || (type && !isSecret(type) && Object.hasOwn(next, key))) put(result, key, value)
  }
  return result
}

const inHolder = (content: AST, old: unknown, next: object): unknown => {
  if (Option.isOption(next))
    return Option.map(next, (value) =>
      withSecrets(content, Option.isOption(old) ? Option.getOrUndefined(old) : undefined, value)
    )
  if (next instanceof Set) return new Set(inElements(old instanceof Set ? [...old] : [], [...next], () => content))
  if (!(next instanceof Map)) return next
  const before = (key: unknown): unknown => (old instanceof Map ? old.get(key) : undefined)
  return new Map(Array.from(next, ([key, value]) => [key, withSecrets(content, before(key), value)]))
}

/** `next`, with each secret at any depth as it is in `old`. */
export const withSecrets = (ast: AST, old: unknown, next: unknown): unknown => {
  if (typeof next !== "object" || next === null || !holdsSecret(ast)) return next
  const shape = shapeOf(ast)
  switch (shape.kind) {
    case "struct":
      return isRecordLike(next) ? inStruct(shape.ast, isRecordLike(old) ? old : {}, next) : next
    case "array": {
      const { elements, rest } = shape.ast
      const elementAt = (index: number, length: number): AST =>
        elements[index] ?? rest[Math.max(0, index - length + rest.length)] ?? ast
      return Array.isArray(next) ? inElements(Array.isArray(old) ? old : [], next, elementAt) : next
    }
    case "union": {
      // In doubt, what any member hides is hidden.
      const fitting = shape.ast.types.filter((member) => fits(member, next))
      const members = fitting.some((member) => shapeOf(member).kind !== "whole") ? fitting : shape.ast.types
      return members.reduce((value: unknown, member) => withSecrets(member, old, value), next)
    }
    case "lazy":
      return withSecrets(shape.ast.thunk(), old, next)
    case "holder":
      return inHolder(shape.content, old, next)
    default:
      return next
  }
}

/** The value without its secrets. */
export const conceal = (ast: AST, value: unknown): unknown => withSecrets(ast, undefined, value)
