import { Predicate, Schema } from "effect"

const Issue = Schema.Struct({
  /** Where the problem is, by the model's field names, like `["items", 0, "name"]`. */
  path: Schema.Array(Schema.Union([Schema.String, Schema.Int])),
  /** What is wrong there. */
  message: Schema.String
})

/** One problem with an input or a stored document: its `message`, and the `path` of the field. */
export type Issue = typeof Issue.Type

/** Set on an error from a batch: the position of the input that failed, and the ids of the inputs that were stored. */
const batch = Schema.optionalKey(
  Schema.Struct({
    /** The position of the input that failed. */
    index: Schema.Int,
    /** The ids of the inputs that were stored. It is empty inside a transaction. */
    stored: Schema.Array(Schema.Unknown),
    /** The ids of the inputs that were sent and not confirmed, if there are any. They may have been written. */
    uncertain: Schema.optionalKey(Schema.Array(Schema.Unknown))
  })
)

const SHOWN_ISSUES = 10
const plainKey = /^[\p{L}_$][\p{L}\p{N}_$]*$/u
const generatedId = /^([0-9a-f]{24}|[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12})$/

/** Writes a path as a program would: `items[0].name`, `labels["a.b"]`. */
export const formatPath = (path: Issue["path"]): string =>
  path
    .map((key, at) =>
      typeof key === "string" && plainKey.test(key) ? (at ? `.${key}` : key) : `[${JSON.stringify(key)}]`
    )
    .join("")

export const formatIssues = (issues: ReadonlyArray<Issue>): string => {
  const shown = issues
    .slice(0, SHOWN_ISSUES)
    .map(({ path, message }) => (path.length > 0 ? `${formatPath(path)}: ${message}` : message))
  return shown.join("; ") + (issues.length > SHOWN_ISSUES ? `; and ${issues.length - SHOWN_ISSUES} more` : "")
}

// An id that people choose, such as an email address, is their data: only ObjectIds and UUIDs are shown.
const showId = (id: unknown): string => (typeof id === "string" && generatedId.test(id) ? ` ${id}` : "")

const showBatch = (at: typeof batch.Type | undefined): string =>
  at
    ? ` (input ${at.index} of the batch failed; ${at.stored.length} stored${at.uncertain ? `, and ${at.uncertain.length} more may have been written` : ""})`
    : ""

const showRow = (row: "raw" | "computed", issues: ReadonlyArray<Issue>): string =>
  row === "raw"
    ? `A row from a raw stage does not fit its schema: ${formatIssues(issues)}. Change the stage, or the schema given to raw`
    : `A row that the pipeline computed does not fit its type: ${formatIssues(issues)}. Look at the stages that give this field, and the values that they read`

/**
 * No document has the id, or none matches the filter. Mongoose gives `null` here; to get an `Option` instead of this
 * error, use `findByIdOption` or `findOneOption`.
 *
 * @example
 * users.findById(id).pipe(Effect.catchTag("NotFound", () => Effect.succeed(null)))
 */
export class NotFound extends Schema.TaggedError<NotFound>("effect-mongo-repo/NotFound")("NotFound", {
  /** The collection that was searched. */
  collection: Schema.String,
  /** The id that was looked for. It is absent for a search by filter. */
  id: Schema.optionalKey(Schema.Unknown)
}) {
  override get message(): string {
    const sought = Object.hasOwn(this, "id")
      ? `has the id${showId(this.id) || " that was given"}`
      : "matches the filter"
    return `No document in "${this.collection}" ${sought}`
  }
}

/**
 * The write clashes with what is stored. `reason` is `Duplicate` for a duplicate key (MongoDB's E11000), `StaleVersion`
 * for a failed optimistic lock (Mongoose's `VersionError`), or `Merge` for two edits of one field.
 *
 * @example
 * users
 *   .create({ email: "ada@example.com", name: "Ada", visits: 0 })
 *   .pipe(Effect.catchReason("Conflict", "Duplicate", ({ fields }) => Effect.log(`Taken: ${fields}`)))
 */
export class Conflict extends Schema.TaggedError<Conflict>("effect-mongo-repo/Conflict")("Conflict", {
  /** The collection that was written to. */
  collection: Schema.String,
  /** The kind of clash. Match it with `Effect.catchReason`. */
  reason: Schema.Union([
    Schema.TaggedStruct("Duplicate", {
      /** The name of the unique index. */
      index: Schema.String,
      /** The fields of that index, by the model's names. */
      fields: Schema.Array(Schema.String)
    }),
    Schema.TaggedStruct("StaleVersion", {
      /** The version that the write expected. */
      expected: Schema.Int,
      /** The version that is stored. */
      actual: Schema.Int
    }),
    Schema.TaggedStruct("Merge", {
      /** The paths to which the two writes gave different values. */
      fields: Schema.Array(Schema.String)
    })
  ]),
  /** For a write of many inputs, which one failed and which were stored. */
  batch
}) {
  override get message(): string {
    const { collection, reason } = this
    const at = showBatch(this.batch)
    switch (reason._tag) {
      case "Duplicate":
        return `Another document in "${collection}" has the same ${reason.fields.join(", ") || "key"} (unique index "${reason.index}"). Use another value, or update that document${at}`
      case "StaleVersion":
        return `The document in "${collection}" is at version ${reason.actual}, not ${reason.expected}. Read it again and repeat the change, or use modify${at}`
      default:
        return `Another write to the document in "${collection}" gave ${reason.fields.join(", ")} a different value. Read it again and choose${at}`
    }
  }
}

/**
 * A value, filter, patch or option is not what the model allows, like Mongoose's `ValidationError` and `CastError`.
 * `issues` lists everything that is wrong with it.
 */
export class Validation extends Schema.TaggedError<Validation>("effect-mongo-repo/Validation")("Validation", {
  /** Each problem, with the path of its field. */
  issues: Schema.Array(Issue),
  /** For a write of many inputs, which one failed and which were stored. */
  batch
}) {
  override get message(): string {
    return formatIssues(this.issues) + showBatch(this.batch)
  }
}

const reason = <const Tag extends string>(
  tag: Tag
): Schema.TaggedStruct<
  Tag,
  {
    /** What happened. It quotes no stored value and no credential. */
    readonly message: Schema.String
    /** The server's error code, if it gave one. */
    readonly code: Schema.optionalKey<Schema.Int>
  }
> => Schema.TaggedStruct(tag, { message: Schema.String, code: Schema.optionalKey(Schema.Int) })

/**
 * The operation could not be carried out. `reason._tag` says why, such as `Unavailable`, `Timeout` or `Unreadable`;
 * docs/errors.md lists them all. It holds the server's error code, but never the driver's message, which can quote
 * stored values.
 *
 * @example
 * orders.count().pipe(Effect.catchReason("DatabaseError", "Timeout", () => orders.estimatedCount()))
 */
export class DatabaseError extends Schema.TaggedError<DatabaseError>("effect-mongo-repo/DatabaseError")(
  "DatabaseError",
  {
    /** The collection, if the failure concerns one. */
    collection: Schema.optionalKey(Schema.String),
    /** Why it failed. Later releases may add reasons, so give a match on them a default case. */
    reason: Schema.Union([
      reason("Unavailable"),
      reason("Timeout"),
      reason("Unauthorized"),
      reason("Misconfigured"),
      reason("Unsupported"),
      reason("Rejected"),
      reason("Contention"),
      reason("Unconfirmed"),
      Schema.TaggedStruct("TransactionEnded", {
        /** What happened. It quotes no stored value and no credential. */
        message: Schema.String,
        /** The server's error code, if it gave one. */
        code: Schema.optionalKey(Schema.Int),
        /** The earlier failure that ended the transaction, if there was one. */
        cause: Schema.optionalKey(Schema.Unknown)
      }),
      reason("CommitUnknown"),
      reason("HistoryLost"),
      reason("OutOfStep"),
      reason("CommandFailed"),
      Schema.TaggedStruct("Unreadable", {
        /** The id of the document that the model refuses. */
        id: Schema.Unknown,
        /** Each way in which it does not fit the model. */
        issues: Schema.Array(Issue),
        /** Set if the operation's own write was stored before the document proved unreadable. */
        written: Schema.optionalKey(Schema.Literal(true)),
        /**
         * Set if it is a row of a pipeline rather than a stored document. It is "raw" if a raw stage had a part in it.
         */
        row: Schema.optionalKey(Schema.Literals(["raw", "computed"]))
      })
    ]),
    /** For a write of many inputs, which one failed and which were stored. */
    batch
  }
) {
  override get message(): string {
    const { collection, reason } = this
    const text =
      reason._tag !== "Unreadable"
        ? reason.message
        : reason.row
          ? showRow(reason.row, reason.issues)
          : `${reason.written ? "The write has happened, so do not repeat it. " : ""}The model refuses the stored document${showId(reason.id)}: ${formatIssues(reason.issues)}. Mend the document, or let the model read it`
    return (collection === undefined ? text : `In "${collection}": ${text}`) + showBatch(this.batch)
  }
}

/** Also holds for an error from another copy of this package, and not for another library's error with the same tag. */
const guardFor =
  <E extends { readonly _tag: string }>(tag: E["_tag"], is: (value: unknown) => value is E) =>
  (value: unknown): value is E =>
    Predicate.isTagged(value, tag) && is(value)

export const isNotFound: (value: unknown) => value is NotFound = guardFor("NotFound", Schema.is(NotFound))
export const isConflict: (value: unknown) => value is Conflict = guardFor("Conflict", Schema.is(Conflict))
export const isValidation: (value: unknown) => value is Validation = guardFor("Validation", Schema.is(Validation))
export const isDatabaseError: (value: unknown) => value is DatabaseError = guardFor(
  "DatabaseError",
  Schema.is(DatabaseError)
)

/** A `DatabaseError` whose reason is a tag and a message. */
export const databaseError = (
  tag: Exclude<DatabaseError["reason"]["_tag"], "Unreadable">,
  message: string,
  collection?: string
): DatabaseError =>
  new DatabaseError({ reason: { _tag: tag, message }, ...(collection === undefined ? {} : { collection }) })

/** A `Validation` with one issue. */
export const invalid = (path: Issue["path"], message: string): Validation =>
  new Validation({ issues: [{ path, message }] })

/** The errors of a repository. */
export type RepositoryError = NotFound | Conflict | Validation | DatabaseError

/** The error, saying where in a batch it happened. */
export const inBatch = <E extends Conflict | Validation | DatabaseError>(
  error: E,
  { uncertain, ...known }: NonNullable<Validation["batch"]>
): E => {
  const batch = uncertain?.length ? { ...known, uncertain } : known
  if (isValidation(error)) return new Validation({ issues: error.issues, batch }) as E
  if (isConflict(error)) return new Conflict({ collection: error.collection, reason: error.reason, batch }) as E
  const { collection, reason } = error
  return new DatabaseError({ reason, batch, ...(collection === undefined ? {} : { collection }) }) as E
}
