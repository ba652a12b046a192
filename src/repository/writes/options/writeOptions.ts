// Validates the options of a write, and sorts them by the step that uses them.

import type { CollationOptions } from "mongodb"
import type { Doc } from "../../../model/bson/values.ts"
import type { Layout } from "../../../model/plan/layout.ts"
import { isRefusal, Refusal, refuse } from "../../../model/refusal.ts"
import { compileSelect } from "../../../query/select/projection.ts"
import { knownOptions } from "../../call.ts"
import type { Call } from "../../engine.ts"
import { driverOptions } from "../../reads/options/checkRead.ts"
import { AFTER, NOTHING, type Returning } from "./returning.ts"

export interface WriteOptions {
  /** The version that the document must have. */
  readonly version?: number | undefined
  /** False leaves `updatedAt` alone. */
  readonly timestamps?: boolean | undefined
  /** The caller's, which is checked with the filter. */
  readonly sort?: unknown
  /** The collation, the hint and the time limit, as the driver takes them. */
  readonly driver: { readonly collation?: CollationOptions } & Doc
  readonly returning: Returning
  /** Whether an upsert also says if it created. */
  readonly outcome?: boolean
}

/** What one method takes. */
export interface Accepts {
  readonly names: ReadonlyArray<string>
  /** The values of `returning`; the first is the default. */
  readonly returning: ReadonlyArray<Returning["which"] | "outcome">
}

export const FILTER_OPTIONS: ReadonlyArray<string> = ["collation", "hint", "maxTimeMS"]
export const RESULT_OPTIONS: ReadonlyArray<string> = ["returning", "select"]

const GIVING_VALUE: WriteOptions = { driver: {}, returning: AFTER }
const GIVING_NOTHING: WriteOptions = { driver: {}, returning: NOTHING }

const versionFault = ({ version }: Layout, given: unknown): Refusal | undefined => {
  if (given === undefined) return undefined
  if (version === undefined) return refuse("The model has no version. Add ...Model.version to its schema", ["version"])
  return Number.isSafeInteger(given) ? undefined : refuse("Expected a whole number", ["version"])
}

const returningIn = (layout: Layout, { returning, select }: Doc, accepts: Accepts): Returning | Refusal => {
  const which = returning === undefined ? accepts.returning[0] : accepts.returning.find((each) => each === returning)
  if (which === undefined)
    return refuse(`Expected one of ${accepts.returning.map((each) => `"${each}"`).join(", ")}`, ["returning"])
  if (which === "nothing" && select !== undefined)
    return refuse('Nothing comes back to select from. Set returning, for example to "before"', ["select"])
  const projection = select === undefined ? undefined : compileSelect(layout, select)
  return isRefusal(projection) ? projection : { which: which === "outcome" ? "after" : which, projection }
}

/** Gives every issue at once. */
export const checkOptions = (call: Call, options: unknown, accepts: Accepts): WriteOptions | Refusal => {
  if (options === undefined) return accepts.returning[0] === "nothing" ? GIVING_NOTHING : GIVING_VALUE
  const given = knownOptions(options, accepts.names)
  if (isRefusal(given)) return given
  const { version, timestamps, sort } = given
  const driver = driverOptions(call, given)
  const returning = returningIn(call.layout, given, accepts)
  const issues = [
    versionFault(call.layout, version),
    timestamps === undefined || typeof timestamps === "boolean"
      ? undefined
      : refuse("Expected true or false", ["timestamps"]),
    driver,
    returning
  ].flatMap((part) => (isRefusal(part) ? part.issues : []))
  if (issues.length > 0 || isRefusal(driver) || isRefusal(returning)) return new Refusal(issues)
  return {
    version: version as number | undefined,
    timestamps: timestamps as boolean | undefined,
    sort,
    driver,
    returning,
    outcome: given.returning === "outcome"
  }
}

/** A method that is passed by name, as in `Effect.forEach(filters, users.deleteMany)`, gets an index for its options. */
export const unlessIndex = (options: unknown): unknown => (typeof options === "number" ? undefined : options)
