// Evaluates a predicate in memory as the server would: on a default that stands for an absent field, or on a document
// that is tested against a guard.

import { asDoc, own, same, storedTypeOf } from "../../model/bson/values.ts"
import { isMap } from "../../model/builtins.ts"
import type { Checked } from "../../model/refusal.ts"
import { byCodePoint, type TextOrder } from "../order/collation.ts"
import { compareStored } from "../order/compare.ts"
import type { Pattern } from "./patterns.ts"
import type { Predicate, TestOperator } from "./predicate.ts"

/** The stored value at a dotted path. */
export const storedAt = (value: unknown, path: string): unknown =>
  path === ""
    ? value
    : path
        .split(".")
        .reduce<unknown>(
          (parent, key) =>
            Array.isArray(parent)
              ? parent[Number(key)]
              : isMap(parent)
                ? parent.get(key)
                : own(asDoc(parent) ?? {}, key),
          value
        )

type Holds = (value: unknown, operand: unknown, text: TextOrder) => boolean

const equal: Holds = (value, operand, text) => {
  if (operand === null) return value === null || value === undefined
  if (Array.isArray(value) && Array.isArray(operand))
    return value.length === operand.length && value.every((element, at) => equal(element, operand[at], text))
  return same(value, operand) || (value !== undefined && compareStored(value, operand, text) === 0)
}

const operators: Readonly<Record<TestOperator, Holds>> = {
  $eq: equal,
  $in: (value, operand, text) => (operand as ReadonlyArray<unknown>).some((each) => equal(value, each, text)),
  $gt: (value, operand, text) => compareStored(value, operand, text) > 0,
  $gte: (value, operand, text) => compareStored(value, operand, text) >= 0,
  $lt: (value, operand, text) => compareStored(value, operand, text) < 0,
  $lte: (value, operand, text) => compareStored(value, operand, text) <= 0,
  $exists: (value) => value !== undefined,
  $type: (value, operand) => [operand].flat().includes(storedTypeOf(value)),
  $size: (value, operand) => Array.isArray(value) && value.length === operand,
  $regex: (value, operand) => typeof value === "string" && (operand as Pattern).matches(value),
  // Only the server has the geometry, and it finds nothing where nothing is stored.
  $nearSphere: () => false,
  $geoWithin: () => false
}

/** Whether the stored value passes the predicate. No raw filter passes. */
export const matches = <A>(predicate: Predicate, value: Checked<A>, text: TextOrder = byCodePoint): boolean => {
  switch (predicate.kind) {
    case "and":
      return predicate.parts.every((part) => matches(part, value, text))
    case "or":
      return predicate.parts.some((part) => matches(part, value, text))
    case "not":
      return !matches(predicate.part, value, text)
    case "raw":
      return false
    case "test":
      return operators[predicate.operator](storedAt(value, predicate.path), predicate.operand, text)
    case "some": {
      const elements = storedAt(value, predicate.path)
      return Array.isArray(elements) && elements.some((element) => matches(predicate.part, element, text))
    }
  }
}
