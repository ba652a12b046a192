import { Effect } from "effect"
import type { DatabaseError, Validation } from "../Errors.ts"
import { gather, Refusal, refuse } from "../model/refusal.ts"
import { single } from "../model/routes.ts"
import type { Run } from "../model/run.ts"
import { type Doc, isPlain } from "../model/values.ts"
import { compileSelect, type Projection, projectionSpec } from "../query/projection.ts"
import { compileSort, type SortKey, sortSpec } from "../query/sort.ts"
import { hasHooks, knownOptions, walk } from "./call.ts"
import type { Call } from "./engine.ts"
import { announce, type Selection, scoped, selectionOf } from "./selection.ts"

/** A read, checked and in stored names. */
export interface Reading extends Selection {
  readonly sort: ReadonlyArray<SortKey>
  readonly projection: Projection
  /** The caller's options. */
  readonly given: Doc
}

export const QUERY_OPTIONS: ReadonlyArray<string> = ["maxTimeMS", "collation", "hint", "readPreference"]
export const ROW_OPTIONS: ReadonlyArray<string> = [...QUERY_OPTIONS, "sort", "select", "onUnreadable"]
export const FIND_OPTIONS: ReadonlyArray<string> = [...ROW_OPTIONS, "skip", "limit", "batchSize"]

const whole =
  (least: number) =>
  (value: unknown): string | undefined =>
    Number.isInteger(value) && (value as number) >= least && (value as number) < 2 ** 31
      ? undefined
      : `Expected a whole number from ${least} to 2^31 - 1`

const ofType =
  (type: string) =>
  (value: unknown): string | undefined =>
    typeof value === type ? undefined : `Expected a ${type}`

const rules: Readonly<Record<string, (value: unknown) => string | undefined>> = {
  skip: whole(0),
  limit: whole(0),
  offset: whole(0),
  batchSize: whole(1),
  maxTimeMS: whole(1),
  total: ofType("boolean"),
  single: ofType("boolean"),
  onUnreadable: ofType("function"),
  collation: (value) =>
    isPlain(value) && typeof value.locale === "string"
      ? undefined
      : 'Expected a collation, like { locale: "en", strength: 2 }',
  readPreference: (value) =>
    /^(primary|secondary)(Preferred)?$|^nearest$/.test(
      String(typeof value === "object" ? (value as Doc | null)?.mode : value)
    )
      ? undefined
      : "Expected a read preference"
}

const hintOf = ({ layout }: Call, hint: unknown): unknown => {
  if (hint === undefined || typeof hint === "string") return hint
  if (!isPlain(hint)) return refuse("Expected the name of an index, or its keys")
  const routes = Object.keys(hint).map((path) => single(layout.resolve(path)))
  return (
    routes.find((route) => route instanceof Refusal) ??
    Object.fromEntries(routes.map((route, at) => [(route as { stored: string }).stored, Object.values(hint)[at]]))
  )
}

/** The options that go to the driver as they are, checked; with the issues of any option that has a rule. */
export const driverOptions = (call: Call, given: Doc): Doc | Refusal => {
  const options: Doc = {}
  let refusal: Refusal | undefined
  for (const key of Object.keys(given)) {
    const value = key === "hint" ? hintOf(call, given.hint) : given[key]
    const fault = value === undefined ? undefined : rules[key]?.(value)
    if (fault !== undefined || value instanceof Refusal)
      refusal = gather(refusal, value instanceof Refusal ? value : refuse(fault ?? ""), key)
    else if (value !== undefined && (QUERY_OPTIONS.includes(key) || /^(skip|limit|batchSize)$/.test(key)))
      options[key] = value
  }
  return refusal ?? options
}

const compileRead = (
  call: Call,
  where: unknown,
  options: unknown,
  known: ReadonlyArray<string>,
  run: Run
): Reading | Refusal => {
  const given = knownOptions(options, known)
  if (given instanceof Refusal) return given
  const ordering = /^(find|findOne|stream|explain)$/.test(call.operation.name) && given.sort === undefined
  const predicate = scoped(call, where, run, { ordering })
  const sort = compileSort(call.layout, given.sort)
  const projection = compileSelect(call.layout, given.select)
  const passed = driverOptions(call, given)
  if (
    predicate instanceof Refusal ||
    sort instanceof Refusal ||
    projection instanceof Refusal ||
    passed instanceof Refusal
  ) {
    return new Refusal(
      [predicate, sort, projection, passed].flatMap((part) => (part instanceof Refusal ? part.issues : []))
    )
  }
  // A hook is promised whole values.
  const needed = hasHooks(call, "afterFind") ? { ...projection, paths: undefined } : projection
  if (sort.length > 0) passed.sort = sortSpec(sort)
  if (needed.paths) passed.projection = projectionSpec(needed)
  return { ...selectionOf(predicate, passed), sort, projection: needed, given }
}

/** Checks a read. Nothing is sent unless all of it is right. */
export const checkRead = (
  call: Call,
  where: unknown,
  options: unknown,
  known: ReadonlyArray<string>
): Effect.Effect<Reading, Validation> => walk(call, (run) => compileRead(call, where, options, known, run))

export const prepareRead = (
  call: Call,
  where: unknown,
  options: unknown,
  known: ReadonlyArray<string>
): Effect.Effect<Reading, Validation | DatabaseError> =>
  Effect.tap(checkRead(call, where, options, known), (reading) => announce(call, reading))
