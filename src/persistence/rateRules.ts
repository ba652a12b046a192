// The decisions of a rate limiter, each as the stages of one update, so that the server makes it atomically and by its
// own clock. Times are milliseconds as doubles, since a refill interval can have a fraction.

import { type Document, Double } from "mongodb"

type Stages = ReadonlyArray<Document>

const operator =
  (name: string) =>
  (...operands: ReadonlyArray<unknown>): Document => ({
    [name]: operands.map((operand) => (typeof operand === "number" ? new Double(operand) : operand))
  })

const [add, subtract, times, divide] = [
  operator("$add"),
  operator("$subtract"),
  operator("$multiply"),
  operator("$divide")
]
const [floor, ceil, least, greatest] = [operator("$floor"), operator("$ceil"), operator("$min"), operator("$max")]
const [equal, above, atLeast, both] = [operator("$eq"), operator("$gt"), operator("$gte"), operator("$and")]
const when = operator("$cond")

/** Sets the fields if the test holds. */
const setIf = (test: unknown, fields: Document): Document => ({
  $replaceWith: when(test, { $mergeObjects: ["$$ROOT", fields] }, "$$ROOT")
})

const LAST_DATE = 8e15

/**
 * The stages, on a state that starts `fresh` if it has expired. The server reads its clock before it takes its turn on
 * the document, so `now` is kept from running backwards.
 */
const onState = (fresh: Document, stages: Stages): Stages => [
  { $set: { now: greatest({ $toDouble: "$$NOW" }, "$now") } },
  {
    $replaceWith: when(above("$expiresAt", "$now"), "$$ROOT", { _id: "$_id", now: "$now", expiresAt: "$now", ...fresh })
  },
  ...stages,
  { $set: { deleteAt: { $toDate: ceil(least(greatest("$expiresAt", "$now"), LAST_DATE)) } } }
]

/** Leaves in `asked` the count with these tokens, also if they are over the limit and so are not taken. */
export const fixedWindow = (tokens: number, interval: number, limit: number | undefined): Stages => {
  const opens = both(equal("$expiresAt", "$now"), tokens > 0)
  return onState({ count: new Double(0) }, [
    { $set: { asked: add("$count", tokens) } },
    limit === undefined
      ? { $set: { count: "$asked", expiresAt: add("$expiresAt", interval * tokens) } }
      : setIf(atLeast(limit, "$asked"), {
          count: "$asked",
          expiresAt: when(opens, add("$now", interval * limit), "$expiresAt")
        })
  ])
}

/** Leaves in `remaining` what is left after these tokens, also if that is negative and they are not taken. */
export const tokenBucket = (tokens: number, interval: number, limit: number, mayOverdraw: boolean): Stages =>
  onState({ tokens: new Double(limit), refilledAt: "$now" }, [
    { $set: { earned: interval > 0 ? floor(divide(subtract("$now", "$refilledAt"), interval)) : new Double(0) } },
    setIf(above("$earned", 0), {
      tokens: least(limit, add("$tokens", "$earned")),
      refilledAt: add("$refilledAt", times("$earned", interval))
    }),
    {
      $set: {
        refilledAt: when(atLeast("$tokens", limit), "$now", "$refilledAt"),
        remaining: subtract("$tokens", tokens)
      }
    },
    setIf(mayOverdraw || atLeast("$remaining", 0), { tokens: "$remaining" }),
    // A full bucket is as good as a new one.
    { $set: { expiresAt: add("$refilledAt", times(ceil(subtract(limit, "$tokens")), interval)) } },
    { $unset: "earned" }
  ])

// The adaptive limiter cools down after a 429, learns how many requests pass until the next, and then keeps to that.

const GRACE = 60_000
const LONGEST_WINDOW = 3_600_000

const INACTIVE = { phase: "inactive", epoch: 0 }

const was = (phase: string): Document => equal("$was", phase)

const onPhase = (stages: Stages): Stages =>
  onState(INACTIVE, [{ $set: { was: "$phase" } }, ...stages, { $unset: "was" }])

export const adaptiveConsume = (tokens: number, fallbackWindow: number): Stages =>
  onPhase([
    setIf(both(was("cooldown"), atLeast("$now", "$until")), {
      phase: "learning",
      epoch: { $add: ["$epoch", 1] },
      learningSince: "$now",
      seen: new Double(tokens),
      expiresAt: add(add("$now", fallbackWindow), GRACE)
    }),
    setIf(was("learning"), { seen: add("$seen", tokens) }),
    setIf(both(was("learned"), atLeast("$now", "$until")), { seen: new Double(0), until: "$now" }),
    setIf(was("learned"), {
      seen: add("$seen", tokens),
      until: add("$until", times(divide("$window", "$limit"), tokens))
    })
  ])

/** Records a 429 for a request that was let through in `epoch`. */
export const adaptiveFeedback = (epoch: number, tokens: number, retryAfter: number): Stages => {
  const pause = retryAfter > 0 ? Math.min(retryAfter, LONGEST_WINDOW) : 1
  const isCurrent = equal("$epoch", epoch)
  const window = least(add(subtract("$now", "$learningSince"), pause), LONGEST_WINDOW)
  const hasLearned = both(isCurrent, was("learning"), above("$seen", tokens))
  const until = greatest(add("$now", pause), when(was("cooldown"), "$until", 0))
  return onPhase([
    {
      $replaceWith: when(
        hasLearned,
        {
          $mergeObjects: [
            "$$ROOT",
            {
              phase: "learned",
              epoch: { $add: ["$epoch", 1] },
              window,
              limit: subtract("$seen", tokens),
              seen: subtract("$seen", tokens),
              until: add("$learningSince", window),
              expiresAt: add(add("$now", window), GRACE)
            }
          ]
        },
        setIf(isCurrent, { phase: "cooldown", until, expiresAt: add(until, GRACE) }).$replaceWith
      )
    }
  ])
}

/** How long a request must wait, from the state that its `adaptiveConsume` has left. */
export const adaptiveDelay = ({ phase, now, until, seen, limit, window }: Document): number => {
  if (phase !== "learned") return phase === "cooldown" ? until - now : 0
  const elapsed = seen * (window / limit) - (until - now)
  return Math.max(Math.floor((seen - 1) / limit) * window - elapsed, 0)
}
