import { Effect } from "effect"
import { aggregate } from "../../database/aggregation.ts"
import * as commands from "../../database/commands.ts"
import { DatabaseError, invalid, type Validation } from "../../Errors.ts"
import { parse } from "../../model/documents.ts"
import { type Node, storedCore } from "../../model/plan.ts"
import { read } from "../../model/read.ts"
import { gather, Refusal } from "../../model/refusal.ts"
import { issuePath, type Route, single, unwrapped } from "../../model/routes.ts"
import { walkEach } from "../../model/run.ts"
import { fingerprint } from "../../model/values.ts"
import { write } from "../../model/write.ts"
import { lift } from "../../query/filter/along.ts"
import { absent } from "../../query/filter/predicate.ts"
import { accepted, walk } from "../call.ts"
import type { Call } from "../engine.ts"
import { narrowed, type Selection } from "../selection.ts"
import { drain } from "./fetching.ts"
import { prepareRead, QUERY_OPTIONS } from "./readOptions.ts"
import { anyMatch } from "./reads.ts"

/** The server lists the elements of an array, not the array. */
const distinctNode = (route: Route): Route["node"] => {
  const { node } = unwrapped(route)
  return node.kind === "list" && node.element ? node.element : route.node
}

/** Such as a tag that is stored as the list of its ancestors. */
const isStoredAsArray = (node: Node): boolean => {
  const stored = storedCore(node)
  return stored.kind === "scalar" && stored.form.types[0] === "array"
}

/** The distinct command takes no hint on MongoDB 6, so a pipeline stands in for it, unless the path has a position. */
const storedValues = (
  call: Call,
  { stored, steps }: Route,
  { query, options }: Selection
): Effect.Effect<ReadonlyArray<unknown>, Validation | DatabaseError> => {
  const lists = steps.filter(({ node }) => node.kind === "list")
  if (options.hint === undefined || lists.some(({ key }) => key !== undefined))
    return commands.distinct(call.target, stored, query, options)
  const unwind = { $unwind: { path: "$value", preserveNullAndEmptyArrays: true } }
  const stages = [
    { $match: query },
    { $project: { value: `$${stored}` } },
    ...Array.from({ length: lists.length + 1 }, () => unwind),
    { $match: { value: { $exists: true } } },
    { $group: { _id: "$value" } },
    { $sort: { _id: 1 } }
  ]
  const values: Array<unknown> = []
  const collect = (batch: ReadonlyArray<Uint8Array>): Effect.Effect<void> =>
    Effect.sync(() => {
      for (const bytes of batch) values.push(parse(bytes, false)._id)
    })
  return Effect.as(drain(aggregate(call.target, stages, options), collect), values)
}

export const distinct: (
  call: Call,
  path: unknown,
  where: unknown,
  options: unknown
) => Effect.Effect<Array<unknown>, Validation | DatabaseError> = Effect.fnUntraced(
  function* (call, path, where, options) {
    const found = single(call.layout.resolve(String(path)))
    const route = yield* accepted(
      found instanceof Refusal ? gather(undefined, found, ...issuePath(String(path))) : found
    )
    const nodes = (call.layout.resolve(String(path)) as ReadonlyArray<Route>).map(distinctNode)
    if (nodes.some(isStoredAsArray))
      return yield* invalid(
        issuePath(String(path)),
        "One value is stored as an array, which the server would take apart"
      )
    const reading = yield* prepareRead(call, where, options, QUERY_OPTIONS)
    const stored = [...(yield* storedValues(call, route, reading))]

    // An absent field that reads as a value counts as that value.
    const gap = yield* walk(call, (run) => {
      const value = nodes[0] === route.node ? read(route.node, undefined, run) : undefined
      return value === undefined || value instanceof Refusal ? undefined : lift(route, absent, run)
    })
    if (gap && (yield* anyMatch(call, narrowed(reading, gap)))) stored.push(undefined)

    const values = new Map<string, unknown>()
    const results = yield* walkEach(
      stored,
      (each, run) => {
        const tried = nodes.map((node) => ({ node, value: read(node, each, run) }))
        const { node, value } =
          tried.find((attempt) => !(attempt.value instanceof Refusal)) ?? (tried[0] as (typeof tried)[number])
        if (!(value instanceof Refusal)) values.set(fingerprint(write(node, value, run, 0)), value)
        // A null array has no elements, and is no value of one.
        return each === null && node !== route.node ? undefined : value
      },
      call.engine.services
    )
    const refusal = results.find((result) => result instanceof Refusal)
    if (refusal === undefined) return [...values.values()]
    const { issues } = gather(undefined, refusal, ...issuePath(String(path)))
    return yield* new DatabaseError({
      collection: call.layout.collection,
      reason: { _tag: "Unreadable", id: undefined, issues }
    })
  }
)
