import { ReadPreference, type ReadPreferenceLike } from "mongodb"
import { isPlain } from "../../../model/bson/values.ts"

/** Says what is wrong with a value, if anything is. */
type Rule = (value: unknown) => string | undefined

const whole =
  (least: number): Rule =>
  (value) =>
    Number.isInteger(value) && (value as number) >= least && (value as number) < 2 ** 31
      ? undefined
      : `Expected a whole number from ${least} to 2^31 - 1`

const ofType =
  (type: string): Rule =>
  (value) =>
    typeof value === type ? undefined : `Expected a ${type}`

const oneOf =
  (...choices: ReadonlyArray<unknown>): Rule =>
  (value) =>
    choices.includes(value) ? undefined : `Expected one of ${choices.map((each) => JSON.stringify(each)).join(", ")}`

const collationRules = new Map<string, Rule>([
  ["locale", ofType("string")],
  ["strength", oneOf(1, 2, 3, 4, 5)],
  ["caseLevel", ofType("boolean")],
  ["caseFirst", oneOf("upper", "lower", "off")],
  ["numericOrdering", ofType("boolean")],
  ["alternate", oneOf("non-ignorable", "shifted")],
  ["maxVariable", oneOf("punct", "space")],
  ["backwards", ofType("boolean")],
  ["normalization", ofType("boolean")],
  ["version", ofType("string")]
])

const collation: Rule = (value) => {
  if (!isPlain(value) || value.locale === undefined) return 'Expected a collation, like { locale: "en", strength: 2 }'
  for (const [key, setting] of Object.entries(value)) {
    const rule = collationRules.get(key)
    if (rule === undefined) return `A collation has only ${[...collationRules.keys()].join(", ")}`
    const fault = setting === undefined ? undefined : rule(setting)
    if (fault) return `${fault} for ${key}`
  }
  return undefined
}

const readPreference: Rule = (value) => {
  try {
    const preference = ReadPreference.fromOptions({ readPreference: value as ReadPreferenceLike })
    if (typeof preference?.mode === "string" && preference.isValid()) return undefined
  } catch {
    // The driver throws on a mode that it does not know, and on settings that do not suit the mode.
  }
  return 'Expected a read preference, like "secondaryPreferred"'
}

/** The rules for the options of reads and relations that need no model. */
export const optionRules: ReadonlyMap<string, Rule> = new Map([
  ["skip", whole(0)],
  ["limit", whole(0)],
  ["offset", whole(0)],
  ["batchSize", whole(1)],
  ["maxTimeMS", whole(1)],
  ["total", ofType("boolean")],
  ["single", ofType("boolean")],
  ["onUnreadable", ofType("function")],
  ["collation", collation],
  ["readPreference", readPreference],
  ["required", ofType("boolean")],
  ["dangling", oneOf("null", "skip", "fail")]
])
