// Holds the library against plain JavaScript, on drawn schemas, documents, queries and patches.
//
//   npm test -- test/comparison   the short form
//   npm run test:comparison       the long form
//
// COMPARISON_SEED and COMPARISON_COUNT set the seed and the number of comparisons. COMPARISON_CASE runs one case again.
// COMPARISON_KEEP_GOING=1 goes on after a failure, and prints all failures in groups.
// COMPARISON_ONLY=pipelines, filters or patches runs only the checks that have an expression there.
//
// To add an operator, name it in cases.ts. The compiler then asks for its meaning in reference/ and its call in
// run/; draw it in draw/. A new stored form is one entry in draw/leaves.ts.
import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { freshDatabase } from "../support/database.ts"
import { compare } from "./run/compare.ts"

const { MODE, COMPARISON_SEED, COMPARISON_COUNT, COMPARISON_CASE, COMPARISON_KEEP_GOING, COMPARISON_ONLY } = process.env
const isFull = MODE === "full"

const settings = {
  seed: Number(COMPARISON_SEED ?? 1),
  comparisons: Number(COMPARISON_COUNT ?? (isFull ? 200_000 : 5000)),
  onlyCase: COMPARISON_CASE ? Number(COMPARISON_CASE) : undefined,
  onlyUse: COMPARISON_ONLY || undefined,
  keepGoing: COMPARISON_KEEP_GOING === "1"
}

it.live(
  "filters, sorts, pages, distinct, patches and expressions mean what plain JavaScript does, on every route",
  () =>
    Effect.gen(function* () {
      const { cases, tally, failures, seconds } = yield* compare(settings)
      const share = (count: number) => `${((100 * count) / tally.checks).toFixed(2).padStart(6)}%`
      const lines = [
        `Seed ${settings.seed}: ${tally.comparisons} comparisons, of ${tally.checks} queries and patches on ${cases} models`,
        `Time, without shrinking: ${seconds.toFixed(1)} s`,
        `Writes: ${[...tally.routes].map(([route, count]) => `${route} ${count}`).join(", ")}`,
        "With an expression:",
        ...[...tally.expressions].map(([use, count]) => `${share(count)} ${use}`),
        "Refused:",
        ...[...tally.refusals].sort(([, a], [, b]) => b - a).map(([reason, count]) => `${share(count)} ${reason}`)
      ]
      console.log([lines.join("\n"), ...failures].join("\n\n"))
      expect(failures.length, "kinds of failure, printed above").toBe(0)
    }).pipe(Effect.provide(freshDatabase({ monitorCommands: false, writeConcern: { w: 1 } }))) as Effect.Effect<
      void,
      unknown
    >,
  isFull || settings.keepGoing ? 3_600_000 : 300_000
)
