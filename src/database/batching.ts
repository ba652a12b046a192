// Lets concurrent calls of one kind share a command. A call on an idle collection goes out at once. While a command is
// in flight, the calls of one turn of the event loop gather, and go out together at its end.

import { Context, Effect, Exit, type Fiber } from "effect"
import { type CausalClock, CurrentCausalClock } from "./causal.ts"
import { onNextTurn } from "./realTimers.ts"
import type { Target } from "./target.ts"
import { CurrentTransaction, type OpenTransaction } from "./transaction/openTransaction.ts"

/** One caller's place in a batch. */
export interface Request<Input, A, E> {
  readonly input: Input
  /** Unset once the caller has its answer, or is interrupted. */
  resume: ((outcome: Effect.Effect<A, E>) => void) | undefined
}

/** The outcome runs in the caller's own fiber. Only the first answer counts. */
export const answer = <A, E>(request: Request<unknown, A, E>, outcome: Effect.Effect<A, E>): void => {
  const { resume } = request
  request.resume = undefined
  resume?.(outcome)
}

interface Kind<Input, A, E> {
  readonly alone: (target: Target, input: Input) => Effect.Effect<A, E>
  /** Answers each request. If it fails, those without an answer fail with it. */
  readonly together: (target: Target, requests: ReadonlyArray<Request<Input, A, E>>) => Effect.Effect<void, E>
}

export const MAX_BATCH_COUNT = 1000
export const MAX_BATCH_BYTES: number = 4 * 1024 * 1024

interface Batch<R> {
  readonly requests: Array<R>
  bytes: number
  waiting: number
  fiber: Fiber.Fiber<unknown, unknown> | undefined
}

/** The calls of one kind on one collection, inside one transaction, one `Mongo.causal`, or neither. */
interface Lane<R> {
  /** All that a shared command takes from its callers' contexts. */
  readonly context: Context.Context<never>
  /** The batches that are still gathering, by scope. The last of each list has room. */
  gathering: Map<string, Array<Batch<R>>>
  inFlight: number
  /** Set while a flush is due: it cancels the wait for the end of the turn. */
  due: (() => void) | undefined
}

/** What a caller adds to a batch. Calls share a command only if they have the same `scope`. */
type Submit<Input, A, E> = (target: Target, scope: string, input: Input, bytes: number) => Effect.Effect<A, E>

const nothingToCancel = (): void => {}

/** A batch is closed before it is sent, so no call joins a command that left before the call was made. */
export const batching = <Input, A, E>({ alone, together }: Kind<Input, A, E>): Submit<Input, A, E> => {
  type Each = Request<Input, A, E>
  const lanes = new WeakMap<Target | OpenTransaction | CausalClock, Map<Target, Lane<Each>>>()

  const laneOf = (target: Target, caller: Fiber.Fiber<unknown, unknown>): Lane<Each> => {
    const transaction = caller.getRef(CurrentTransaction)
    const clock = caller.getRef(CurrentCausalClock)
    const owner = transaction ?? clock ?? target
    const known = lanes.get(owner)?.get(target)
    if (known) return known
    const context = Context.add(Context.make(CurrentTransaction, transaction), CurrentCausalClock, clock)
    const lane: Lane<Each> = { context, gathering: new Map(), inFlight: 0, due: undefined }
    lanes.set(owner, (lanes.get(owner) ?? new Map()).set(target, lane))
    return lane
  }

  const send = (target: Target, lane: Lane<Each>, batch: Batch<Each>): void => {
    const requests = batch.requests.filter(({ resume }) => resume)
    const [first, second] = requests
    if (first === undefined) return
    lane.inFlight++
    const landed = (): undefined => {
      lane.inFlight--
      // So no call depends on a timer, which a test may have faked.
      if (lane.due) flushSoon(target, lane)
    }
    if (second === undefined) {
      answer(first, Effect.onExitPrimitive(alone(target, first.input), landed))
      return
    }
    // The command is shared, so it can outlive any one caller.
    const fiber = Effect.runForkWith(lane.context)(together(target, requests))
    batch.fiber = fiber
    fiber.addObserver((exit) => {
      landed()
      if (Exit.isFailure(exit)) for (const request of requests) answer(request, Effect.failCause(exit.cause))
    })
  }

  const flush = (target: Target, lane: Lane<Each>): void => {
    const { gathering } = lane
    lane.gathering = new Map()
    lane.due = undefined
    for (const batches of gathering.values()) for (const batch of batches) send(target, lane, batch)
  }

  /** A microtask runs as soon as the fibers that are running now have paused. */
  const flushSoon = (target: Target, lane: Lane<Each>): void => {
    if (lane.due === nothingToCancel) return
    lane.due?.()
    lane.due = nothingToCancel
    Promise.resolve().then(() => flush(target, lane))
  }

  return (target, scope, input, bytes) =>
    Effect.withFiber((fiber) =>
      Effect.callback<A, E>((resume) => {
        const lane = laneOf(target, fiber)
        const batches = lane.gathering.get(scope) ?? []
        let batch = batches.at(-1)
        if (!batch || batch.requests.length >= MAX_BATCH_COUNT || batch.bytes + bytes > MAX_BATCH_BYTES) {
          batch = { requests: [], bytes: 0, waiting: 0, fiber: undefined }
          batches.push(batch)
          lane.gathering.set(scope, batches)
        }
        const [joined, request] = [batch, { input, resume } as Each]
        joined.requests.push(request)
        joined.bytes += bytes
        joined.waiting++
        if (lane.inFlight === 0) flushSoon(target, lane)
        else lane.due ??= onNextTurn(() => flush(target, lane))
        return Effect.sync(() => {
          request.resume = undefined
          if (--joined.waiting === 0) joined.fiber?.interruptUnsafe()
        })
      })
    )
}
