import type { Doc } from "../../model/bson/values.ts"

/** A query for the first few documents with each of some ids, in stored names and values. */
interface Grouping {
  readonly collection: string
  /** The filter for the documents of all the ids. */
  readonly all: Doc
  /** The same, without its test of the ids. */
  readonly each: Doc
  readonly path: string
  readonly ids: ReadonlyArray<unknown>
  readonly sort: unknown
  readonly limit: number
  readonly fields: Doc | undefined
  /** Whether a document can hold several ids at the path. */
  readonly shared: boolean
  readonly indexed: boolean
}

/** One small query for each id, inside the server. With an index, it reads no more documents than it gives. */
const byLookup = ({ collection, each, path, ids, sort, limit, shared }: Grouping): ReadonlyArray<Doc> => {
  const sorting = sort ? [{ $sort: sort }] : []
  const pipeline = [{ $match: each }, ...sorting, { $limit: limit }]
  // A document may be among the first of several ids. It is sent once, and the order is then made again.
  const once = [{ $group: { _id: "$_id", row: { $first: "$$ROOT" } } }, { $replaceWith: "$row" }, ...sorting]
  return [
    // Any one document serves to carry the ids.
    { $limit: 1 },
    { $replaceWith: { id: { $literal: ids } } },
    { $unwind: "$id" },
    { $lookup: { from: collection, localField: "id", foreignField: path, pipeline, as: "row" } },
    { $unwind: "$row" },
    { $replaceWith: "$row" },
    ...(shared ? once : [])
  ]
}

/** One pass over the documents of all ids. Without an index, a lookup would scan the collection once for each. */
const byGroup = ({ path, sort, limit }: Grouping): ReadonlyArray<Doc> => [
  {
    $group: {
      _id: `$${path}`,
      row: sort ? { $topN: { n: limit, sortBy: sort, output: "$$ROOT" } } : { $firstN: { n: limit, input: "$$ROOT" } }
    }
  },
  { $unwind: "$row" },
  { $replaceWith: "$row" }
]

/** The stages that give those documents, each once, and in order among those of one id. */
export const firstOfEach = (grouping: Grouping): Array<Doc> => [
  { $match: grouping.all },
  ...(grouping.shared || grouping.indexed ? byLookup(grouping) : byGroup(grouping)),
  ...(grouping.fields ? [{ $project: grouping.fields }] : [])
]
