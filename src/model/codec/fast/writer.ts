import { DateTime } from "effect"
import type { FormKind } from "../../bson/forms.ts"
import { exceeds, withinDepth } from "../../bson/limits.ts"
import { type Doc, isPlain } from "../../bson/values.ts"
import { type Layout, managedFields } from "../../plan/layout.ts"
import { type Document, elementOf, type Field, type Node, type Scalar, someNode } from "../../plan/nodes.ts"
import { isRefusal } from "../../refusal.ts"
import { passes } from "../checks.ts"
import { complete } from "../complete.ts"
import { decode, finishDocument } from "../decode.ts"
import { type Prepared, stamped } from "../documents.ts"
import { encode, variantOf } from "../encode.ts"
import type { Runner } from "../syncRunner.ts"
import { isMiss, MISS } from "./bytes.ts"
import { isComparable } from "./containers.ts"
import { canGenerate, generate, literal, objectLines } from "./generate.ts"

/** What the steps of one document share. */
interface Pass {
  readonly run: Runner
  readonly now: number
  /** What reading would give for the stored value that the latest step gave. */
  value: unknown
}

/** Completes, checks, encodes and reads back one part of an input, in one visit. Gives the stored value or `MISS`. */
type ValueWriter = (given: unknown, pass: Pass) => unknown

/** Well inside MongoDB's limit, which the general path holds for what is below. */
const MAX_COVERED_DEPTH = 20

const missing: ValueWriter = () => MISS

const readBack = (node: Node, stored: unknown, pass: Pass): unknown => {
  pass.value = isRefusal(stored) ? stored : decode(node, stored, pass.run)
  return isRefusal(pass.value) ? MISS : stored
}

/** Falls back to the general codec for one part. */
const general = (node: Node, depth: number): ValueWriter =>
  depth === 0
    ? missing
    : (given, pass) => readBack(node, encode(node, complete(node, given, pass.run, true, depth), pass.run, depth), pass)

/** Forms that read back the very value that was written. */
const primitive: ReadonlyArray<FormKind> = ["string", "boolean", "number"]
/** Forms that read back an equal one. */
const faithful: ReadonlyArray<FormKind> = [...primitive, "date", "dateTime", "objectId"]

/** The general path runs checks before the write and after the read. Once is enough where both see the same. */
const checksOnce = (node: Exclude<Node, { kind: "lazy" | "fallback" }>): boolean =>
  (node.checks === undefined && (node.kind !== "document" || node.instance?.checks === undefined)) ||
  !someNode(node, (part) =>
    part.kind === "scalar"
      ? !faithful.includes(part.form.kind)
      : part.kind !== "document" && part.kind !== "list" && part.kind !== "maybe"
  )

const scalarWriter = (node: Scalar): ValueWriter => {
  const { ast, checks, form, is } = node
  const unchanged = primitive.includes(form.kind)
  return (given, pass) => {
    if (given === undefined || !is(given) || (checks !== undefined && !passes(checks, given, ast))) return MISS
    const stored = form.write(given as never)
    if (!unchanged && !(form.kind === "objectId" && given === (given as string).toLowerCase()))
      return readBack(node, stored, pass)
    pass.value = given
    return isRefusal(stored) ? MISS : stored
  }
}

const listWriter =
  (element: ValueWriter, least: number): ValueWriter =>
  (given, pass) => {
    if (!Array.isArray(given) || given.length < least) return MISS
    const stored = new Array<unknown>(given.length)
    const value = new Array<unknown>(given.length)
    for (let index = 0; index < given.length; index++) {
      const child = element(given[index], pass)
      if (isMiss(child) || child === undefined) return MISS
      stored[index] = child
      value[index] = pass.value
    }
    pass.value = value
    return stored
  }

/** Whether the node has no value that a write leaves out. */
const isAlwaysStored = ({ kind }: Node): boolean => kind === "scalar" || kind === "document" || kind === "list"

const structWriter = (
  node: Document,
  steps: ReadonlyArray<ValueWriter>,
  other: ValueWriter
): ValueWriter | undefined => {
  const { fields } = node
  const finish = (value: Doc, run: Runner): unknown => {
    const whole = finishDocument(node, value, run)
    return isRefusal(whole) ? MISS : whole
  }
  const storedKeys = fields.map(({ stored, node }) => ({
    name: stored,
    required: isAlwaysStored(node)
  }))
  return generate<ValueWriter>({ steps, other, finish, isPlain, MISS }, [
    ...fields.map((_, n) => `const step${n} = steps[${n}];`),
    "return (given, pass) => {",
    "if (!isPlain(given)) return other(given, pass);",
    ...fields.map((_, n) => `let given${n};`),
    "for (const key of Object.keys(given)) switch (key) {",
    ...fields.map(({ name }, n) => `case ${literal(name)}: given${n} = given[${literal(name)}]; break;`),
    "default: return MISS; }",
    ...fields.map(
      (_, n) =>
        `const s${n} = step${n}(given${n}, pass), v${n} = pass.value; if (typeof s${n} === "symbol") return MISS;`
    ),
    ...objectLines("value", "v", fields),
    `const whole = ${node.checks || node.instance ? "finish(value, pass.run)" : "value"};`,
    "if (whole === MISS) return MISS;",
    // What a constructor changes is stored by the general path.
    ...(node.instance
      ? fields.map(({ name }, n) => `if (!Object.is(whole[${literal(name)}], v${n})) return MISS;`)
      : []),
    "pass.value = whole;",
    ...objectLines("stored", "s", storedKeys),
    "return stored; };"
  ])
}

const compile = (layout: Layout): ValueWriter => {
  const managed = new Set(managedFields(layout).map(({ name }) => name))

  const fieldStep = ({ name, node, initial }: Field, depth: number): ValueWriter => {
    const step = stepOf(node, depth)
    const filling: ValueWriter = initial
      ? (given, pass) => step(given === undefined ? pass.run.evaluate(initial) : given, pass)
      : step
    if (depth > 1 || !managed.has(name)) return filling
    const timed = name === layout.createdAt?.name || name === layout.updatedAt?.name
    return (given, pass) => (given === undefined ? filling(timed ? DateTime.makeUnsafe(pass.now) : given, pass) : MISS)
  }

  // A recursive reference goes to the general path, so this ends.
  const stepOf = (node: Node, depth: number): ValueWriter => {
    const other = general(node, depth)
    if (node.kind === "scalar") return scalarWriter(node)
    if (node.kind === "lazy" || node.kind === "fallback" || depth > MAX_COVERED_DEPTH || !checksOnce(node)) return other
    switch (node.kind) {
      case "document": {
        const { fields, rest, inline } = node
        const plain = fields.every(({ marks, stored }) => !marks.computed && isComparable(stored))
        if (!plain || rest.length > 0 || inline || !canGenerate(fields)) return other
        return (
          structWriter(
            node,
            fields.map((field) => fieldStep(field, depth + 1)),
            other
          ) ?? other
        )
      }
      case "list": {
        const { head, checks, ast } = node
        const element = elementOf(node)
        if (element === undefined) return other
        if (!isAlwaysStored(element)) return other
        const step = listWriter(stepOf(element, depth + 1), head.length)
        return (given, pass) => {
          const stored = step(given, pass)
          return stored === MISS || (checks !== undefined && !passes(checks, pass.value, ast)) ? MISS : stored
        }
      }
      case "maybe": {
        if (node.checks || !isAlwaysStored(node.inner)) return other
        const step = stepOf(node.inner, depth)
        return (given, pass) => (given === undefined || given === null ? other : step)(given, pass)
      }
      case "union": {
        const { variants = [] } = node
        const tags = new Set(variants.map(({ storedTag }) => (typeof storedTag === "string" ? storedTag : undefined)))
        const names = new Set(variants.map(({ field }) => field.stored))
        if (node.checks || names.size !== 1 || tags.size < variants.length || tags.has(undefined)) return other
        const steps = new Map(variants.map((variant) => [variant, stepOf(variant.node, depth)]))
        return (given, pass) => {
          const variant = variantOf(variants, given)
          return ((variant && steps.get(variant)) ?? other)(given, pass)
        }
      }
      default:
        return other
    }
  }

  return stepOf(layout.root, 0)
}

/** Gives what `prepare` gives for an initialised input, or `MISS` where that has to decide. */
export const fastWriter = (layout: Layout): ((input: unknown, now: number, run: Runner) => Prepared | typeof MISS) => {
  const step = compile(layout)
  return (input, now, run) => {
    const pass: Pass = { run, now, value: undefined }
    const stored = withinDepth(() => step(input, pass))
    return stored === MISS || isRefusal(stored) || exceeds(stored as Doc)
      ? MISS
      : { stored: stamped(layout, stored as Doc), value: pass.value }
  }
}
