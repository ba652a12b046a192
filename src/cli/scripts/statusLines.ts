import type { ScriptStatus } from "../../migration/Migration.ts"
import { displayName } from "../output.ts"

const notesOf = ({ state, undoing, missing, outOfOrder, adopted }: ScriptStatus): ReadonlyArray<string> => [
  ...(undoing ? ["while being undone"] : []),
  ...(state === "failed" || state === "interrupted" ? ["may be half done"] : []),
  ...(adopted ? ["adopted"] : []),
  ...(missing ? ["not in the folder"] : []),
  ...(outOfOrder ? ["older than the last one run"] : [])
]

/** A table of scripts: the state, the time in UTC, the name, and anything that needs a person's eye. */
export const statusLines = (statuses: ReadonlyArray<ScriptStatus>): ReadonlyArray<string> => {
  const rows = statuses.map((status) => ({ status, time: status.at?.toISOString().replace(/\.\d+/, "") ?? "" }))
  const stateWidth = Math.max(...statuses.map(({ state }) => state.length))
  const timeWidth = Math.max(...rows.map(({ time }) => time.length))
  return rows.map(({ status, time }) => {
    const notes = notesOf(status).join("; ")
    const cells = [status.state.padEnd(stateWidth), time.padEnd(timeWidth), displayName(status.name)]
    return `  ${[...cells, notes && `(${notes})`].filter((cell) => cell !== "").join("  ")}`
  })
}
