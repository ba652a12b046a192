// What the server refuses because the collection is a view, a time series or capped. It has no codes of its own for most
// of that, so a refusal is told by a general code together with the server's words.

import {
  CANNOT_CREATE_INDEX,
  ILLEGAL_OPERATION,
  INVALID_OPTIONS,
  NOT_IN_TRANSACTION,
  NOT_ON_A_VIEW,
  SNAPSHOT_UNAVAILABLE
} from "./serverCodes.ts"

type Refusal = readonly [codes: ReadonlyArray<unknown>, words: RegExp, message: string]

export const NO_SERIES_TRANSACTION =
  "A time series cannot be written in a transaction. Use Transaction.outside or Transaction.afterCommit"

export const NO_CAPPED_TRANSACTION =
  "A capped collection cannot be written in a transaction. Use Transaction.outside or Transaction.afterCommit"

export const NO_SERIES_CHANGES =
  "A time series has no change stream. Read its newest measurements by their time instead"

const ANY = /(?:)/

const refusals: ReadonlyArray<Refusal> = [
  [[NOT_ON_A_VIEW], /aggregation on timeseries/, NO_SERIES_CHANGES],
  [[NOT_IN_TRANSACTION, ILLEGAL_OPERATION], /^(?=.* time-series ).* transaction/, NO_SERIES_TRANSACTION],
  [[NOT_IN_TRANSACTION, ILLEGAL_OPERATION], /^(?=.* capped collection).* transaction/, NO_CAPPED_TRANSACTION],
  [
    [ILLEGAL_OPERATION],
    /non-multi delete on a time-series /,
    "Before MongoDB 7.0, a time series cannot delete a single measurement. Use deleteMany with a filter on the metaField"
  ],
  [
    [INVALID_OPTIONS],
    /update or delete on a time-series /,
    "In a time series, the filter of an update can test only the metaField, and has no expression. Before MongoDB 7.0 the same holds for a delete, with the filter of a scope counted in"
  ],
  [
    [INVALID_OPTIONS],
    /^TTL indexes .* time-series /,
    "A time series takes a TTL index from MongoDB 7.0 on, and only on its timeField with a where on its metaField. To expire all measurements, set expireAfterSeconds in the option timeseries"
  ],
  [
    [INVALID_OPTIONS],
    / indexes are not supported on time-series /,
    "The collection is a time series, which has no unique or text index, and no sparse one outside its metaField"
  ],
  [
    [INVALID_OPTIONS, NOT_ON_A_VIEW, 7308305, 7314600],
    /(update on a|is a|lock for|findAndModify on a) time-?series /,
    "The collection is a time series, which takes creates, deletes, and updateMany of its metaField. Declare it with the model's option timeseries"
  ],
  [
    [NOT_ON_A_VIEW],
    ANY,
    "It is a view, which can only be read. Writes, indexes and watch need a model of the collection that it is a view of"
  ],
  [[167], ANY, "It is a view, and a query on it cannot have another collation than the view's own"],
  [
    [5626500, 1938439],
    ANY,
    "The server cannot give the nearest first here, as on a view or a time series. With a sort, Where.near only tests the distance"
  ],
  [
    [SNAPSHOT_UNAVAILABLE],
    / capped collection/,
    'Before MongoDB 8.0, a capped collection cannot be read with the read concern "snapshot". In a transaction, use Transaction.outside'
  ],
  [
    [CANNOT_CREATE_INDEX],
    /TTL index on a capped collection/,
    "Before MongoDB 8.0, a capped collection has no TTL index"
  ],
  [[10003], ANY, "On this server, an update cannot change the size of a document in a capped collection"]
]

/** The reason, if the server refused a command for the kind of its collection. It has then changed nothing. */
export const refusalForKind = (code: unknown, message = ""): string | undefined =>
  refusals.find(([codes, words]) => codes.includes(code) && words.test(message))?.[2]
