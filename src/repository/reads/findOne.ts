import { Effect, Option } from "effect"
import * as commands from "../../database/commands/commands.ts"
import { invalid, type NotFound } from "../../Errors.ts"
import { notFound, type ReadError } from "../call.ts"
import type { Call } from "../engine.ts"
import { filterParts, type Method, optional, readMethod } from "../method.ts"
import type { Link } from "../relations/relationPlan.ts"
import { loadRelations } from "../relations/relations.ts"
import { acceptingSpecs } from "../relations/specs.ts"
import { collect } from "./cursor/fetching.ts"
import { readRows } from "./cursor/rows.ts"
import { mayBeComputed, openInOrder } from "./cursor/sorted.ts"
import { prepareRead, ROW_OPTIONS } from "./options/checkRead.ts"

const ONE_OPTIONS = [...ROW_OPTIONS.filter((option) => option !== "onUnreadable"), "skip", "single"]

const firstRow: (call: Call, where: unknown, options: unknown) => Effect.Effect<unknown, NotFound | ReadError> =
  Effect.fnUntraced(function* (call, where, options) {
    const reading = yield* prepareRead(call, where, options, ONE_OPTIONS)
    const found =
      reading.given.single || mayBeComputed(reading)
        ? yield* collect(
            openInOrder(call, { ...reading, options: { ...reading.options, limit: reading.given.single ? 2 : 1 } })
          )
        : [yield* commands.findOne(call.target, reading.query, reading.options)].filter((bytes) => bytes !== undefined)
    if (found.length === 0) return yield* notFound(call)
    if (found.length > 1) return yield* invalid(["single"], "More than one document matches the filter")
    return (yield* readRows(call, reading.projection, found))[0]
  })

const first: Method = readMethod("findOne", { parts: filterParts, handle: firstRow })

const withRelations = (links: ReadonlyArray<Link>, row: unknown): Effect.Effect<unknown, NotFound | ReadError> =>
  Effect.map(loadRelations(links, [row]), ([loaded]) => loaded)

export const findOne: Method = acceptingSpecs(first, { parts: ["sort"], populate: withRelations })

// Relations load outside `optional`, so that a required one that is missing is still `NotFound`.
const firstOption: Method = acceptingSpecs<Option.Option<unknown>>(optional(first), {
  parts: ["sort"],
  populate: (links, found) =>
    Option.isSome(found) ? Effect.asSome(withRelations(links, found.value)) : Effect.succeedNone
})

export const findOneOption: Method = (engine) => {
  const find = firstOption(engine)
  // Passed by name to `Effect.forEach`, it gets an index in place of options.
  return (where, options) => find(where, typeof options === "number" ? undefined : options)
}
