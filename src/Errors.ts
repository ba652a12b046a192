import { Predicate, Schema } from "effect"

const Issue = Schema.Struct({
  path: Schema.Array(Schema.Union([Schema.String, Schema.Int])),
  message: Schema.String
})

/** One thing that is wrong, and where: `path` is in program names, like `["items", 0, "name"]`. */
export type Issue = typeof Issue.Type

/** Set on an error from a batch: the position of the input that failed, and the ids of the inputs that were stored. */
const batch = Schema.optionalKey(Schema.Struct({ index: Schema.Int, stored: Schema.Array(Schema.Unknown) }))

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
  at ? ` (input ${at.index} of the batch failed; ${at.stored.length} stored)` : ""

const showRow = (row: "raw" | "computed", issues: ReadonlyArray<Issue>): string =>
  row === "raw"
    ? `A row from a raw stage does not fit its schema: ${formatIssues(issues)}. Change the stage, or the schema given to raw`
    : `A row that the pipeline computed does not fit its type: ${formatIssues(issues)}. Look at the stages that give this field, and the values that they read`

/** No document has the id, or none matches the filter. */
export class NotFound extends Schema.TaggedError<NotFound>("effect-mongo-repo/NotFound")("NotFound", {
  collection: Schema.String,
  id: Schema.optionalKey(Schema.Unknown)
}) {
  override get message(): string {
    const sought = Object.hasOwn(this, "id")
      ? `has the id${showId(this.id) || " that was given"}`
      : "matches the filter"
    return `No document in "${this.collection}" ${sought}`
  }
}

/** The write clashes with what is stored. `reason` is `Duplicate`, `StaleVersion` or `Merge`. */
export class Conflict extends Schema.TaggedError<Conflict>("effect-mongo-repo/Conflict")("Conflict", {
  collection: Schema.String,
  reason: Schema.Union([
    Schema.TaggedStruct("Duplicate", { index: Schema.String, fields: Schema.Array(Schema.String) }),
    Schema.TaggedStruct("StaleVersion", { expected: Schema.Int, actual: Schema.Int }),
    Schema.TaggedStruct("Merge", { fields: Schema.Array(Schema.String) })
  ]),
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

/** The input is not what the model allows. `issues` holds everything that is wrong with it. */
export class Validation extends Schema.TaggedError<Validation>("effect-mongo-repo/Validation")("Validation", {
  issues: Schema.Array(Issue),
  batch
}) {
  override get message(): string {
    return formatIssues(this.issues) + showBatch(this.batch)
  }
}

const reason = <const Tag extends string>(
  tag: Tag
): Schema.TaggedStruct<Tag, { readonly message: Schema.String; readonly code: Schema.optionalKey<Schema.Int> }> =>
  Schema.TaggedStruct(tag, { message: Schema.String, code: Schema.optionalKey(Schema.Int) })

/**
 * The operation could not be carried out; `reason` says why (see docs/errors.md).
 * It holds the server's error `code` but never the driver's message, which can quote stored values.
 */
export class DatabaseError extends Schema.TaggedError<DatabaseError>("effect-mongo-repo/DatabaseError")(
  "DatabaseError",
  {
    collection: Schema.optionalKey(Schema.String),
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
        message: Schema.String,
        code: Schema.optionalKey(Schema.Int),
        cause: Schema.optionalKey(Schema.Unknown)
      }),
      reason("CommitUnknown"),
      reason("HistoryLost"),
      reason("OutOfStep"),
      reason("CommandFailed"),
      Schema.TaggedStruct("Unreadable", {
        id: Schema.Unknown,
        issues: Schema.Array(Issue),
        /** Set if the operation's own write was stored before the document proved unreadable. */
        written: Schema.optionalKey(Schema.Literal(true)),
        /** Set if it is no stored document but a row of a pipeline, and says whether a raw stage had a part in it. */
        row: Schema.optionalKey(Schema.Literals(["raw", "computed"]))
      })
    ]),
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
  batch: NonNullable<E["batch"]>
): E => {
  if (isValidation(error)) return new Validation({ issues: error.issues, batch }) as E
  if (isConflict(error)) return new Conflict({ collection: error.collection, reason: error.reason, batch }) as E
  const { collection, reason } = error
  return new DatabaseError({ reason, batch, ...(collection === undefined ? {} : { collection }) }) as E
}
