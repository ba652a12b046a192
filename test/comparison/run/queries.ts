// The checks that read, and those that write by a filter.
import { Effect } from "effect"
import { Update } from "effect-mongo-repo"
import type { Check, CheckName, Slot } from "../cases.ts"
import { distinct, holds, inScope, orderOf } from "../reference/reads.ts"
import { excuseFor, hasRoundedOperand, isEmptyInEffect } from "../reference/refusals.ts"
import { mapChildren, same } from "../reference/values.ts"
import { show } from "../report.ts"
import { inputOf, plain } from "./adapter.ts"
import { whereOf } from "./filters.ts"
import { type Answer, answerOf, countIn, Mismatch, type Stage } from "./stage.ts"

/** Ends a check whose refusal has an excuse. */
export const REFUSED = "refused" as const

export type Run = (stage: Stage, check: Check) => Effect.Effect<unknown, Mismatch | typeof REFUSED, any>

export const accepted = (stage: Stage, check: Check, { value, error, message }: Answer) => {
  if (!error) return Effect.succeed(value)
  if (error !== "Validation") return Effect.fail(new Mismatch(error, message))
  const excuse = excuseFor(check, stage.world.root)
  countIn(stage.tally.refusals, excuse ?? "NO EXCUSE")
  return Effect.fail(excuse ? REFUSED : new Mismatch("an ordinary query was refused", message))
}

/** Calls the library with the filter, the sort and the collation of the check, on the world's documents. */
export const ask = Effect.fnUntraced(function* (stage: Stage, check: Check, call: (where: any, options: any) => any) {
  yield* stage.seed
  const where = check.filter && whereOf(check.filter, stage.world.root, stage.model)
  const { sort, collation } = check
  const options = { ...(sort && { sort: Object.fromEntries(sort) }), ...(collation && { collation }) }
  return yield* accepted(stage, check, yield* answerOf(() => call(where, options)))
})

/** The "read" check shows that the drawn values are the ones that a read gives. */
export const matches = ({ world, collator }: Stage, { filter = { op: "all" } }: Check): Array<any> =>
  world.documents
    .map(({ value }) => value)
    .filter((value) => inScope(world.options, value) && holds([{ slot: world.root, value }], filter, collator))

const idsOf = (rows: ReadonlyArray<any>) => rows.map(({ id }) => id)

export const expectRows = (stage: Stage, actual: ReadonlyArray<any>, expected: ReadonlyArray<any>) =>
  stage.expect(
    `${idsOf(actual).sort()}` === `${idsOf(expected).sort()}`,
    "wrong rows",
    () => `expected ${show(idsOf(expected))}, got ${show(idsOf(actual))}`
  )

const expectSorted = Effect.fnUntraced(function* (stage: Stage, check: Check, rows: ReadonlyArray<any>) {
  const expected = matches(stage, check)
  yield* expectRows(stage, rows, expected)
  const order = orderOf(stage.world.root, check.sort!, stage.collator)
  const values = rows.map(({ id }) => expected.find((value) => value.id === id))
  yield* stage.expect(
    values.every((value, at) => at === 0 || order(values[at - 1], value) <= 0),
    "wrong order",
    () => `expected ${show(idsOf(expected.toSorted(order)))}, got ${show(idsOf(rows))}`
  )
})

const expectStored = Effect.fnUntraced(function* (stage: Stage, check: Check) {
  const rows = plain(yield* accepted(stage, check, yield* stage.readAll))
  for (const { value } of stage.world.documents) {
    const row = rows.find(({ id }: any) => id === value.id)
    const managed = (of: any) => show([of?.version, of?.createdAt, of?.updatedAt, of?.deletedAt, of?.tenant])
    yield* stage.expect(
      same(stage.world.root, value, row) && managed(value) === managed(row),
      "wrong value",
      () => `expected ${show(value)}, got ${show(row)}`
    )
  }
})

/** Follows cursors from a page to the end. It gives up on pages that repeat for ever. */
const walk = Effect.fnUntraced(function* (stage: Stage, check: Check, first: any, link: "next" | "previous") {
  const pages = [first]
  while (pages.at(-1)[link] && pages.length <= stage.world.documents.length) {
    const from = { [link === "next" ? "after" : "before"]: pages.at(-1)[link] }
    pages.push(
      yield* ask(stage, check, (where, options) =>
        stage.repository.page(where, { ...options, limit: check.limit, ...from })
      )
    )
  }
  return pages
})

const writeMany = (call: (stage: Stage, where: unknown) => unknown, isHit: (before: any, after: any) => boolean): Run =>
  Effect.fnUntraced(function* (stage, check) {
    const result = yield* ask(stage, check, (where) => Effect.andThen(stage.spoil(), call(stage, where) as never))
    yield* stage.expect(!isEmptyInEffect(check.filter!), "an empty filter was accepted", () => "")
    const rows = plain(yield* accepted(stage, check, yield* stage.readAll))
    const before = stage.world.documents.map(({ value }) => value)
    const hit = before.filter((value) =>
      isHit(
        value,
        rows.find(({ id }: any) => id === value.id)
      )
    )
    // Through `withDeleted` too, a delete marks only live documents.
    const expected = matches(stage, check).filter(({ deletedAt }) => check.op !== "deleteMany" || !deletedAt)
    yield* expectRows(stage, hit, expected)
    yield* stage.expect(
      (result.matched ?? result) === hit.length,
      "wrong count",
      () => `${show(result)} for ${hit.length}`
    )
  })

const transientsIn = (slot: Slot, value: any): Array<any> => {
  if (slot.presence === "transient") return [value]
  const found: Array<unknown> = []
  const isPlain = slot.shape.kind === "struct" || slot.shape.kind === "variants" || Array.isArray(value)
  if (value && isPlain) mapChildren(slot, value, (inner, child) => found.push(...transientsIn(inner, child)))
  return found
}

export const queries: Record<Exclude<CheckName, "patch" | "project" | "addFields">, Run> = {
  read: (stage, check) => Effect.andThen(stage.seed, expectStored(stage, check)),

  findById: Effect.fnUntraced(function* (stage, check) {
    yield* stage.seed
    const { value, error } = yield* answerOf(() => stage.repository.findById(check.id))
    const expected = matches(stage, check).find(({ id }) => id === check.id)
    const isRight = expected ? same(stage.world.root, expected, plain(value)) : error === "NotFound"
    yield* stage.expect(isRight, "wrong answer", () => `expected ${show(expected)}, got ${error ?? show(plain(value))}`)
    const option = plain(yield* ask(stage, check, () => stage.repository.findByIdOption(check.id)))
    const agrees = expected ? same(stage.world.root, expected, option) : option === null
    yield* stage.expect(agrees, "wrong answer", () => `expected ${show(expected)}, got ${show(option)}`)
  }),

  findByIds: Effect.fnUntraced(function* (stage, check) {
    const rows = plain(yield* ask(stage, check, () => stage.repository.findByIds(check.ids)))
    const expected = check.ids!.flatMap((id) => matches(stage, check).filter((value) => value.id === id))
    yield* stage.expect(
      rows.length === expected.length && expected.every((value, at) => same(stage.world.root, value, rows[at])),
      "wrong rows",
      () => `expected ${show(expected)}, got ${show(rows)}`
    )
  }),

  findOne: Effect.fnUntraced(function* (stage, check) {
    const row = plain(yield* ask(stage, check, (where, options) => stage.repository.findOneOption(where, options)))
    const expected = idsOf(matches(stage, check))
    const isRight = row === null ? expected.length === 0 : expected.includes(row.id)
    yield* stage.expect(isRight, "wrong rows", () => `expected one of ${show(expected)}, got ${show(row)}`)
  }),

  estimatedCount: Effect.fnUntraced(function* (stage, check) {
    const count = yield* ask(stage, check, () => stage.repository.estimatedCount())
    const expected = matches(stage, check).length
    yield* stage.expect(count === expected, "wrong count", () => `expected ${expected}, got ${count}`)
  }),

  isolation: Effect.fnUntraced(function* (stage, check) {
    const read = Effect.map(
      ask(stage, check, () => stage.repository.find()),
      (rows) => rows.flatMap((row: unknown) => transientsIn(stage.world.root, row))
    )
    const [first, ...others] = yield* read
    if (!first || !Reflect.set(first, "changed", 1)) return
    const isShared = [...others, ...(yield* read)].some((other) => "changed" in other)
    delete first.changed
    yield* stage.expect(!isShared, "a transient value is shared", () => "")
  }),

  find: Effect.fnUntraced(function* (stage, check) {
    const rows = yield* ask(stage, check, (where, options) => stage.repository.find(where, options))
    yield* expectRows(stage, rows, matches(stage, check))
  }),

  count: Effect.fnUntraced(function* (stage, check) {
    const count = yield* ask(stage, check, (where, options) => stage.repository.count(where, options))
    const expected = matches(stage, check).length
    yield* stage.expect(count === expected, "wrong rows", () => `expected ${expected}, got ${count}`)
  }),

  sort: Effect.fnUntraced(function* (stage, check) {
    yield* expectSorted(
      stage,
      check,
      yield* ask(stage, check, (where, options) => stage.repository.find(where, options))
    )
  }),

  cursor: Effect.fnUntraced(function* (stage, check) {
    const first = yield* ask(stage, check, (where, options) =>
      stage.repository.page(where, { ...options, limit: check.limit })
    )
    const pages = yield* walk(stage, check, first, "next")
    const forwards = pages.flatMap(({ items }) => items)
    yield* expectSorted(stage, check, forwards)
    const backwards = (yield* walk(stage, check, pages.at(-1), "previous")).reverse().flatMap(({ items }) => items)
    yield* stage.expect(
      `${idsOf(backwards)}` === `${idsOf(forwards)}`,
      "other rows backwards",
      () => `forwards ${show(idsOf(forwards))}, backwards ${show(idsOf(backwards))}`
    )
  }),

  offset: Effect.fnUntraced(function* (stage, check) {
    const rows: Array<unknown> = []
    for (let offset = 0; offset < stage.world.documents.length; offset += check.limit!) {
      const slice = { limit: check.limit, offset }
      rows.push(
        ...(yield* ask(stage, check, (where, options) => stage.repository.page(where, { ...options, ...slice }))).items
      )
    }
    yield* expectSorted(stage, check, rows)
  }),

  distinct: Effect.fnUntraced(function* (stage, check) {
    const actual = plain(
      yield* ask(stage, check, (where, options) => stage.repository.distinct(check.path, where, options))
    )
    const expected = distinct(stage.world.root, matches(stage, check), check.path!, stage.collator)
    yield* stage.expect(
      actual.length === expected.length &&
        expected.every(({ slot, value }) => actual.some((other: unknown) => same(slot, value, other, stage.collator))),
      "wrong values",
      () => `expected ${show(expected.map(({ value }) => value))}, got ${show(actual)}`
    )
  }),

  updateMany: writeMany(
    ({ repository }, where) => repository.updateMany(where, { mark: Update.inc(1) }),
    (before, after) => after?.mark !== before.mark
  ),

  upsert: Effect.fnUntraced(function* (stage, check) {
    const { root, documents, spareId } = stage.world
    if (hasRoundedOperand(check.filter!, root)) return
    const fresh = { ...documents[0]!.value, id: spareId(0).value }
    const change = { create: inputOf(root, fresh), update: { mark: Update.inc(1) } }
    const answer = plain(
      yield* ask(stage, check, (where) =>
        Effect.andThen(stage.spoil(), stage.repository.upsert(where, change) as never)
      )
    )
    yield* stage.expect(!isEmptyInEffect(check.filter!), "an empty filter was accepted", () => "")
    // Any one of the matches may be the one that is patched.
    const found = matches(stage, check)
    const hit = found.find(({ id }) => id === answer.id) ?? found[0]
    const written = hit ? { ...hit, mark: hit.mark + 1 } : fresh
    const expected = [written, ...documents.map(({ value }) => value).filter((value) => value !== hit)]
    const rows = plain(yield* accepted(stage, check, yield* stage.readAll))
    yield* expectRows(stage, rows, expected)
    yield* stage.expect(
      same(root, written, answer) && expected.every((value) => rows.some((row: unknown) => same(root, value, row))),
      "wrong value",
      () => `expected ${show(written)}, got ${show(answer)}`
    )
  }),

  deleteMany: writeMany(
    ({ repository }, where) => repository.deleteMany(where),
    (before, after) => !after || show(after.deletedAt) !== show(before.deletedAt)
  )
}
