import type { Doc } from "../../../model/bson/values.ts"
import type { Layout } from "../../../model/plan/layout.ts"
import { isRefusal, type Refusal, whenAccepted } from "../../../model/refusal.ts"
import type { ExpressionScope } from "../../expression/expressions.ts"
import { valueAlong } from "../../expression/fieldValues.ts"
import { mustBeFirst } from "../rawStages.ts"
import { isEmptyList } from "../reshaping.ts"
import {
  allParts,
  type CompiledStages,
  extend,
  fieldOf,
  freeKey,
  listOf,
  nameFault,
  stageOptions
} from "../rowPlans.ts"
import { deletedFault, localPathAt, mismatch, referenced, referencesAt, storedPathAt } from "./references.ts"

/** The other side of a lookup: its scope and its own stages, and the rows that they give. */
export interface Joined extends CompiledStages {
  /** How many of the stages must come before the join. */
  readonly opening: number
  /** Makes the field's value from the array of rows, where that is not the value yet. */
  readonly finish?: ((rows: string) => unknown) | undefined
}

export const lookup = (
  { row, run }: ExpressionScope,
  given: unknown,
  { collection, root }: Layout,
  inner: Joined
): CompiledStages | Refusal => {
  const options = stageOptions("lookup", given, ["local", "foreign", "as", "withDeleted"])
  if (isRefusal(options)) return options
  const parts =
    deletedFault(options) ??
    allParts({
      local: localPathAt(row, options.local, run),
      foreign: storedPathAt(root, options.foreign, run),
      as: nameFault(options.as) ?? (options.as as string)
    })
  if (isRefusal(parts)) return parts
  const { local, foreign, as } = parts
  const key = freeKey(row, as)

  const byFields = (): ReadonlyArray<Doc> => {
    // The field that takes the result holds a reference with its default until then.
    const filled = !local.defaults.every(isEmptyList)
    const pipeline = [...referenced(foreign).map(($match) => ({ $match })), ...inner.stages]
    const fields = { localField: filled ? key : local.stored, foreignField: foreign.stored }
    return [
      ...(filled ? [{ $set: { [key]: valueAlong(local.routes, run).expression } }] : []),
      { $lookup: { from: collection, ...fields, pipeline, as: key } }
    ]
  }

  // The server would put its own test of the two fields before a stage that must be first.
  const byExpression = (): ReadonlyArray<Doc> => {
    const joins = { $expr: { $gt: [{ $size: { $setIntersection: ["$$local", referencesAt(foreign, run)] } }, 0] } }
    const pipeline = inner.stages.toSpliced(inner.opening, 0, { $match: joins })
    return [{ $lookup: { from: collection, let: { local: referencesAt(local, run) }, pipeline, as: key } }]
  }

  return (
    mismatch(local, foreign, ["local", "foreign"]) ??
    whenAccepted(extend(row, [fieldOf(as, listOf(inner.row), key)], run), (extended) => ({
      stages: [
        ...(mustBeFirst(inner.stages[0]) ? byExpression() : byFields()),
        ...(inner.finish ? [{ $set: { [key]: inner.finish(`$${key}`) } }] : [])
      ],
      row: extended
    }))
  )
}
