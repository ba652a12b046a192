// Runs cases until enough has been compared, and shrinks what fails.
import { Cause, Effect, Exit } from "effect"
import { type Check, expressionsIn, type World } from "../cases.ts"
import { drawChecks } from "../draw/checks.ts"
import { randomOf } from "../draw/random.ts"
import { drawWorld } from "../draw/worlds.ts"
import { collatorOf } from "../reference/values.ts"
import { reproduction, signature } from "../report.ts"
import { smallerChecks, smallerWorlds } from "../shrink.ts"
import { projection } from "./projections.ts"
import { queries, REFUSED } from "./queries.ts"
import { patchByEveryRoute } from "./routes.ts"
import { countIn, emptyTally, Mismatch, openStage, prepareLane, type Stage, withFixedClock } from "./stage.ts"
import { variationsOf } from "./variations.ts"

export interface Settings {
  readonly seed: number
  readonly comparisons: number
  readonly onlyCase: number | undefined
  readonly onlyUse: string | undefined
  readonly keepGoing: boolean
}

const LANES = 4
const EXAMPLES_OF_A_GROUP = 2
/** Shrinking a world takes seconds. After this many of one problem, a failure is only named by its case and call. */
const SHRUNK_OF_A_PROBLEM = 2

const mismatchIn = (exit: Exit.Exit<unknown, unknown>): Mismatch | undefined => {
  if (Exit.isSuccess(exit)) return undefined
  const error: any = Cause.squash(exit.cause)
  if (error === REFUSED) return undefined
  return error instanceof Mismatch ? error : new Mismatch("the case could not run", `${error?.stack ?? error}`)
}

/** Where a check has an expression, if it has one. */
const useOf = (check: Check) =>
  check.expression ? "pipelines" : expressionsIn(check).length === 0 ? undefined : check.edits ? "patches" : "filters"

const runs = { ...queries, patch: patchByEveryRoute, project: projection, addFields: projection }

const attempt = Effect.fnUntraced(function* (stage: Stage, drawn: Check) {
  const run = runs[drawn.op]
  for (const { name, check, repository } of variationsOf(drawn)) {
    const collator = collatorOf(check) ?? stage.collator
    const running = Effect.flatMap(repository(stage), (varied) =>
      run({ ...stage, collator, repository: varied }, check)
    )
    const found = mismatchIn(yield* Effect.exit(running))
    if (found) return new Mismatch(name + found.what, found.detail)
  }
  return undefined
})

const attemptAlone = (world: World, check: Check, lane: number) =>
  Effect.flatMap(openStage(world, lane, emptyTally()), (stage) => attempt(stage, check)).pipe(
    Effect.scoped,
    Effect.catchCause((cause) => Effect.succeed(mismatchIn(Exit.failCause(cause))))
  )

/** Takes smaller candidates for as long as one of them fails in the same way. */
const minimise = Effect.fnUntraced(function* <A>(
  start: A,
  first: Mismatch,
  smaller: (current: A) => Iterable<A>,
  run: (candidate: A) => Effect.Effect<Mismatch | undefined, never, any>
) {
  let [current, mismatch] = [start, first]
  for (let hasShrunk = true; hasShrunk; ) {
    hasShrunk = false
    for (const candidate of smaller(current)) {
      const found = yield* run(candidate)
      if (found?.what !== first.what) continue
      ;[current, mismatch, hasShrunk] = [candidate, found, true]
      break
    }
  }
  return [current, mismatch] as const
})

export const compare = Effect.fnUntraced(function* ({ seed, comparisons, onlyCase, onlyUse, keepGoing }: Settings) {
  const tally = emptyTally()
  const groups = new Map<string, { count: number; readonly examples: Array<string> }>()
  let busy = 0
  const problems = new Map<string, number>()
  const mustStop = () => groups.size > 0 && !keepGoing

  const record = Effect.fnUntraced(function* (
    number: number,
    lane: number,
    world: World,
    check: Check,
    found: Mismatch
  ) {
    const [small, smallFound] = yield* minimise(check, found, smallerChecks, (c) => attemptAlone(world, c, lane))
    const name = `${check.op}: ${found.what} [${signature(world, small)}]`
    const group = groups.get(name) ?? { count: 0, examples: [] }
    groups.set(name, group)
    if (++group.count > EXAMPLES_OF_A_GROUP) return
    const origin = `COMPARISON_SEED=${seed} COMPARISON_CASE=${number}`
    const add = (...lines: Array<string>) => group.examples.push(lines.map((line) => `    ${line}`).join("\n"))
    const problem = `${check.op}: ${found.what}`
    if (countIn(problems, problem).get(problem)! > SHRUNK_OF_A_PROBLEM && onlyCase === undefined) {
      add(origin, reproduction(world, small).at(-1)!, `result  ${smallFound.detail.slice(0, 400)}`)
      return
    }
    const [least, { detail }] = yield* minimise(
      world,
      smallFound,
      (current) => smallerWorlds(current, small),
      (candidate) => attemptAlone(candidate, small, lane)
    )
    add(origin, ...reproduction(least, small), `result  ${detail}`)
  })

  const runCase = Effect.fnUntraced(function* (number: number, lane: number) {
    const start = performance.now()
    const random = randomOf(seed, number)
    const world = drawWorld(random)
    const checks = drawChecks(random, world).filter((check) => !onlyUse || useOf(check) === onlyUse)
    if (checks.length === 0) return
    const opened = yield* Effect.exit(openStage(world, lane, tally))
    if (Exit.isFailure(opened)) return yield* record(number, lane, world, checks[0]!, mismatchIn(opened)!)
    const failures: Array<readonly [Check, Mismatch]> = []
    for (const check of checks) {
      tally.checks++
      const use = useOf(check)
      if (use) countIn(tally.expressions, use)
      const found = yield* attempt(opened.value, check)
      if (found) failures.push([check, found])
      // The other checks rest on the documents reading as they were drawn.
      if (found && (check.op === "read" || !keepGoing)) break
    }
    busy += performance.now() - start
    for (const [check, found] of failures)
      if (!mustStop()) yield* record(number, lane, opened.value.world, check, found)
  }, Effect.scoped)

  let cases = 0
  const runLane = Effect.fnUntraced(function* (lane: number) {
    yield* prepareLane(lane)
    const isDone = () => (onlyCase === undefined ? tally.comparisons >= comparisons : cases > 0)
    while (!isDone() && !mustStop()) {
      const number = cases++
      yield* runCase(onlyCase ?? number, lane)
    }
  })
  const lanes = Array.from({ length: onlyCase === undefined ? LANES : 1 }, (_, lane) => lane)
  yield* withFixedClock(Effect.forEach(lanes, runLane, { concurrency: "unbounded" }))

  const failures = [...groups]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([name, { count, examples }]) => `${count} × ${name}\n${examples.join("\n\n")}`)
  return { cases, tally, failures, seconds: busy / lanes.length / 1000 }
})
