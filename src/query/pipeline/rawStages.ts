// Stages in MongoDB's own words: what they may not do, and which of them the server takes only as the first.

import { Schema } from "effect"
import { withinDepth } from "../../model/bson/limits.ts"
import { asDoc, type Doc, isPlain } from "../../model/bson/values.ts"
import { isPlainError } from "../../model/builtins.ts"
import { writeUntyped } from "../../model/codec/untyped.ts"
import type { Node } from "../../model/plan/nodes.ts"
import { isRefusal, type Refusal, refuse, whenAccepted } from "../../model/refusal.ts"
import { presentNodes } from "../expression/fieldValues.ts"
import { keyIn } from "./reshaping.ts"
import { type CompiledStages, planFor } from "./rowPlans.ts"

const isStage = (stage: unknown): boolean =>
  isPlain(stage) && Object.keys(stage).length === 1 && Object.keys(stage).every((key) => key.startsWith("$"))

const rowOf = (schema: unknown): Node | Refusal => {
  const expected = refuse(
    "Expected the schema of the rows that come out: a struct, a class, a record or a union of them"
  )
  if (!Schema.isSchema(schema)) return expected
  try {
    const row = planFor(schema)
    return presentNodes(row).every(({ kind }) => kind === "document") ? row : expected
  } catch (thrown) {
    if (!isPlainError(thrown)) throw thrown
    return refuse(thrown.message)
  }
}

const mentions = (value: unknown, variable: string): boolean =>
  typeof value === "string"
    ? value.startsWith(variable)
    : Object.entries(Array.isArray(value) ? value : (asDoc(value) ?? {})).some(
        ([key, inner]) => key !== "$literal" && mentions(inner, variable)
      )

export const raw = (given: unknown, schema: unknown, scoped: boolean): CompiledStages | Refusal => {
  const listed: ReadonlyArray<unknown> = Array.isArray(given) ? given : [given]
  // What is looked at is a copy of plain data, which is also what is sent.
  const stages = withinDepth(() => writeUntyped(listed, 0)) as ReadonlyArray<Doc> | Refusal
  if (isRefusal(stages)) return stages
  if (!stages.every(isStage)) return refuse("A raw stage is an object with one key, like { $sample: { size: 3 } }")
  const writes = keyIn(stages, ["$out", "$merge"])
  if (writes) return refuse(`${writes} writes, and middleware and hooks take a pipeline for a read. Use withCollection`)
  const reads = scoped ? keyIn(stages, ["$lookup", "$graphLookup", "$unionWith"]) : undefined
  if (reads)
    return refuse(`The repository is scoped, and a raw ${reads} would read a collection past every scope. Use lookup`)
  if (scoped && mentions(stages, "$$SEARCH_META"))
    return refuse("The repository is scoped, and $$SEARCH_META counts documents outside the scope. Use count or facet")
  return whenAccepted(rowOf(schema), (row) => ({ stages, row }))
}

/** First stages that give the collection's documents, so that a scope can filter them. */
const SEARCHES: ReadonlyArray<string> = [
  "$geoNear",
  "$search",
  "$searchBeta",
  "$vectorSearch",
  "$rankFusion",
  "$scoreFusion"
]

/** First stages that give something else. */
const OTHER_SOURCES: ReadonlyArray<string> = [
  "$searchMeta",
  "$collStats",
  "$indexStats",
  "$planCacheStats",
  "$listSearchIndexes",
  "$documents",
  "$changeStream",
  "$currentOp",
  "$listSessions",
  "$listLocalSessions",
  "$listSampledQueries",
  "$listCatalog",
  "$listClusterCatalog",
  "$querySettings",
  "$queryStats",
  "$shardedDataDistribution"
]

const nameOf = (stage: Doc | undefined): string => Object.keys(stage ?? {})[0] ?? ""

export const mustBeFirst = (stage: Doc | undefined): boolean =>
  SEARCHES.includes(nameOf(stage)) || OTHER_SOURCES.includes(nameOf(stage))

/** Whether a search, or one that it fuses, gives the index's copy of a document, which may be old or lack fields. */
const readsIndexCopy = (value: unknown): boolean =>
  Object.entries(Array.isArray(value) ? value : (asDoc(value) ?? {})).some(([key, inner]) =>
    key === "returnStoredSource" ? inner !== false : readsIndexCopy(inner)
  )

/** Why raw stages cannot stand where they do. `first` says that nothing need come before them. */
export const placeFault = (stages: ReadonlyArray<Doc>, first: boolean, scoped: boolean): Refusal | undefined => {
  const late = stages.slice(first ? 1 : 0).find(mustBeFirst)
  if (late) return refuse(`${nameOf(late)} must be the first stage of a pipeline, outside any facet. Move it there`)
  const [head] = stages
  if (!scoped || !mustBeFirst(head)) return undefined
  if (OTHER_SOURCES.includes(nameOf(head)))
    return refuse(
      `The repository is scoped, and the rows of ${nameOf(head)} are not its documents, so the scope cannot filter them. Use withCollection`
    )
  return readsIndexCopy(head)
    ? refuse(
        "The repository is scoped, and returnStoredSource gives copies that the scope cannot be tested on. Leave it out"
      )
    : undefined
}
