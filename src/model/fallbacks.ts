import { SchemaAST, SchemaParser } from "effect"
import { copyOf, isPlain } from "./builtins.ts"
import { schemaOf } from "./checks.ts"
import { withinDepth } from "./limits.ts"
import type { ValueMarks } from "./marks.ts"
import type { Fallback, Node } from "./plan.ts"
import { core } from "./plan.ts"
import { read } from "./read.ts"
import { isRefusal } from "./refusal.ts"
import type { Run } from "./run.ts"
import { write } from "./write.ts"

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
  { value, onNull, omit }: NonNullable<ValueMarks["fallback"]>
): Fallback => {
  if (!isValueOf(ast, value))
    throw new Error("The value given to Bson.orElse, Bson.omitted or Bson.transient is one that its schema refuses")
  // By way of its stored form, so that it is normalised and no two reads share one array.
  const fresh = (run: Run): unknown => {
    const stored = write(inner, value, run, 0)
    return isRefusal(stored) ? stored : read(inner, stored, run)
  }
  const primitive = (typeof value !== "object" && inner.kind === "scalar") || (value === null && inner.kind === "maybe")
  // A transient value need not be storable, so only an instance of a schema's class goes that way.
  const unstored = (run: Run): unknown => {
    const instance = core(inner).kind === "document" && !isPlain(value) ? withinDepth(() => fresh(run)) : undefined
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
