// An expression as a field of a pipeline's rows.
import { BigDecimal, Chunk, DateTime, Duration, Effect, HashMap, HashSet, Option, Redacted } from "effect"
import { Pipeline } from "effect-mongo-repo"
import { slotsIn } from "../cases.ts"
import { resultOf } from "../reference/expressions/evaluate.ts"
import { show } from "../report.ts"
import { lift, plain } from "./adapter.ts"
import { functionOfRow } from "./expressions.ts"
import { ask, expectRows, matches, type Run } from "./queries.ts"

/** A text that two values of the program share if they have the same types and values. -0 is 0, and 1.50 is 1.5. */
const describe = (value: any, inAnyOrder: boolean): string => {
  const inner = (part: unknown) => describe(part, inAnyOrder)
  const all = (name: string, parts: Iterable<unknown>, sorts: boolean) =>
    `${name}[${(sorts ? [...parts].map(inner).sort() : [...parts].map(inner)).join(", ")}]`
  if (BigDecimal.isBigDecimal(value)) return show(BigDecimal.normalize(value))
  if (typeof value !== "object" || value === null || value instanceof Date || ArrayBuffer.isView(value))
    return show(value === 0 ? 0 : value)
  if (Option.isOption(value)) return all("Option", Option.toArray(value), false)
  const wrappers = { DateTime: DateTime.isDateTime, Duration: Duration.isDuration, Redacted: Redacted.isRedacted }
  for (const [name, is] of Object.entries(wrappers)) if (is(value)) return `${name}(${inner(plain(value))})`
  if (value instanceof URL) return `URL(${value})`
  if (Array.isArray(value)) return all("", value, inAnyOrder)
  if (Chunk.isChunk(value)) return all("Chunk", value, inAnyOrder)
  if (HashSet.isHashSet(value)) return all("HashSet", value, true)
  if (HashMap.isHashMap(value)) return all("HashMap", value, true)
  if (value instanceof Set || value instanceof Map) return all(value.constructor.name, value, true)
  const entries = Object.entries(value).map(([key, part]) => `${key}: ${inner(part)}`)
  return `{ ${entries.sort().join(", ")} }`
}

export const projection: Run = Effect.fnUntraced(function* (stage, check) {
  const fields = (row: unknown) => ({ x: functionOfRow(check.expression!)(row) })
  const rows = yield* ask(stage, check, (where, options) => {
    const start: any = Pipeline.from(stage.model)
    const matched = check.filter!.op === "all" ? start : start.match(where)
    const pipeline = check.op === "project" ? matched.project(["id"], fields) : matched.addFields(fields)
    return stage.repository.aggregate(pipeline, options)
  })
  const documents = matches(stage, check)
  yield* expectRows(stage, rows, documents)
  for (const document of documents) {
    const { slot, value } = resultOf(check.expression!, { slot: stage.world.root, value: document }, stage.collator)
    const inAnyOrder = slotsIn(slot).some(({ shape }) => shape.kind === "array" && shape.loose)
    const expected = describe(value === undefined ? value : lift(slot, value), inAnyOrder)
    const actual = describe(rows.find(({ id }: any) => id === document.id).x, inAnyOrder)
    yield* stage.expect(
      actual === expected,
      "wrong value",
      () => `for ${show(document.id)}, expected ${expected}, got ${actual}`
    )
  }
})
