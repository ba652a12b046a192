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
import { readOne } from "./cursor/rows.ts"
import { mayBeComputed, openInOrder } from "./cursor/sorted.ts"
import { prepareRead, ROW_OPTIONS } from "./options/checkRead.ts"

const ONE_OPTIONS = [...ROW_OPTIONS.filter((option) => option !== "onUnreadable"), "skip", "single"]

type Found = Effect.Effect<unknown, NotFound | ReadError>

const firstRow = (call: Call, where: unknown, options: unknown): Found =>
  Effect.flatMap(prepareRead(call, where, options, ONE_OPTIONS), (reading): Found => {
    const read = (bytes: Uint8Array | undefined): Found =>
      bytes ? readOne(call, reading.projection, bytes) : Effect.fail(notFound(call))
    if (!reading.given.single && !mayBeComputed(reading))
      return Effect.flatMap(commands.findOne(call.target, reading.query, reading.options), read)
    const limit = reading.given.single ? 2 : 1
    return Effect.flatMap(
      collect(openInOrder(call, { ...reading, options: { ...reading.options, limit } })),
      ([first, second]) =>
        second ? Effect.fail(invalid(["single"], "More than one document matches the filter")) : read(first)
    )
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
