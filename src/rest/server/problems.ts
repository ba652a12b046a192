// Converts between repository errors and HTTP problem details (RFC 9457), for the server and for the remote repository.

import { Predicate, Schema, SchemaGetter } from "effect"
import { HttpApiSchema } from "effect/http-api"
import {
  Conflict,
  type DatabaseError,
  databaseError,
  formatIssues,
  type Issue,
  invalid,
  isConflict,
  isDatabaseError,
  isNotFound,
  isValidation,
  NotFound,
  type RepositoryError,
  Validation
} from "../../Errors.ts"
import type { Model } from "../../model/definition.ts"
import { secretsOnPath } from "../views/shapes.ts"

export const PROBLEM_JSON = "application/problem+json"

const TITLES = {
  400: "Bad Request",
  403: "Forbidden",
  404: "Not Found",
  409: "Conflict",
  412: "Precondition Failed",
  413: "Content Too Large",
  415: "Unsupported Media Type",
  422: "Unprocessable Content",
  500: "Internal Server Error",
  503: "Service Unavailable"
} as const

export type Status = keyof typeof TITLES

/** RFC 9457 problem details. `error` is the tag of the repository's error. */
export const Problem = Schema.Struct({
  type: Schema.String,
  title: Schema.String,
  status: Schema.Int,
  detail: Schema.String,
  error: Schema.Literals(["NotFound", "Conflict", "Validation", "DatabaseError"]),
  issues: Schema.optionalKey(Validation.fields.issues),
  reason: Schema.optionalKey(Conflict.fields.reason)
}).annotate({ identifier: "Problem" })

type Problem = typeof Problem.Type

/** A repository error with the HTTP status to answer it with, which need not be the one that `statusOf` gives. */
export class HttpFailure {
  readonly _tag = "effect-mongo-repo/Refused"
  readonly status: Status
  readonly error: RepositoryError
  constructor(status: Status, error: RepositoryError) {
    this.status = status
    this.error = error
  }
}

export const isHttpFailure = (value: unknown): value is HttpFailure =>
  Predicate.isTagged(value, "effect-mongo-repo/Refused")

export const isRepositoryError = (error: unknown): error is RepositoryError =>
  [isNotFound, isConflict, isValidation, isDatabaseError].some((is) => is(error))

/** The reasons for which a later request may succeed. They are answered with 503. */
const TEMPORARY_REASONS: ReadonlySet<DatabaseError["reason"]["_tag"]> = new Set([
  "Unavailable",
  "Timeout",
  "Contention",
  "Unconfirmed",
  "CommitUnknown"
])

export const statusOf = (error: RepositoryError): Status => {
  if (!isDatabaseError(error)) return isNotFound(error) ? 404 : isConflict(error) ? 409 : 422
  if (error.reason._tag === "Rejected") return 403
  return TEMPORARY_REASONS.has(error.reason._tag) ? 503 : 500
}

export const MAX_ISSUES = 100

const redactIssue = ({ schema }: Model, { path, message }: Issue): Issue => {
  const { open } = secretsOnPath(schema.ast, path)
  return open === path.length
    ? { path, message }
    : { path: path.slice(0, open), message: "A field that only the server can set is missing, wrong or was sent" }
}

const conflictParts = (models: ReadonlyArray<Model>, { reason }: Conflict): Pick<Problem, "detail" | "reason"> => {
  if (reason._tag === "StaleVersion")
    return { reason, detail: `The item is at version ${reason.actual}. Read it again and repeat the change` }
  const fields = reason.fields.filter(
    (path) => !models.some(({ schema }) => secretsOnPath(schema.ast, path.split(".")).secret)
  )
  // The real index name is made of stored keys, which a client must not see, so one is made from the visible fields.
  return reason._tag === "Duplicate"
    ? {
        reason: { _tag: "Duplicate", index: fields.join("_"), fields },
        detail: `Another item has the same ${fields.join(", ") || "key"}`
      }
    : { reason: { _tag: "Merge", fields }, detail: "Another write changed the same fields. Read the item again" }
}

/** What a client is told. It names no secret field, and nothing that the database said. */
export const problemOf = (models: ReadonlyArray<Model>, error: RepositoryError, status: Status): Problem => {
  const head = { type: "about:blank", title: TITLES[status], status, error: error._tag }
  if (isNotFound(error)) return { ...head, detail: "No item has this id" }
  if (isConflict(error)) return { ...head, ...conflictParts(models, error) }
  if (isValidation(error)) {
    const issues = error.issues
      .slice(0, MAX_ISSUES)
      .map((issue) => models.reduce((left, model) => redactIssue(model, left), issue))
    return { ...head, detail: formatIssues(issues), issues }
  }
  if (error.reason._tag === "Rejected") return { ...head, detail: error.reason.message }
  return {
    ...head,
    detail:
      status === 503
        ? "The database did not answer in time. A write may or may not have been stored; try again later"
        : "The server could not carry out the request"
  }
}

/** The error that a problem stands for. */
export const errorOf = ({ collection }: Model, { error, status, detail, issues, reason }: Problem): RepositoryError => {
  if (error === "NotFound") return new NotFound({ collection })
  if (error === "Conflict" && reason) return new Conflict({ collection, reason })
  if (error === "Validation") return issues ? new Validation({ issues }) : invalid([], detail)
  return databaseError(
    status === 403 ? "Rejected" : status === 503 ? "Unavailable" : "CommandFailed",
    detail,
    collection
  )
}

/** The schema of one error response, through which Effect's client fails with the repository's own errors. */
export const problemSchema = (
  model: Model,
  status: Status,
  others: ReadonlyArray<Model> = []
): Schema.Codec<RepositoryError, unknown> =>
  Problem.pipe(
    Schema.decodeTo(
      Schema.declare(
        (error): error is RepositoryError =>
          isRepositoryError(error) && (statusOf(error) === status || !isRepositoryStatus(status))
      ),
      {
        decode: SchemaGetter.transform((problem) => errorOf(model, problem)),
        encode: SchemaGetter.transform((error) => problemOf([model, ...others], error, status))
      }
    )
  )
    .annotate({ httpApiStatus: status, description: TITLES[status] })
    .pipe(HttpApiSchema.asJson({ contentType: PROBLEM_JSON }))

const isRepositoryStatus = (status: Status): boolean => ![400, 412, 413, 415].includes(status)
