// Says why `check` cannot read a document, in terms that many documents share, and what to change.

import type { Binary } from "mongodb"
import { type Doc, isNumberType, storedTypeOf } from "../../model/bson/values.ts"
import { vectorTypeOf } from "../../model/bson/vectors.ts"
import { decode } from "../../model/codec/decode.ts"
import { stepsTaken } from "../../model/codec/documents.ts"
import type { Runner } from "../../model/codec/syncRunner.ts"
import type { Layout } from "../../model/plan/layout.ts"
import { type Node, storedCoreOf } from "../../model/plan/nodes.ts"
import { isRefusal, type Refusal } from "../../model/refusal.ts"
import type { FailureGroup } from "../reports.ts"
import { type Difference, faults, type RefusedValue } from "./differences.ts"

export type Cause = Omit<FailureGroup, "count" | "examples">

const schemas: Readonly<Record<string, string>> = {
  string: "Schema.String",
  bool: "Schema.Boolean",
  int: "Schema.Number",
  double: "Schema.Number",
  long: "Schema.BigInt",
  decimal: "Schema.BigDecimal",
  date: "Schema.DateTimeUtc",
  objectId: "Bson.ObjectId",
  array: "Schema.Array",
  object: "Schema.Struct"
}

/** The schema that reads a stored value, as code; `undefined` if only `Schema.Unknown` does. */
const schemaFor = (value: unknown): string | undefined => {
  if (storedTypeOf(value) !== "binData") return schemas[storedTypeOf(value)]
  const { sub_type: subtype, position: length } = value as Binary
  const vector = vectorTypeOf(value as Binary)
  if (vector) return `Bson.Vector("${vector}")`
  if (length === 16 && (subtype === 3 || subtype === 4)) return subtype === 4 ? "Bson.Uuid()" : "Bson.Uuid(layout)"
  return subtype === 0 ? "Schema.Uint8Array" : undefined
}

const forOtherType = (subject: string, value: unknown): string => {
  const schema = schemaFor(value)
  return `Make ${subject} ${schema ? `a \`Schema.Union\` with \`${schema}\`` : "`Schema.Unknown`"}, or convert the values in an upgrade`
}

/** The schema for a number that the node's own form of number cannot hold. */
const widerNumber = (node: Node, value: unknown): string | undefined => {
  const core = storedCoreOf(node)
  if (core.kind !== "scalar" || !isNumberType(storedTypeOf(value)) || core.literals) return undefined
  if (!["int32", "int64", "number", "double", "bigInt"].includes(core.form.kind)) return undefined
  if (storedTypeOf(value) === "decimal") return isRefusal(core.form.read(value)) ? "Schema.BigDecimal" : undefined
  const number = Number(value)
  if (typeof value === "bigint" && !Number.isSafeInteger(number)) return "Schema.BigInt"
  if (core.form.kind === "number" || core.form.kind === "double") return undefined
  if (!Number.isSafeInteger(number)) return "Schema.Number"
  return core.form.kind === "int32" && number !== (number | 0) ? "Bson.Int64" : undefined
}

const remedyFor = (kind: Difference["kind"], { node, value, inArray }: RefusedValue): string => {
  const subject = inArray ? "its elements" : "it"
  if (kind === "Missing")
    return inArray
      ? "Correct the stored arrays, which hold the deprecated BSON undefined"
      : "Make it `Schema.optionalKey`, or give it a default with `Bson.orElse`"
  if (kind === "WrongType") return value === null ? `Make ${subject} \`Schema.NullOr\`` : forOtherType(subject, value)
  const core = storedCoreOf(node)
  if (core.kind === "union" && core.variants) return "Add a variant to the union, or set the tag in an upgrade"
  if (core.kind === "scalar" && core.literals)
    return "Add the stored values to its literals, or change them in an upgrade"
  if (core.kind === "scalar" && storedTypeOf(value) === "binData" && isRefusal(core.form.read(value)))
    return forOtherType(subject, value)
  const wider = widerNumber(node, value)
  return wider ? `Make ${subject} \`${wider}\`` : "Loosen the rule, or correct the stored values"
}

// Only a time series stores a document without an id.
const WITHOUT_ID = "A model needs an id, so insert such measurements again with an `_id`, or read them with the driver"

const ofWhole = ({ issues }: Refusal, path: string, remedy: string): ReadonlyArray<Cause> =>
  issues.map(({ message }) => ({ kind: "Invalid", path, message, remedy }))

/** The causes of a document whose bytes cannot be parsed. */
export const causesOfMalformed = (fault: Refusal): ReadonlyArray<Cause> =>
  ofWhole(fault, "", "No model can read it, so store it again or delete it")

/** The causes of `refusal`, which is what reading the stored document gave. */
export const causesOf = (layout: Layout, stored: Doc, refusal: Refusal, run: Runner): ReadonlyArray<Cause> => {
  if (isRefusal(stepsTaken(layout, stored)))
    return ofWhole(refusal, layout.stamp?.name ?? "", "Give the model the upgrades that it lacks, or correct the stamp")
  const reading = { ...run, closed: layout.closed, dropped: { count: 0 } }
  const found = faults(layout, stored, reading)
  if (found === undefined) return ofWhole(refusal, "", "Correct the upgrade step, so that it takes these documents too")
  const causes = found.flatMap((difference): ReadonlyArray<Cause> => {
    const { path, message, at } = difference
    if (at === undefined)
      return [{ kind: "Undeclared", path, message, remedy: "Declare it, or remove it in an upgrade" }]
    const lacksId = difference.kind === "Missing" && path === layout.id.name
    const remedy = lacksId ? WITHOUT_ID : remedyFor(difference.kind, at)
    if (difference.kind === "Missing" || difference.kind === "WrongType")
      return [{ kind: difference.kind, path, message, remedy }]
    const read = decode(at.node, at.value, reading)
    return ofWhole(isRefusal(read) ? read : refusal, path, remedy)
  })
  return causes.length > 0 ? causes : ofWhole(refusal, "", "Loosen the rule, or correct the stored values")
}
