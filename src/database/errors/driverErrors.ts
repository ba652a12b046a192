// Classifies what the driver throws, and turns it into a `DatabaseError` with a reason and a remedy.

import { Predicate } from "effect"
import { DatabaseError } from "../../Errors.ts"
import { refusalForKind } from "./kindErrors.ts"
import { refusedCommand } from "./refusedCommand.ts"
import { ATLAS_ERROR, FORBIDDEN, NOT_IN_STABLE_API } from "./serverCodes.ts"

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
  /** The driver hides the code 20 of a write behind advice about retryable writes, and keeps the error here. */
  readonly originalError?: unknown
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

/** The codes after which MongoDB's specification of retryable reads has a read sent again. */
const RETRYABLE_READ: ReadonlySet<unknown> = new Set([
  6, 7, 89, 91, 134, 189, 262, 9001, 10107, 11600, 11602, 13435, 13436
])

/** Whether a read deserves a second attempt. The driver has already repeated one that met an overloaded server. */
export const isRetryableRead = (thrown: unknown): boolean => {
  const { name = "", code } = asDriverError(thrown)
  const isRetryable = RETRYABLE_READ.has(code) || /^Mongo(Network|PoolCleared)|^PoolCleared/.test(name)
  return isRetryable && !hasLabel(thrown, "SystemOverloadedError")
}

type ReasonTag = Exclude<DatabaseError["reason"]["_tag"], "Unreadable">
/** The reason and message for an error with one of the codes or labels in `signs`, or whose class name matches `names`. */
type Rule = readonly [tag: ReasonTag, names: RegExp | undefined, signs: ReadonlyArray<number | string>, message: string]

const NOT_ON_ENCRYPTED =
  "Automatic encryption does not allow this, and the command was not carried out. An encrypted field can only be set, and tested for equality if its algorithm allows. Leave it out of other conditions, sorts and expressions"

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
    [13, 18],
    "The server refused the credentials, or this user may not do that. Check the user, its roles and authSource"
  ],
  [
    "Unauthorized",
    undefined,
    [8000],
    "Atlas refused the credentials or the action, or the cluster's quota is full. Check the user, its roles, and the storage and limits of the cluster's tier"
  ],
  [
    "Unavailable",
    /Network|ServerSelection|NotConnected|Closed|PoolCleared|ExpiredSession|StalePrimary/,
    [6, 7, 91, 189, 9001, 10107, 11600, 11602, 13435, 13436],
    "The server cannot be reached. Check that it runs, and the address in the URI. A write under way may have happened"
  ],
  [
    "Unavailable",
    undefined,
    [133, 134, 202, 365, 462, "ResumableChangeStreamError", "SystemOverloadedError"],
    "The cluster is overloaded, or a part of it is out of reach. Try again after a pause. A write under way may have happened"
  ],
  [
    "Unsupported",
    undefined,
    [323],
    "The strict Stable API does not include this. Do without it, or use a client without serverApi.strict"
  ],
  ["Unsupported", undefined, [51092, 51102, 51158], NOT_ON_ENCRYPTED],
  [
    "Unsupported",
    undefined,
    [6371402, 6371408],
    'Queryable Encryption gives back neither the document after a write nor a part of one. Pass returning: "nothing", and read afterwards'
  ],
  [
    "Unsupported",
    undefined,
    [6371502, 6371503, 6371517, 6439901],
    "Queryable Encryption updates one document at a time, and not by a pipeline. Use update with a typed patch on each document"
  ],
  [
    "Misconfigured",
    undefined,
    [61, 31025],
    "The collection is sharded, and mongos needs the shard key in this write. Declare it as the model's shardKey. If it is declared, use a typed patch, or no collation"
  ],
  [
    "Unsupported",
    undefined,
    [28769],
    "This server cannot join a sharded collection inside a transaction. Use Populate, or Transaction.outside"
  ],
  [
    "Misconfigured",
    /^BSONVersionError$/,
    [],
    "The driver was given a value from another major version of bson. Import BSON classes from mongodb 7, and give Mongo.layerFromDb only a Db of that version, which Mongoose has from version 9. Beside an older one, use Mongo.layer"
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
  [
    "Unsupported",
    undefined,
    [263],
    "The server does not allow this inside a transaction. Use Transaction.outside. If the transaction spans shards, create its collections first"
  ],
  [
    "Unsupported",
    undefined,
    [40573],
    "Change streams need a replica set. Start mongod with --replSet, or use Embedded.layer()"
  ]
]

/** The library that encrypts gives no codes. It fails before the command is sent, unless it is decrypting the reply. */
const classifyCryptError = ({ message = "" }: DriverError): Rule | undefined => {
  if (/analyze_query|not supported for auto encryption/.test(message))
    return ["Unsupported", undefined, [], NOT_ON_ENCRYPTED]
  return message.startsWith("KMS request")
    ? [
        "Unavailable",
        undefined,
        [],
        "The key management service cannot be reached. A write under way may have happened"
      ]
    : undefined
}

const classify = (error: DriverError): Rule | undefined => {
  if (error.name === "MongoCryptError") return classifyCryptError(error)
  const forKind = refusalForKind(error.code, error.message)
  if (forKind) return ["Unsupported", undefined, [], forKind]
  return rules.find(
    ([, names, signs]) =>
      names?.test(error.name ?? "") ||
      signs.some((sign) => (typeof sign === "string" ? hasLabel(error, sign) : sign === error.code))
  )
}

/** Whether a transaction may succeed if it runs again. The server also says so of a snapshot of a capped collection. */
export const isTransient = (thrown: unknown): boolean => {
  const { code, message } = asDriverError(thrown)
  return hasLabel(thrown, "TransientTransactionError") && refusalForKind(code, message) === undefined
}

const NAMING_CODES: ReadonlyArray<unknown> = [FORBIDDEN, NOT_IN_STABLE_API, ATLAS_ERROR]

/** Turns what the driver threw into a `DatabaseError`. The driver's message is left out: it can quote values and URIs. */
export const toDatabaseError = (thrown: unknown, collection?: string): DatabaseError => {
  const error = asDriverError(asDriverError(thrown).originalError ?? thrown)
  const command = NAMING_CODES.includes(error.code) ? refusedCommand(error.message ?? "") : undefined
  // A bulk write wraps network errors; a failed DNS lookup is a plain system error with a text code.
  const rule = classify(error) ?? classify(asDriverError(error.errorResponse ?? error.cause))
  const system = typeof error.code === "string" && /^E[A-Z_]+$/.test(error.code) && !error.code.startsWith("ERR_")
  const code = typeof error.code === "number" ? error.code : undefined
  const named = [error.codeName ?? error.name, code].filter(Predicate.isNotUndefined).join(", code ")
  const details =
    code !== undefined || /^Mongo(Server|BulkWrite)Error$/.test(error.name ?? "")
      ? "The server's log has the details"
      : "The error was thrown in this process. Its message is left out, since it can quote values"
  return new DatabaseError({
    ...(collection === undefined ? {} : { collection }),
    reason: {
      _tag: rule?.[0] ?? (system ? "Unavailable" : "CommandFailed"),
      message:
        (rule && (command ? `${command} was refused. ${rule[3]}` : rule[3])) ??
        (system
          ? `The server cannot be reached (${error.code}). Check the address in the URI`
          : `The command failed (${named}). ${details}`),
      ...(code === undefined ? {} : { code })
    }
  })
}
