// Classifies what the driver throws, and turns it into a `DatabaseError` with a reason and a remedy.

import { Predicate } from "effect"
import { DatabaseError } from "../../Errors.ts"

/** The parts of a driver exception that say what happened. They are read by shape: a caller may own another copy of the driver. */
export interface DriverError {
  readonly name?: string
  readonly message?: string
  readonly code?: unknown
  readonly codeName?: string
  readonly errorLabels?: ReadonlyArray<string>
  readonly keyPattern?: object
  readonly errorResponse?: unknown
  readonly cause?: unknown
}

export const asDriverError = (thrown: unknown): DriverError => (Predicate.isObject(thrown) ? thrown : {})

export const hasLabel = (thrown: unknown, label: string): boolean =>
  asDriverError(thrown).errorLabels?.includes(label) === true

/**
 * Whether no server could be reached. It goes by the error's name, because the driver adds a label only if a command
 * was already sent. A bulk write wraps the error in `errorResponse`.
 */
export const isConnectionFailure = (thrown: unknown): boolean => {
  const error = asDriverError(thrown)
  return [error, asDriverError(error.errorResponse)].some(({ name = "" }) =>
    /^Mongo(Network|ServerSelection|PoolCleared)|^PoolCleared/.test(name)
  )
}

type ReasonTag = Exclude<DatabaseError["reason"]["_tag"], "Unreadable">
/** The reason and message for an error with one of `codes`, or whose class name contains a match of `names`. */
type Rule = readonly [tag: ReasonTag, names: RegExp | undefined, codes: ReadonlyArray<number>, message: string]

const rules: ReadonlyArray<Rule> = [
  [
    "Unconfirmed",
    /WriteConcern/,
    [64, 79, 100],
    "The write reached the server, but its write concern was not met. Read before you repeat it"
  ],
  [
    "Timeout",
    /NetworkTimeout|OperationTimeout|WaitQueueTimeout/,
    [50, 89, 262],
    "The operation ran out of time. Raise the limit, or add an index. A write may have happened"
  ],
  [
    "Unauthorized",
    /MissingCredentials/,
    [13, 18, 8000],
    "The server refused the credentials, or this user may not do that. Check the user, its roles and authSource"
  ],
  [
    "Unavailable",
    /Network|ServerSelection|NotConnected|Closed|PoolCleared|ExpiredSession|StalePrimary/,
    [6, 7, 91, 189, 9001, 10107, 11600, 11602, 13435, 13436],
    "The server cannot be reached. Check that it runs, and the address in the URI. A write under way may have happened"
  ],
  [
    "Misconfigured",
    undefined,
    [61, 31025],
    "The collection is sharded, and mongos needs the shard key in this write. Declare it as the model's shardKey"
  ],
  ["Contention", undefined, [24, 112], "Another transaction holds the document. Try again"],
  ["TransactionEnded", undefined, [225, 251, 256, 290], "The server has ended the transaction. Run it again"],
  [
    "HistoryLost",
    undefined,
    [136, 280, 286],
    "The server no longer has the changes after this resume token. Read the collection again, then watch from now"
  ],
  [
    "OutOfStep",
    undefined,
    [27, 291],
    "The query needs a text or geospatial index that the collection lacks. Declare it"
  ],
  ["Unsupported", undefined, [263], "The server does not allow this inside a transaction. Use Transaction.outside"],
  [
    "Unsupported",
    undefined,
    [40573],
    "Change streams need a replica set. Start mongod with --replSet, or use Embedded.layer()"
  ]
]

const classify = (error: DriverError): Rule | undefined =>
  rules.find(([, names, codes]) => names?.test(error.name ?? "") || codes.some((code) => code === error.code))

/** Turns what the driver threw into a `DatabaseError`. The driver's message is left out: it can quote values and URIs. */
export const toDatabaseError = (thrown: unknown, collection?: string): DatabaseError => {
  const error = asDriverError(thrown)
  // A bulk write wraps network errors; a failed DNS lookup is a plain system error with a text code.
  const rule = classify(error) ?? classify(asDriverError(error.errorResponse ?? error.cause))
  const system = typeof error.code === "string" && /^E[A-Z_]+$/.test(error.code) && !error.code.startsWith("ERR_")
  const code = typeof error.code === "number" ? error.code : undefined
  const named = [error.codeName ?? error.name, code].filter(Predicate.isNotUndefined).join(", code ")
  return new DatabaseError({
    ...(collection === undefined ? {} : { collection }),
    reason: {
      _tag: rule?.[0] ?? (system ? "Unavailable" : "CommandFailed"),
      message:
        rule?.[3] ??
        (system
          ? `The server cannot be reached (${error.code}). Check the address in the URI`
          : `The command failed (${named}). The server's log has the details`),
      ...(code === undefined ? {} : { code })
    }
  })
}
