import { formatIssues } from "../Errors.ts"
import type { Backfill, Check, Drift, FailureGroup } from "../migration/reports.ts"
import type { Duplicates, Plan } from "../migration/steps.ts"
import { displayName, inline, pluralize } from "./output.ts"

// The library's results as lines of text.

const signs: Readonly<Record<Plan["steps"][number]["_tag"], string>> = {
  CreateCollection: "+",
  CreateIndex: "+",
  ChangeIndex: "~",
  ReplaceIndex: "~",
  SetValidator: "~",
  DropIndex: "-",
  RemoveValidator: "-"
}

export const planLines = ({ database, steps, extras, obstacles }: Plan): ReadonlyArray<string> => [
  steps.length + obstacles.length === 0
    ? `The collections and indexes of ${displayName(database)} are in step with the models.`
    : `Plan for ${displayName(database)}:`,
  ...steps.map(
    ({ _tag, collection, summary, reason }) => `  ${signs[_tag]} ${displayName(collection)}: ${summary}. ${reason}`
  ),
  ...obstacles.map(({ collection, message }) => `  ! ${displayName(collection)}: ${message}`),
  ...extras.map(
    ({ collection, index }) =>
      `  ? ${displayName(collection)}: No model declares the index ${inline(index)}. It stays without --drop-extras`
  )
]

export const driftLines = ({ collection, scanned, findings, truncated }: Drift): ReadonlyArray<string> => [
  `${displayName(collection)}: ${findings.length === 0 ? "no drift" : pluralize(findings.length, "finding")} in ${pluralize(scanned, "document")}`,
  ...findings.flatMap(({ path, message, count, examples }) => [
    `  ${path === "" ? "" : `${displayName(path)}: `}${message}`,
    `    ${pluralize(count, "document")}${count > examples.length ? ", such as" : ":"} ${examples.map(inline).join(", ")}`
  ]),
  ...(truncated ? ["  There are more findings than a report holds"] : [])
]

const failureLines = ({ failed, failures }: Backfill): ReadonlyArray<string> => [
  ...failures.map(({ id, issues }) => `  ${inline(id)}  ${formatIssues(issues)}`),
  ...(failed > failures.length ? [`  and ${pluralize(failed - failures.length, "more", "more")}`] : [])
]

const faultOf = ({ kind, path, message, count }: FailureGroup): string => {
  const [field, s] = [`\`${displayName(path)}\``, count === 1 ? "s" : ""]
  if (kind === "Missing") return `lack${s} ${field}`
  const has = count === 1 ? "has" : "have"
  if (kind === "Undeclared") return `${has} ${field}, which the model does not declare`
  if (kind === "WrongType") return `${has} another type in ${field} (${message})`
  return path === "" ? `cannot be read (${message})` : `${has} a value in ${field} that the model refuses (${message})`
}

const groupLines = (group: FailureGroup): ReadonlyArray<string> => {
  const { count, remedy } = group
  const advice = `  ${pluralize(count, "document")} ${faultOf(group)}: ${remedy.replace(/^./, (first) => first.toLowerCase())}`
  const examples = group.examples.filter((id) => id !== undefined)
  if (examples.length === 0) return [advice]
  return [
    advice,
    `    ${examples.map(inline).join(", ")}${count > examples.length ? ` and ${pluralize(count - examples.length, "more", "more")}` : ""}`
  ]
}

export const checkLines = (check: Check): ReadonlyArray<string> => [
  `${displayName(check.collection)}: ${pluralize(check.scanned, "document")}, ${check.failed === 0 ? "none" : check.failed.toLocaleString("en-US")} unreadable`,
  ...check.groups.flatMap(groupLines),
  ...(check.truncated ? ["  There are more causes than a report holds"] : [])
]

export const backfillLines = (backfill: Backfill, dryRun: boolean): ReadonlyArray<string> => {
  const { collection, upgraded, skipped, failed } = backfill
  const parts = [
    `${pluralize(upgraded, "document")} ${dryRun ? "to upgrade" : "upgraded"}`,
    ...(skipped > 0 ? [`${skipped} left as they are (append only)`] : []),
    ...(failed > 0 ? [`${failed} cannot be upgraded`] : [])
  ]
  return [`${displayName(collection)}: ${parts.join(", ")}`, ...failureLines(backfill)]
}

export const duplicateLines = ({ collection, fields, groups }: Duplicates): ReadonlyArray<string> => [
  `Documents of ${displayName(collection)} with the same ${fields.map(displayName).join(", ")}:`,
  ...groups.map((ids) => `  ${ids.map(inline).join(", ")}`)
]
