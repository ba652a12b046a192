// The methods of a repository. Each is defined in the file of its name, and an `Option` variant beside its method.

import { Record } from "effect"
import { showTag } from "../model/codec/decode.ts"
import { immediateRunner } from "../model/codec/syncRunner.ts"
import { narrowLayout } from "../model/plan/layout.ts"
import { isVariant } from "../query/filter/lift.ts"
import type { Engine } from "./engine.ts"
import type { Method } from "./method.ts"
import { EngineKey } from "./middleware/context.ts"
import { aggregate, aggregatePage, aggregateStream } from "./reads/aggregate.ts"
import { count } from "./reads/count.ts"
import { distinct } from "./reads/distinct.ts"
import { estimatedCount } from "./reads/estimatedCount.ts"
import { exists } from "./reads/exists.ts"
import { explain } from "./reads/explain.ts"
import { find } from "./reads/find.ts"
import { findById, findByIdOption } from "./reads/findById.ts"
import { findByIds } from "./reads/findByIds.ts"
import { findOne, findOneOption } from "./reads/findOne.ts"
import { page } from "./reads/page.ts"
import { stream } from "./reads/stream.ts"
import { watch } from "./reads/watch.ts"
import { bulk } from "./writes/bulk/bulk.ts"
import { saveMany } from "./writes/bulk/saveMany.ts"
import { create } from "./writes/create.ts"
import { createMany } from "./writes/createMany.ts"
import { deleteById } from "./writes/delete.ts"
import { deleteMany } from "./writes/deleteMany.ts"
import { deleteOne } from "./writes/deleteOne.ts"
import { modify } from "./writes/modify.ts"
import { purge } from "./writes/purge.ts"
import { restore } from "./writes/restore.ts"
import { save } from "./writes/save.ts"
import { update } from "./writes/update.ts"
import { updateMany } from "./writes/updateMany.ts"
import { updateOne } from "./writes/updateOne.ts"
import { upsert } from "./writes/upsert.ts"
import { withCollection } from "./writes/withCollection.ts"

type Methods = Readonly<Record<string, Method<unknown>>>

const reads: Methods = {
  findById,
  findByIdOption,
  findByIds,
  findOne,
  findOneOption,
  find,
  stream,
  page,
  count,
  estimatedCount,
  exists,
  distinct,
  explain,
  aggregate,
  aggregateStream,
  aggregatePage,
  watch
}

const writes: Methods = {
  create,
  createMany,
  update,
  updateOne,
  updateMany,
  upsert,
  save,
  saveMany,
  modify,
  bulk,
  delete: deleteById,
  deleteOne,
  deleteMany,
  withCollection
}

const softDelete: Methods = {
  restore,
  purge,
  withDeleted: (engine) => () => methodsOf({ ...engine, deletedView: "all" }),
  onlyDeleted: (engine) => () => methodsOf({ ...engine, deletedView: "deleted" })
}

const variant: Method<unknown> = (engine) => (tag) => {
  const layout = narrowLayout(engine.layout, tag)
  if (layout?.variant === undefined)
    throw new Error(`The model for "${engine.model.collection}" has no variant ${showTag(tag)}`)
  return methodsOf({ ...engine, layout, base: isVariant(layout.variant, immediateRunner) })
}

/** A repository, or a view of one, without the types that its model gives it. */
export const methodsOf = (engine: Engine): Record<string | symbol, unknown> => {
  const { deleted, documents } = engine.layout
  const all: Methods = { ...reads, ...writes, ...(deleted && softDelete), ...(documents.length > 1 && { variant }) }
  return { [EngineKey]: engine, model: engine.model, ...Record.map(all, (method) => method(engine)) }
}
