import { Effect, Stream } from "effect"
import { lend } from "../database/commands/commands.ts"
import { invalid } from "../Errors.ts"
import { type Doc, isPlain } from "../model/bson/values.ts"
import { showTag } from "../model/codec/decode.ts"
import { idArgument } from "../model/codec/documents.ts"
import { immediateRunner } from "../model/codec/syncRunner.ts"
import { narrowLayout } from "../model/plan/layout.ts"
import { isVariant } from "../query/filter/lift.ts"
import * as Where from "../query/Where.ts"
import { knownOptions, orValidation } from "./call.ts"
import { type Call, type Engine, operationRunner, type Parts } from "./engine.ts"
import { EngineKey } from "./middleware/context.ts"
import type { Operation, ReadName, WriteName } from "./middleware/operation.ts"
import { aggregateOn, aggregateStreamOn } from "./reads/aggregate.ts"
import { scopedStream } from "./reads/cursor/scopedStream.ts"
import { distinct } from "./reads/distinct.ts"
import { page } from "./reads/page.ts"
import * as reads from "./reads/reads.ts"
import { watchOn } from "./reads/watch.ts"
import { takingSpecs } from "./relations/specs.ts"
import { bulk, partsOf, saveMany } from "./writes/bulk/bulk.ts"
import * as deletes from "./writes/steps/deleteFirst.ts"
import { create, createMany } from "./writes/steps/insert.ts"
import { modify, save } from "./writes/steps/saveValue.ts"
import { updateMany } from "./writes/steps/updateAll.ts"
import { update, updateOne, upsert } from "./writes/steps/updateFirst.ts"

// Callers in JavaScript can pass anything, so each argument is unknown here, and checked where it is used.
type Arguments = ReadonlyArray<unknown>
type Handler = (call: Call, ...args: Arguments) => Effect.Effect<unknown, unknown, unknown>

const listOf = (inputs: unknown): ReadonlyArray<Doc> => (Array.isArray(inputs) ? Array.from(inputs) : [])

const ofArray = (inputs: unknown, effect: () => ReturnType<Handler>): ReturnType<Handler> =>
  Array.isArray(inputs) ? effect() : Effect.fail(invalid([], "Expected an array"))

const BY_ID: ReadonlySet<Operation["name"]> = new Set(["findById", "update", "modify", "delete", "restore", "purge"])

const orAll = (where: unknown): unknown => (where === undefined ? Where.all : where)

/** Every method of a repository. Each says what middleware sees of its arguments, and what to do at the end. */
export const methodsOf = (engine: Engine): Record<string | symbol, unknown> => {
  const method =
    (kind: Operation["kind"]) =>
    (name: Operation["name"], parts: (...args: Arguments) => Parts, handle: Handler): Record<string, unknown> => {
      const perform = operationRunner(engine, name, kind)
      const calling = (args: Arguments): unknown => perform(parts(...args), (call) => handle(call, ...args))
      return {
        [name]: (...args: Arguments) =>
          calling(
            BY_ID.has(name) && typeof args[0] === "object" ? args.with(0, idArgument(engine.layout, args[0])) : args
          )
      }
    }
  const read: (name: ReadName, parts: (...args: Arguments) => Parts, handle: Handler) => Record<string, unknown> =
    method("read")
  const write: (name: WriteName, parts: (...args: Arguments) => Parts, handle: Handler) => Record<string, unknown> =
    method("write")

  const byId = (id: unknown): Parts => ({ filter: { [engine.layout.id.name]: id } })
  const byFilter = (where: unknown): Parts => ({ filter: orAll(where) as object })
  const patches = (patch: unknown): Parts => ({ patches: [patch as object] })
  const values = (value: unknown): Parts => ({ values: [value as Doc] })
  const streaming = operationRunner(engine, "stream", "read")

  return takingSpecs(engine, {
    [EngineKey]: engine,
    model: engine.model,
    ...read("findById", byId, reads.findById),
    ...read("findOne", byFilter, reads.findOne),
    ...read("find", byFilter, (call, where, options) => reads.find(call, orAll(where), options)),
    ...read("page", byFilter, (call, where, options) => page(call, orAll(where), options)),
    ...read("count", byFilter, (call, where, options) => reads.count(call, orAll(where), options)),
    ...read("exists", byFilter, reads.exists),
    ...read(
      "distinct",
      (_, where) => byFilter(where),
      (call, path, where, options) => distinct(call, path, orAll(where), options)
    ),
    ...read("explain", byFilter, (call, where, options) => reads.explain(call, orAll(where), options)),
    stream: (where: unknown, options: unknown) =>
      Stream.unwrap(
        scopedStream(
          (serve) => streaming(byFilter(where), serve),
          (call) => reads.openRows(call, orAll(where), options)
        )
      ),
    aggregate: aggregateOn(engine),
    aggregateStream: aggregateStreamOn(engine),
    watch: watchOn(engine),

    ...write("create", values, (call) => create(call, call.operation.values[0])),
    ...write(
      "createMany",
      (inputs) => ({ values: listOf(inputs) }),
      (call, inputs) => ofArray(inputs, () => createMany(call, call.operation.values))
    ),
    ...write(
      "update",
      (id, patch) => ({ ...byId(id), ...patches(patch) }),
      (call, id, _, options) => update(call, id, call.operation.patches[0], options)
    ),
    ...write(
      "updateOne",
      (where, patch) => ({ ...byFilter(where), ...patches(patch) }),
      (call, where, _, options) => updateOne(call, where, call.operation.patches[0], options)
    ),
    ...write(
      "updateMany",
      (where, patch) => ({ ...byFilter(where), ...patches(patch) }),
      (call, where) => updateMany(call, where, call.operation.patches[0])
    ),
    ...write(
      "upsert",
      (where, change) => ({
        ...byFilter(where),
        ...values(isPlain(change) ? change.create : undefined),
        ...patches(isPlain(change) ? change.update : undefined)
      }),
      (call, where, change) =>
        Effect.andThen(
          orValidation(knownOptions(change, ["create", "update"])),
          upsert(call, where, call.operation.values[0], call.operation.patches[0])
        )
    ),
    ...write(
      "save",
      (value) => ({ ...byId((value as Doc | undefined)?.[engine.layout.id.name]), ...values(value) }),
      (call, _, options) => save(call, call.operation.values[0], options)
    ),
    ...write(
      "saveMany",
      (inputs) => ({ values: listOf(inputs) }),
      (call, inputs, options) => ofArray(inputs, () => saveMany(call, options))
    ),
    ...write("modify", byId, (call, id, f) =>
      typeof f === "function"
        ? modify(call, id, f as (value: unknown) => unknown)
        : Effect.fail(invalid([], "Expected a function"))
    ),
    ...write(
      "bulk",
      (writes) => partsOf(listOf(writes)),
      (call, writes, options) => ofArray(writes, () => bulk(call, listOf(writes), options))
    ),
    ...write("delete", byId, deletes.deleteById),
    ...write("deleteOne", byFilter, deletes.deleteOne),
    ...write("deleteMany", byFilter, deletes.deleteMany),
    ...write(
      "withCollection",
      () => ({}),
      (call, use) => lend(call.target, engine.model, use as Parameters<typeof lend>[2])
    ),

    ...(engine.layout.deleted && {
      ...write("restore", byId, deletes.restore),
      ...write("purge", byId, deletes.purge),
      withDeleted: () => methodsOf({ ...engine, deletedView: "all" }),
      onlyDeleted: () => methodsOf({ ...engine, deletedView: "deleted" })
    }),
    ...(engine.layout.documents.length > 1 && { variant: (tag: unknown) => methodsOf(variantOf(engine, tag)) })
  })
}

const variantOf = (engine: Engine, tag: unknown): Engine => {
  const layout = narrowLayout(engine.layout, tag)
  if (layout?.variant === undefined)
    throw new Error(`The model for "${engine.model.collection}" has no variant ${showTag(tag)}`)
  return { ...engine, layout, base: isVariant(layout.variant, immediateRunner) }
}
