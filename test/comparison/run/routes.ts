// One patch by every route, each on a copy of the document.
import { BigDecimal, Effect } from "effect"
import { Transaction } from "effect-mongo-repo"
import * as Raw from "../bytes.ts"
import type { Check, Slot, Stored } from "../cases.ts"
import { withoutNonces } from "../draw/leaves.ts"
import { type Outcome, patched } from "../reference/patches.ts"
import { inScope } from "../reference/reads.ts"
import { excuseFor } from "../reference/refusals.ts"
import { damage } from "../reference/untouched.ts"
import { mapChildren, same } from "../reference/values.ts"
import { show } from "../report.ts"
import { inputOf, lift, plain } from "./adapter.ts"
import { patchOf } from "./patches.ts"
import { accepted, type Run } from "./queries.ts"
import { type Answer, answerOf, countIn, Mismatch, NOW, onlyOutcome, type Stage } from "./stage.ts"

type Call = Effect.Effect<unknown, unknown, any>

type PatchRoute = (stage: Stage, id: unknown, patch: unknown) => Call

const upsertOf = ({ world }: Stage, id: unknown, update: unknown) => ({
  create: inputOf(world.root, { ...world.documents[0]!.value, id }),
  update
})

const matchingOne = (write: Call): Call =>
  Effect.flatMap(write, ({ matched }: any) => (matched === 1 ? Effect.void : Effect.fail({ _tag: "NotFound" })))

/** The server stores the new keys of a record in an order of its own. */
const sortedKeys = (value: any): unknown => {
  if (Array.isArray(value)) return value.map(sortedKeys)
  const isMap = value instanceof Map
  if (!isMap && value?.constructor !== Object) return value
  const entries = (isMap ? [...value] : Object.entries(value)).map(([key, x]) => [key, sortedKeys(x)] as const)
  entries.sort(([a], [b]) => (a < b ? -1 : 1))
  return isMap ? new Map(entries) : Object.fromEntries(entries)
}

const expectResult = (actual: unknown, expected: unknown): Call =>
  show(sortedKeys(plain(actual))) === show(sortedKeys(plain(expected)))
    ? Effect.void
    : Effect.fail({ _tag: "another result", message: `${show(plain(actual))} for ${show(plain(expected))}` })

/** An update with `returning` and perhaps `select` must give what a read with that `select` does, before it or after. */
const returning = (which: "before" | "after", selects: boolean, hooked: boolean): PatchRoute =>
  Effect.fnUntraced(function* (stage, id, patch) {
    const repository = hooked ? yield* stage.afterHook : stage.repository
    const select = selects ? Object.keys(patch as object).map((path) => path.split(".")[0]) : undefined
    const read = answerOf(() => repository.findOne({ id }, { select }))
    const before = yield* read
    const result = yield* repository.update(id, patch, { returning: which, select }) as Call
    yield* expectResult(result, (which === "before" ? before : yield* read).value)
  })

const untimed = { timestamps: false }

/** These leave `updatedAt` alone, so their bytes are held against each other's. */
const untimedRoutes: Record<string, PatchRoute> = {
  untimed: ({ repository }, id, patch) => repository.update(id, patch, untimed),
  untimedBulk: ({ repository }, id, patch) => onlyOutcome(repository.bulk([{ update: id, patch, ...untimed }]))
}

/** The routes that take the patch itself. Each gives the new value, if its method does. */
const patchRoutes: Record<string, PatchRoute> = {
  update: ({ repository }, id, patch) => repository.update(id, patch),
  updateOne: ({ repository }, id, patch) => repository.updateOne({ id }, patch),
  updateMany: ({ repository }, id, patch) => matchingOne(repository.updateMany({ id }, patch)),
  rounds: ({ beforeHook }, id, patch) =>
    Effect.flatMap(beforeHook, (hooked) => matchingOne(hooked.updateMany({ id }, patch))),
  bulk: ({ repository }, id, patch) => onlyOutcome(repository.bulk([{ update: id, patch }])),
  upsert: (stage, id, update) => stage.repository.upsert({ id }, upsertOf(stage, id, update)),
  upsertOutcome: (stage, id, update) =>
    Effect.flatMap(
      stage.repository.upsert({ id }, upsertOf(stage, id, update), { returning: "outcome" }) as Call,
      ({ value, created }: any) => Effect.as(expectResult(created, false), value)
    ),
  upsertInBulk: (stage, id, update) =>
    onlyOutcome(stage.repository.bulk([{ upsert: { id }, ...upsertOf(stage, id, update) }])),
  beforeUpdate: ({ beforeHook }, id, patch) => Effect.flatMap(beforeHook, (hooked) => hooked.update(id, patch) as Call),
  afterUpdate: ({ afterHook }, id, patch) => Effect.flatMap(afterHook, (hooked) => hooked.update(id, patch) as Call),
  transaction: ({ repository }, id, patch) => Transaction.run(repository.update(id, patch) as Call),
  nothing: ({ repository }, id, patch) => repository.update(id, patch, { returning: "nothing" }),
  before: returning("before", false, false),
  selected: returning("after", true, false),
  checkedSelected: returning("after", true, true),
  checkedBefore: returning("before", true, true),
  ...untimedRoutes
}

/** The routes that take the reference's result. */
const valueRoutes: Record<string, (stage: Stage, id: unknown, revise: (current: any) => unknown) => Call> = {
  modify: ({ repository }, id, revise) => repository.modify(id, revise),
  save: ({ repository }, id, revise) =>
    Effect.flatMap(repository.findById(id) as Call, (current) => repository.save(revise(current)) as Call),
  rest: ({ repository, rest }, id, revise) =>
    Effect.flatMap(repository.findById(id) as Call, (current) => {
      const body = rest!.bodyOf(current, revise(current))
      return body === undefined ? Effect.fail({ _tag: "NoMergePatch" }) : rest!.patch(id, body)
    })
}

const managedNames = ["version", "createdAt", "updatedAt", "deletedAt", "tenant"]
const routeNames = [...Object.keys(patchRoutes), ...Object.keys(valueRoutes)]

/** As after a trip through JSON: 9.90 comes back as 9.9. */
const withoutTrailingZeros = (slot: Slot, value: any): any => {
  if (value == null) return value
  return BigDecimal.isBigDecimal(value) ? BigDecimal.normalize(value) : mapChildren(slot, value, withoutTrailingZeros)
}

interface Write {
  readonly route: string
  readonly answer: Answer
  readonly before: Stored
  readonly after: Stored
}

const expectManaged = ({ expect, world }: Stage, { route, before, after }: Write) => {
  const { version, createdAt, updatedAt, deletedAt, tenant } = after.value
  const old = before.value
  const isKept = show([createdAt, deletedAt, tenant]) === show([old.createdAt, old.deletedAt, old.tenant])
  // A write that changes no value may or may not count as one.
  const mayRest = same(world.root, old, after.value)
  const isCounted = version === undefined || version === old.version + 1 || (mayRest && version === old.version)
  const isStamped =
    route in untimedRoutes
      ? show(updatedAt) === show(old.updatedAt)
      : updatedAt === undefined || +updatedAt === NOW || mayRest || route === "rest"
  return expect(
    isKept && isCounted && isStamped,
    `${route}: wrong managed fields`,
    () => `${Raw.print(before.raw)} became ${Raw.print(after.raw)}`
  )
}

const expectBytesKept = ({ expect, world }: Stage, { edits }: Check, { route, before, after }: Write) => {
  const wasUpgraded = !Raw.get(before.raw, "_schema") && Raw.get(after.raw, "_schema")
  const dropped = wasUpgraded && world.options.upgrade === "declaredFields" ? before.raw.entries! : []
  const gone = dropped.map(([key]) => key).filter((key) => /^x\d+$/.test(key))
  const reach = route in patchRoutes ? edits!.map(({ op, path }) => ({ op, keys: path.split(".") })) : []
  const [problem] = [
    ...gone.filter((key) => Raw.get(after.raw, key)).map((key) => `a field that the upgrade drops was kept: ${key}`),
    ...damage(world.root, { ...before, raw: Raw.without(before.raw, (key) => gone.includes(key)) }, after, reach, "")
  ]
  return expect(!problem, `${route}: ${problem?.split(":")[0]}`, () => `${problem}; stored ${Raw.print(after.raw)}`)
}

/** `error` is what the route must fail with; with none, it must store `value`. */
const expectWrite = Effect.fnUntraced(function* (stage: Stage, check: Check, write: Write, expected: Answer) {
  const { route, answer, before, after } = write
  const { expect, world } = stage
  countIn(stage.tally.routes, route)
  yield* expect(
    answer.error === expected.error,
    `${route}: ${answer.error ?? "success"} in place of ${expected.error ?? "success"}`,
    () => answer.message ?? `stored ${Raw.print(after.raw)}`
  )
  if (expected.error)
    return yield* expect(Raw.identical(before.raw, after.raw), `${route}: failed, but wrote`, () =>
      Raw.print(after.raw)
    )
  const value = { ...expected.value, id: before.value.id }
  yield* expect(
    same(world.root, value, after.value) && (!answer.value || same(world.root, value, plain(answer.value))),
    `${route}: wrong value`,
    () => `expected ${show(value)}, got ${show(plain(answer.value))}, stored ${Raw.print(after.raw)}`
  )
  yield* expectManaged(stage, write)
  yield* expectBytesKept(stage, check, write)
})

/** What the routes that take the patch must do. Where the reference leaves a choice, the first of them makes it. */
const expectedOf = Effect.fnUntraced(function* (stage: Stage, check: Check, outcome: Outcome, first: Write) {
  const isRefused = first.answer.error === "Validation"
  if (!inScope(stage.world.options, first.before.value)) return { error: isRefused ? "Validation" : "NotFound" }
  if (outcome.verdict === "invalid" || (outcome.verdict === "open" && isRefused)) return { error: "Validation" }
  if (outcome.verdict === "open") return { value: first.after.value }
  if (!isRefused) return outcome
  const excuse = excuseFor(check, stage.world.root)
  countIn(stage.tally.refusals, excuse ?? "NO EXCUSE")
  if (!excuse) return yield* Effect.fail(new Mismatch("an ordinary patch was refused", first.answer.message))
  return { error: "Validation" }
})

export const patchByEveryRoute: Run = Effect.fnUntraced(function* (stage, check) {
  const { root, options, documents, spareId } = stage.world
  const original = documents.find(({ value }) => value.id === check.id)!
  const copies = routeNames.map((_, at): Stored => {
    const id = spareId(at)
    return { raw: Raw.withEntry(original.raw, "_id", id.raw), value: { ...original.value, id: id.value } }
  })
  yield* stage.spoil(copies.map(({ raw }) => raw))

  const outcome = patched(stage.world, original.value, check.edits!, stage.collator)
  const patch = patchOf(check.edits!, root, stage.model)
  const revise = (current: any) => {
    const kept = Object.entries(current).filter(([name]) => name === "id" || managedNames.includes(name))
    const revised = { ...lift(root, withoutTrailingZeros(root, outcome.value)), ...Object.fromEntries(kept) }
    return Object.setPrototypeOf(revised, Object.getPrototypeOf(current))
  }
  const takesValue = (route: string) =>
    outcome.value !== undefined &&
    inScope(options, original.value) &&
    (route !== "rest" || (stage.rest !== undefined && outcome.verdict === "valid"))
  const answers = new Map<string, Answer>()
  for (const [at, route] of routeNames.entries()) {
    const { id } = copies[at]!.value
    // Where the scope hides the document, an upsert is an insert, which has its own check.
    if (route.startsWith("upsert") && !inScope(options, original.value)) continue
    if (route in patchRoutes) answers.set(route, yield* answerOf(() => patchRoutes[route]!(stage, id, patch)))
    else if (takesValue(route)) answers.set(route, yield* answerOf(() => valueRoutes[route]!(stage, id, revise)))
  }

  const raws = yield* stage.stored
  const values = plain(yield* accepted(stage, check, yield* stage.readAll))
  yield* stage.expect(raws.length === copies.length, "documents came or went", () => raws.map(Raw.print).join("\n"))
  const writes = routeNames.flatMap((route, at): Array<Write> => {
    const [answer, before] = [answers.get(route), copies[at]!]
    const raw = raws.find((other) => Raw.identical(Raw.get(other, "_id"), Raw.get(before.raw, "_id")))!
    const value = values.find(({ id }: any) => id === before.value.id)
    return answer && answer.error !== "NoMergePatch" ? [{ route, answer, before, after: { raw, value } }] : []
  })

  const [first] = writes as [Write]
  const expected: Answer = yield* expectedOf(stage, check, outcome, first)
  const comparable = ({ after }: Write) => Raw.withSortedKeys(Raw.withEntry(withoutNonces(after.raw), "_id", Raw.nil))
  for (const write of writes) {
    const takesPatch = write.route in patchRoutes
    yield* expectWrite(stage, check, write, takesPatch || outcome.verdict !== "valid" ? expected : outcome)
    const peer = write.route in untimedRoutes ? writes.find(({ route }) => route in untimedRoutes)! : first
    if (takesPatch && write !== peer && !expected.error)
      yield* stage.expect(
        Raw.identical(comparable(peer), comparable(write)),
        `${write.route}: other bytes than ${peer.route}`,
        () => `${Raw.print(write.after.raw)} against ${Raw.print(peer.after.raw)}`
      )
  }
})
