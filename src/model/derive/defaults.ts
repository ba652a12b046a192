import { SchemaAST, SchemaParser } from "effect"
import { withinDepth } from "../bson/limits.ts"
import { copyOf, isPlain } from "../builtins.ts"
import { schemaOf } from "../codec/checks.ts"
import { decode } from "../codec/decode.ts"
import { encode } from "../codec/encode.ts"
import type { Runner } from "../codec/syncRunner.ts"
import type { ValueMarks } from "../plan/annotations.ts"
import type { Fallback, Node } from "../plan/nodes.ts"
import { coreOf } from "../plan/nodes.ts"
import { type Accepted, isRefusal, type Walked } from "../refusal.ts"

const isValueOf = (ast: SchemaAST.AST, value: unknown): boolean => {
  try {
    return SchemaParser.is(schemaOf(SchemaAST.toType(ast)))(value)
  } catch {
    // A recursive reference is not ready yet. Reading the fallback checks it too.
    return true
  }
}

/** The node for a schema marked by `Bson.orElse`, `Bson.omitted` or `Bson.transient`. */
export const fallbackOf = (
  ast: SchemaAST.AST,
  inner: Node,
  { value: given, onNull, omit }: NonNullable<ValueMarks["fallback"]>
): Fallback => {
  const value = given as Accepted
  if (!isValueOf(ast, value))
    throw new Error("The value given to Bson.orElse, Bson.omitted or Bson.transient is one that its schema refuses")
  // Copies the default by encoding and decoding it, so that it is normalised and no two reads share one array.
  const fresh = (run: Runner): Walked => {
    const stored = encode(inner, value, run, 0)
    return isRefusal(stored) ? stored : decode(inner, stored, run)
  }
  const primitive = (typeof value !== "object" && inner.kind === "scalar") || (value === null && inner.kind === "maybe")
  // A transient value need not be storable, so only an instance of a schema's class is copied that way.
  const unstored = (run: Runner): Walked => {
    const instance = coreOf(inner).kind === "document" && !isPlain(value) ? withinDepth(() => fresh(run)) : undefined
    return instance === undefined || isRefusal(instance) ? copyOf(value) : instance
  }
  return {
    kind: "fallback",
    inner,
    onNull,
    omit,
    value: primitive ? () => value : omit === "always" ? unstored : fresh
  }
}
