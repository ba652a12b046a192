// The facet stage. The server allows no `$facet` inside another, and `count` needs one too, so an inner one is lifted
// out: its branches run beside the outer ones, and what follows it runs in a further `$facet`, on the row of the first.

import { asDoc, type Doc } from "../../model/bson/values.ts"
import { gather, isRefusal, type Refusal, refuse } from "../../model/refusal.ts"
import { type CompiledStages, documentOf, eachField, fieldOf, listOf } from "./rowPlans.ts"
import { isRecorded, type Stage, StagesKey } from "./stages.ts"

type Branch = readonly [name: string, stages: ReadonlyArray<Doc>]

/** The branches of a `$facet`. A raw one that is malformed has none, and is left for the server to refuse. */
const branchesIn = (stage: Doc | undefined): ReadonlyArray<Branch> => {
  const branches = Object.entries(asDoc(stage?.$facet) ?? {})
  return branches.every(([, stages]) => Array.isArray(stages)) ? (branches as Array<[string, Array<Doc>]>) : []
}

const isFacet = (stage: Doc): boolean => branchesIn(stage).length > 0

export const hasFacet = (stages: ReadonlyArray<Doc>): boolean => stages.some(isFacet)

/** What a branch runs in this `$facet`, under keys that begin with `key`, and what it runs in the next. */
const split = (stages: ReadonlyArray<Doc>, key: string): { now: ReadonlyArray<Branch>; next: ReadonlyArray<Doc> } => {
  const at = stages.findIndex(isFacet)
  if (at === -1)
    return {
      now: [[key, stages]],
      next: [{ $project: { [key]: 1 } }, { $unwind: `$${key}` }, { $replaceWith: `$${key}` }]
    }
  const inner = branchesIn(stages[at])
  const row = Object.fromEntries(inner.map(([name], index) => [name, `$${key}_${index}`]))
  return {
    now: inner.map(([, own], index) => [`${key}_${index}`, [...stages.slice(0, at), ...own]]),
    next: [{ $replaceWith: row }, ...stages.slice(at + 1)]
  }
}

const facetStages = (branches: ReadonlyArray<Branch>): ReadonlyArray<Doc> => {
  // The server refuses a branch without stages.
  if (!branches.some(([, stages]) => hasFacet(stages)))
    return [
      {
        $facet: Object.fromEntries(
          branches.map(([name, stages]) => [name, stages.length > 0 ? stages : [{ $match: {} }]])
        )
      }
    ]
  const parts = branches.map(([name, stages], at) => ({ name, ...split(stages, `branch${at}`) }))
  return [...facetStages(parts.flatMap(({ now }) => now)), ...facetStages(parts.map(({ name, next }) => [name, next]))]
}

/** Each branch of a facet that is lifted out runs the stages before it anew, and would draw another sample. */
const drawsTwice = (stages: ReadonlyArray<Doc>): boolean => {
  const at = stages.findIndex(isFacet)
  return branchesIn(stages[at]).length > 1 && stages.slice(0, at).some((stage) => "$sample" in stage)
}

export const facet = (
  given: unknown,
  compile: (stages: ReadonlyArray<Stage>) => CompiledStages | Refusal
): CompiledStages | Refusal => {
  const branches = eachField(given, (branch) =>
    isRecorded(branch)
      ? compile(branch[StagesKey])
      : refuse("A branch is a function that adds stages to the pipeline that it is given, like (p) => p.count()")
  )
  if (isRefusal(branches)) return branches
  if (branches.length === 0) return refuse("A facet needs at least one branch")
  const [random] = branches.find(([, { stages }]) => drawsTwice(stages)) ?? []
  if (random !== undefined)
    return gather(
      undefined,
      refuse("The branches of a facet after sample would each get another sample. Sample before the outer facet"),
      random
    )
  return {
    stages: facetStages(branches.map(([name, { stages }]) => [name, stages])),
    row: documentOf(branches.map(([name, { row }]) => fieldOf(name, listOf(row))))
  }
}
