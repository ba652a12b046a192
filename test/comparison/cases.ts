// A case as plain data: what `draw` makes, `reference` gives a meaning to, and `run` hands to the library.
// Values here are plain too: an Option is its content or null, a Redacted its content, a Duration its milliseconds,
// a DateTime a Date, a URL its text, a class instance an object, and Effect's collections are Array, Set and Map. The
// keys of a Map are text. `undefined` stands for an absent value.
import type { Schema } from "effect"
import type { Raw } from "./bytes.ts"
import type { Expression } from "./expressions.ts"

/** A kind of single value. */
export interface Leaf {
  readonly name: string
  readonly schema: Schema.Top
  /** What documents hold. They are few, so that conditions often meet them. */
  readonly values: ReadonlyArray<any>
  /** More operands, of the right type: between the values, beyond the checks, or not in normal form. */
  readonly strays?: ReadonlyArray<any>
  /** Operands of `inc` and `mul`. */
  readonly steps?: ReadonlyArray<any>
  /** The ways in which another program may have stored a value. */
  readonly forms: (value: any) => ReadonlyArray<Raw>
  /** From the plain value to the program's. */
  readonly lift?: (value: any) => unknown
  readonly allows?: (value: any) => boolean
  readonly normalise?: (value: any) => any
  /** "written" text is stored as it reads, and follows the collation. Other text is "encoded". */
  readonly text?: "written" | "encoded"
  readonly traits?: ReadonlyArray<Trait>
}

export type Trait =
  /** The stored form has another order than the values. */
  | "unordered"
  /** Plain JavaScript has no order for the values. */
  | "unsortable"
  /** An untagged union that stores one type in several forms. */
  | "overlapping"
  /** The stored form cannot hold every value of the type. */
  | "lossy"
  /** One value is stored differently each time. */
  | "nonce"
  /** Has letters with more than two cases. */
  | "cased"
  | "scaled"
  | "untyped"
  | "secret"

export type Presence =
  | "required"
  | "optional"
  | "nullable"
  | "optionalNullable"
  | "optionFromNull"
  | "optionFromOptional"
  /** `Schema.Option`, stored as `{ _tag, value }`. */
  | "optionTagged"
  | "orElse"
  | "omitted"
  | "decodingDefault"
  | "transient"
  /** A record whose entries are stored among the fields of its parent. */
  | "inline"

/** Where a value goes: a field, an element or an entry. */
export interface Slot {
  readonly shape: Shape
  readonly presence: Presence
  readonly fallback?: unknown
  readonly role?: "id" | "tag" | "immutable" | "computed"
}

export interface Field extends Slot {
  readonly name: string
  readonly stored: string
  /** Of a computed field: its value, from the struct that has it. */
  readonly compute?: (struct: any) => unknown
}

export interface Struct {
  readonly kind: "struct"
  readonly fields: ReadonlyArray<Field>
  /** The value of the field `kind`, in a member of a tagged union. */
  readonly tag?: string
  /** The required field that only this member of an untagged union has. */
  readonly key?: string
  /** Declared as a class, or with stored names by `Schema.encodeKeys`. */
  readonly style?: "class" | "encodeKeys"
}

export type Shape =
  | Struct
  | { readonly kind: "leaf"; readonly leaf: Leaf }
  | { readonly kind: "variants"; readonly members: ReadonlyArray<Struct> }
  | {
      readonly kind: "array"
      readonly of: Slot
      readonly rule?: "atMostThree" | "unique"
      readonly chunk?: boolean
      readonly lenient?: boolean
      /** Computed from a set, and so in no defined order. */
      readonly loose?: boolean
    }
  | { readonly kind: "set"; readonly of: Slot; readonly hashed: boolean }
  | { readonly kind: "tuple"; readonly items: ReadonlyArray<Slot> }
  | { readonly kind: "record"; readonly of: Slot }
  | {
      readonly kind: "map"
      readonly of: Slot
      readonly hashed: boolean
      readonly layout: Layout
      readonly keys?: KeyType
    }

export type Layout = "document" | "documents" | "arrays"

/** The keys of a map that are not text. In a plain value they are the digits of the number, or of the milliseconds. */
export type KeyType = "integer" | "date"

export interface Collation {
  readonly locale: string
  readonly strength: 1 | 2 | 3
}

export interface Options {
  readonly collation?: Collation
  readonly version?: true
  readonly timestamps?: true
  /** Which documents the repository sees. */
  readonly softDelete?: "live" | "withDeleted"
  readonly tenancy?: true
  /** What the one upgrade step returns. */
  readonly upgrade?: "everything" | "declaredFields"
  /** A check on the whole document, which no server can hold: `mark` is not negative. */
  readonly rootCheck?: true
}

export interface Stored {
  readonly raw: Raw
  /** What it should read as, with the fields that the repository sets. */
  readonly value: any
  /** Stored by `create`, and not as `raw`. */
  readonly created?: boolean
}

/** A model and its collection. Each root has an `id`, and a counter `mark` by which `updateMany` shows its matches. */
export interface World {
  readonly root: Slot
  readonly options: Options
  readonly documents: ReadonlyArray<Stored>
  /** An id that no document has, for each number. */
  readonly spareId: (n: number) => { readonly value: unknown; readonly raw: Raw }
}

export type ConditionName =
  | ("at" | "fields" | "all" | "and" | "or" | "not" | "elemMatch" | "expr")
  | ("is" | "eq" | "ne" | "in" | "notIn" | "exists")
  | ("gt" | "gte" | "lt" | "lte" | "between")
  | ("startsWith" | "endsWith" | "contains" | "regex")
  | ("hasElement" | "containsAll" | "size")

/** A filter or a condition. `at` puts its part on a path, `fields` is several of those in one object, `is` a bare value. */
export interface Condition {
  readonly op: ConditionName
  readonly path?: string
  /** Those of a condition on plain text are the text and, perhaps, its options. */
  readonly operands?: ReadonlyArray<any>
  readonly parts?: ReadonlyArray<Condition>
  readonly expression?: Expression
}

export type EditName =
  | ("is" | "set" | "unset" | "inc" | "mul" | "min" | "max" | "compute")
  | ("push" | "pushAll" | "addToSet" | "pull" | "pop" | "elements")

export interface Edit {
  readonly op: EditName
  readonly path: string
  readonly operands?: ReadonlyArray<any>
  readonly parts?: ReadonlyArray<Condition>
  readonly expression?: Expression
  /** Of `elements`: what to do to each that passes `parts`. The empty path is the element itself. */
  readonly edits?: ReadonlyArray<Edit>
  /** Of `pushAll` and `pop`. A sort by the empty path is one by the element itself. */
  readonly options?: {
    readonly position?: number
    readonly sort?: Sort
    readonly slice?: number
    readonly end?: "first" | "last"
  }
}

export type Sort = ReadonlyArray<readonly [path: string, direction: 1 | -1]>

export type CheckName =
  | ("read" | "findById" | "findByIds" | "findOne" | "estimatedCount" | "isolation")
  | ("find" | "count" | "sort" | "cursor" | "offset" | "distinct" | "project" | "addFields")
  | ("deleteMany" | "updateMany" | "upsert" | "patch")

/** One thing to ask of the library. */
export interface Check {
  readonly op: CheckName
  readonly filter?: Condition
  readonly sort?: Sort
  readonly limit?: number
  /** Of the call, in place of the model's. */
  readonly collation?: Collation
  readonly path?: string
  readonly id?: unknown
  readonly ids?: ReadonlyArray<unknown>
  readonly edits?: ReadonlyArray<Edit>
  readonly expression?: Expression
}

export const TENANT = "north"

export const required = (shape: Shape): Slot => ({ shape, presence: "required" })
export const leafOf = ({ shape }: Slot): Leaf | undefined => (shape.kind === "leaf" ? shape.leaf : undefined)
export const has = (slot: Slot, trait: Trait): boolean => leafOf(slot)?.traits?.includes(trait) ?? false
export const isOption = ({ presence }: Slot) =>
  ["optionFromNull", "optionFromOptional", "optionTagged"].includes(presence)
export const mayBeAbsent = ({ presence }: Slot) => presence === "optional" || presence === "optionalNullable"
export const mayBeNull = (slot: Slot) =>
  slot.presence === "nullable" || slot.presence === "optionalNullable" || isOption(slot)
export const isPosition = (key: string) => /^\d+$/.test(key)
export const isList = (value: unknown): value is Iterable<any> => Array.isArray(value) || value instanceof Set

/** The slot of the elements of an array or a set. */
export const elementOf = ({ shape }: Slot): Slot | undefined =>
  shape.kind === "array" || shape.kind === "set" ? shape.of : undefined

/** The slot whose value an operand is: a list, or one of its elements. */
export const targetOf = (op: ConditionName | EditName, slot: Slot, operand: unknown): Slot =>
  isList(operand) && !["hasElement", "containsAll", "push", "pushAll", "addToSet"].includes(op)
    ? slot
    : (elementOf(slot) ?? slot)

/** The keys that a record or a map may have. */
export const keysOf = (shape: Shape): ReadonlyArray<string> =>
  shape.kind === "map" && shape.keys ? ["7", "0", "-3"] : ["p", "q", "P"]

export const structsOf = (shape: Shape): ReadonlyArray<Struct> =>
  shape.kind === "variants" ? shape.members : shape.kind === "struct" ? [shape] : []

export const structOf = (shape: Shape, value: any): Struct | undefined =>
  structsOf(shape).find(({ tag, key }) => (key ? value[key] !== undefined : tag === undefined || tag === value.kind))

export const childrenOf = ({ shape }: Slot): ReadonlyArray<Slot> =>
  "of" in shape ? [shape.of] : shape.kind === "tuple" ? shape.items : structsOf(shape).flatMap(({ fields }) => fields)

/** The slot and all below it. */
export const slotsIn = (slot: Slot): Array<Slot> => [slot, ...childrenOf(slot).flatMap(slotsIn)]

/** The slots that a path names: one for each variant that has it. */
export const slotsAt = (slot: Slot, path: string): Array<Slot> => {
  const step = (from: Slot, key: string): ReadonlyArray<Slot> => {
    const { shape } = from
    if (shape.kind === "tuple") return [shape.items[Number(key)]!]
    if ("of" in shape) return elementOf(from) && !isPosition(key) ? step(shape.of, key) : [shape.of]
    return structsOf(shape).flatMap(({ fields }) => fields.filter(({ name }) => name === key))
  }
  return path.split(".").reduce((slots, key) => slots.flatMap((from) => step(from, key)), [slot])
}

/** Each condition in a filter, with the slots that it is put on. */
export const conditionsIn = (
  condition: Condition,
  slots: ReadonlyArray<Slot>
): Array<Condition & { readonly slots: ReadonlyArray<Slot> }> => {
  const { op, path, parts = [] } = condition
  const inner = slots.flatMap((slot) => (path ? slotsAt(slot, path) : op === "elemMatch" ? elementOf(slot)! : slot))
  return [{ ...condition, slots }, ...parts.flatMap((part) => conditionsIn(part, inner))]
}

/** The expressions of a check, a condition or an edit, at any depth. */
export const expressionsIn = (part: Check | Condition | Edit): Array<Expression> => {
  const { expression, filter, parts = [], edits = [] } = part as Omit<Check, "op"> & Pick<Edit, "parts">
  return [
    ...(expression ? [expression] : []),
    ...[...(filter ? [filter] : []), ...parts, ...edits].flatMap(expressionsIn)
  ]
}
