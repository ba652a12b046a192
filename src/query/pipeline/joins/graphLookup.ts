import { gather, isRefusal, type Refusal, refuse, whenAccepted } from "../../../model/refusal.ts"
import type { ExpressionScope } from "../../expression/expressions.ts"
import { atPath } from "../../expression/fieldValues.ts"
import { and, raw } from "../../predicate/predicate.ts"
import { toMongo } from "../../predicate/toMongo.ts"
import { type Source, stampsIn } from "../opening.ts"
import {
  allParts,
  type CompiledStages,
  extend,
  fieldOf,
  freeKey,
  listOf,
  nameFault,
  stageOptions,
  wholeNumber
} from "../rowPlans.ts"
import {
  deletedFault,
  localPathAt,
  mismatch,
  mixesInNull,
  referenced,
  referencesAt,
  storedPathAt
} from "./references.ts"

const OPTIONS = ["start", "from", "to", "as", "maxDepth", "withDeleted"]

export const graphLookup = (
  { row, run }: ExpressionScope,
  given: unknown,
  { layout, scope }: Source
): CompiledStages | Refusal => {
  const options = stageOptions("graphLookup", given, OPTIONS)
  if (isRefusal(options)) return options
  const parts =
    deletedFault(options) ??
    allParts({
      start: localPathAt(row, options.start, run),
      from: storedPathAt(layout.root, options.from, run),
      to: storedPathAt(layout.root, options.to, run),
      as: nameFault(options.as) ?? (options.as as string),
      maxDepth: options.maxDepth === undefined ? undefined : wholeNumber(options.maxDepth, 0)
    })
  if (isRefusal(parts)) return parts
  const { start, from, to, as, maxDepth } = parts
  const fault = mismatch(start, to, ["start", "to"]) ?? mismatch(from, to, ["from", "to"])
  if (fault) return fault
  if (from.stored !== "_id" && mixesInNull(to, run)) {
    const why = "Its elements can be without a value, and the server would match those to a null in from. Use lookup"
    return gather(undefined, atPath(refuse(why), options.to), "to")
  }
  const key = freeKey(row, as)
  const search = {
    from: layout.collection,
    startWith: referencesAt(start, run),
    connectFromField: from.stored,
    connectToField: to.stored,
    as: key,
    ...(maxDepth === undefined ? {} : { maxDepth }),
    // The server tests this at every step, so the search does not pass through a document outside the scope.
    restrictSearchWithMatch: toMongo(and([scope, ...referenced(to).map((filter) => raw(filter))]))
  }
  return whenAccepted(extend(row, [fieldOf(as, listOf(layout.root), key)], run), (extended) => ({
    stages: [{ $graphLookup: search }, ...stampsIn(layout).map((stamp) => ({ $unset: `${key}.${stamp}` }))],
    row: extended
  }))
}
