import { Effect, Option } from "effect"
import type { CollationOptions } from "mongodb"
import { aggregate } from "../../database/commands/aggregation.ts"
import * as commands from "../../database/commands/commands.ts"
import { CurrentTransaction } from "../../database/transaction/openTransaction.ts"
import { DatabaseError } from "../../Errors.ts"
import type { Doc } from "../../model/bson/values.ts"
import { decode } from "../../model/codec/decode.ts"
import { parse, withoutStamp } from "../../model/codec/documents.ts"
import { type Runner, unchecked, walkEach } from "../../model/codec/syncRunner.ts"
import { elementOf, type Node, someNode, storedCoreOf } from "../../model/plan/nodes.ts"
import { issuePath, type Route, routeToSelf, singleRoute, unwrapped } from "../../model/plan/paths.ts"
import { valuesAlong } from "../../model/plan/valuesAlong.ts"
import { gather, isRefusal, type Refusal, whenAccepted } from "../../model/refusal.ts"
import { defaultsAlong, inEveryMember } from "../../query/expression/fieldValues.ts"
import { byCodePoint, type TextOrder, textOrderOf } from "../../query/order/collation.ts"
import { compareValues } from "../../query/order/compare.ts"
import { kindOfValue } from "../../query/order/samples.ts"
import { leavesOf } from "../../query/order/sortability.ts"
import { followsCollation } from "../../query/order/transformations.ts"
import { firstOccurrences, type Typed } from "../../query/order/valueSets.ts"
import { mayBeArray } from "../../query/predicate/arrays.ts"
import { compilePaths, outermost } from "../../query/select/projection.ts"
import { orValidation, type ReadError, runWalk } from "../call.ts"
import type { Call } from "../engine.ts"
import { filterParts, type Method, orAll, readMethod } from "../method.ts"
import { acceptingSpecs } from "../relations/specs.ts"
import type { Selection } from "../selection.ts"
import { drain } from "./cursor/fetching.ts"
import { fitsPipeline } from "./cursor/sorted.ts"
import { prepareRead, QUERY_OPTIONS } from "./options/checkRead.ts"

/** Receives a batch of decoded values, or the reason that they cannot be decoded. */
type Collecting = (found: ReadonlyArray<ReadonlyArray<Typed> | Refusal>) => void

/** The routes to the single values of a field: itself, or the elements of its array, in each member of a union. */
const routesToValues = (route: Route): ReadonlyArray<Route> => {
  const inner = unwrapped(route)
  const { node, steps } = inner
  if (node.kind === "list") {
    const element = elementOf(node)
    if (element) return [{ ...inner, steps: [...steps, { node }], node: element }]
    return node.head.map((head, key) => ({ ...inner, steps: [...steps, { node, key }], node: head }))
  }
  if (node.kind !== "union" || !mayBeArray(node)) return [route]
  return node.members.flatMap((member) =>
    routesToValues({ ...inner, steps: [...steps, { node, member }], node: member })
  )
}

const storedLeaves = (route: Route): ReadonlyArray<Node> => leavesOf(route.node).map(storedCoreOf)

/**
 * Whether the server could treat as equal two stored values that decode differently: under a collation, or as numbers.
 */
const mayMerge = (node: Node, text: TextOrder): boolean =>
  someNode(
    node,
    (each) =>
      (each.kind === "union" &&
        !each.variants &&
        each.members.filter((member) =>
          storedLeaves(routeToSelf(member)).some((leaf) => leaf.kind !== "scalar" || leaf.form.addition)
        ).length > 1) ||
      (text.collated &&
        ((each.kind === "converted" && !followsCollation(each, text)) ||
          (each.kind === "scalar" && each.form.kind === "decimalText")))
  )

/** Whether the path is decoded the same way in every document, so that the server's `distinct` can list its values. */
const isPlainPath = (routes: ReadonlyArray<Route>, text: TextOrder, run: Runner): boolean => {
  const [{ node, steps }, ...others] = routes as [Route, ...Array<Route>]
  const blank = decode(node, undefined, run)
  return (
    inEveryMember(routes) &&
    others.every((other) => other.node === node) &&
    (blank === undefined || isRefusal(blank)) &&
    routes.every((route) =>
      route.steps.every((step) => step.node.kind !== "fallback" && typeof step.key !== "number")
    ) &&
    defaultsAlong(routes, run).length === 0 &&
    // The server would take apart a value that is stored as an array, and list a null array among the elements.
    (node.kind === "untyped" || !mayBeArray(node)) &&
    !storedLeaves(routeToSelf(node)).some((leaf) => leaf.kind === "scalar" && leaf.form.types[0] === "array") &&
    !(steps.some((step) => step.node.kind === "list") && !isRefusal(decode(node, null, run))) &&
    !mayMerge(node, text)
  )
}

/** The strict Stable API lacks the `distinct` command, and a sharded collection refuses it in a transaction or a snapshot. */
const takesCommand = ({ target: { db, collection } }: Call): Effect.Effect<boolean> =>
  CurrentTransaction.useSync(
    (open) =>
      db.client.serverApi?.strict !== true && (open ? !open.sharded : collection.readConcern?.level !== "snapshot")
  )

/** The `distinct` command, which an index can serve. */
const listed = Effect.fnUntraced(function* (
  call: Call,
  { node, stored, steps }: Route,
  { query, options }: Selection,
  take: Collecting
) {
  const values = yield* commands.distinct(call.target, stored, query, options)
  const inList = steps.some((step) => step.node.kind === "list")
  const readOne = (each: unknown, run: Runner): ReadonlyArray<Typed> | Refusal =>
    each === undefined || (each === null && inList)
      ? []
      : whenAccepted(decode(node, each, run), (value) => [[node, value] as const])
  take(yield* walkEach(values, readOne, call.engine.services))
})

/** Removes rows that are duplicates apart from their ids, and keeps the order of first occurrence. */
const EACH_ONCE: ReadonlyArray<Doc> = [
  // `$unsetField` is outside the Stable API of MongoDB 6.0.
  { $group: { _id: { $mergeObjects: ["$$ROOT", { _id: null }] }, first: { $min: "$_id" } } },
  { $sort: { first: 1 } },
  { $replaceWith: "$_id" },
  { $unset: "_id" }
]

/** Reads the path from each document, or from each different part of one, as `select` would. */
const scanned = Effect.fnUntraced(function* (
  call: Call,
  path: string,
  ends: ReadonlyArray<Route>,
  { query, options }: Selection,
  text: TextOrder,
  take: Collecting
) {
  const { layout, paths } = yield* orValidation(compilePaths(call.layout, [path]))
  const fields = paths && Object.fromEntries(outermost(paths).map((stored) => [stored, 1]))
  // Automatic encryption refuses `$$ROOT`.
  const groups = fields && !call.target.encryption && !mayMerge(layout.root, text)
  const stages = [
    { $match: query },
    ...(fields ? [{ $project: fields }] : []),
    ...(groups && !paths.some((stored) => /^_id\b/.test(stored)) ? EACH_ONCE : [])
  ]
  const readOne = (bytes: Uint8Array, run: Runner): ReadonlyArray<Typed> | Refusal =>
    whenAccepted(
      decode(layout.root, withoutStamp(layout, parse(bytes, false)), { ...run, dropped: { count: 0 } }),
      (row) =>
        ends.flatMap((end) =>
          valuesAlong(end, row, unchecked(run))
            .flatMap((value) =>
              end.node.kind === "untyped" && end.steps.at(-1)?.key !== undefined && Array.isArray(value)
                ? value
                : [value]
            )
            .map((value) => [end.node, value] as const)
        )
    )
  const rows = fitsPipeline(query)
    ? aggregate(call.target, stages, options)
    : commands.find(call.target, query, { ...options, ...(fields && { projection: fields }) })
  yield* drain(rows, (batch) => Effect.map(walkEach(batch, readOne, call.engine.services), take))
})

/** Values of one kind in their order, as the server lists them. */
const sorted = (values: ReadonlyArray<unknown>, text: TextOrder): Array<unknown> => {
  const content = (value: unknown): unknown => (Option.isOption(value) && Option.isSome(value) ? value.value : value)
  const rank = (value: unknown): string => (value === null ? "" : (kindOfValue(content(value)) ?? typeof value))
  return values.toSorted(
    (a, b) => byCodePoint.compare(rank(a), rank(b)) || compareValues(content(a), content(b), text) || 0
  )
}

const distinctValues: (
  call: Call,
  path: unknown,
  where: unknown,
  options: unknown
) => Effect.Effect<Array<unknown>, ReadError> = Effect.fnUntraced(function* (call, given, where, options) {
  const path = String(given)
  const routes = call.layout.resolve(path)
  const one = singleRoute(routes)
  if (isRefusal(one) || isRefusal(routes))
    return yield* orValidation<never>(gather(undefined, one as Refusal, ...issuePath(path)))
  const reading = yield* prepareRead(call, orAll(where), options, QUERY_OPTIONS)
  const text = textOrderOf((reading.options.collation as CollationOptions | undefined) ?? call.layout.collation)
  const ends = routes.flatMap(routesToValues)
  // The command takes no hint on MongoDB 6.
  const plain =
    reading.options.hint === undefined &&
    (yield* takesCommand(call)) &&
    (yield* runWalk(
      call,
      (run) => ends.length === routes.length && defaultsAlong(routes, run).length === 0 && isPlainPath(ends, text, run)
    ))

  const found: Array<ReadonlyArray<Typed> | Refusal> = []
  const take: Collecting = (batch) => {
    for (const each of batch) found.push(each)
  }
  yield* plain ? listed(call, ends[0] as Route, reading, take) : scanned(call, path, ends, reading, text, take)
  const refusal = found.find(isRefusal)
  if (refusal) {
    const { issues } = plain ? gather(undefined, refusal, ...issuePath(path)) : refusal
    return yield* new DatabaseError({
      collection: call.layout.collection,
      reason: { _tag: "Unreadable", id: undefined, issues }
    })
  }
  const all = (found as ReadonlyArray<ReadonlyArray<Typed>>).flat()
  const first = yield* runWalk(call, (run) => firstOccurrences(all, unchecked(run), text))
  const values = all.filter((_, at) => first[at]).map(([, value]) => value)
  return plain ? values : sorted(values, text)
})

export const distinct: Method = acceptingSpecs(
  readMethod("distinct", { parts: ([, where]) => filterParts([where]), handle: distinctValues }),
  { at: 1 }
)
