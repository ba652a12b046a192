// Follows a Markdown page as its reader would, block by block:
//
// - A `ts` block is a file, named by a comment in its first line.
// - Each line of an `sh` block is a command. It must succeed, or fail if it ends in the comment `# fails`.
// - A `text` block is all that the `sh` block before it prints. `…` stands for any text within a line, and on a line by
//   itself for any number of lines. Blank lines and indentation do not count.
import { spawnSync } from "node:child_process"
import { writeFileSync } from "node:fs"
import { join } from "node:path"
import { blocks } from "../markdown.ts"

export interface Options {
  /** The empty folder in which the reader starts. */
  readonly folder: string
  readonly env?: NodeJS.ProcessEnv
  /** Gives the command to run for one that the page shows. */
  readonly rewrite?: (command: string) => string
}

/** The embedded server logs the fetch of its binary, which happens only on a machine's first run. */
export const withoutDownloadLog = (output: string): string =>
  output.replace(/^.* INFO .*(Fetching MongoDB|Trying MongoDB's download).*\n/gm, "")

const significant = (lines: ReadonlyArray<string>): ReadonlyArray<string> =>
  lines.map((line) => line.trim()).filter((line) => line !== "")

const matches = (shown: ReadonlyArray<string>, output: string): boolean => {
  const pattern = significant(shown).map((line) =>
    line === "…" ? "(.*\\n)*" : `${line.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&").replaceAll("…", ".+")}\\n`
  )
  const printed = significant(withoutDownloadLog(output).split("\n")).map((line) => `${line}\n`)
  return new RegExp(`^${pattern.join("")}$`).test(printed.join(""))
}

/** Runs a command in a shell, which reports on a third stream the folder that it ends in. */
const execute = (command: string, cwd: string, env: NodeJS.ProcessEnv | undefined) => {
  const { status, output, error } = spawnSync("bash", ["-c", `exec 2>&1; trap 'pwd >&3' EXIT\n{ ${command}\n} 3>&-`], {
    cwd,
    env,
    encoding: "utf8",
    stdio: ["ignore", "pipe", "pipe", "pipe"],
    timeout: 300_000
  })
  if (error) throw error
  return { succeeded: status === 0, printed: output[1] ?? "", cwd: output[3]?.trim() || cwd }
}

/** Gives the first thing that goes otherwise than the page says, after its line number, or nothing if all holds. */
export const follow = (page: string, { folder, env, rewrite = (command) => command }: Options): string | undefined => {
  let cwd = folder
  /** What the last block printed, if it was an `sh` block. */
  let printed: string | undefined
  let compared = false
  for (const { language, start, lines } of blocks(page)) {
    if (language === "ts") {
      const name = /^\/\/ ([\w.-]+\.ts)$/.exec(lines[0] ?? "")?.[1]
      if (name === undefined) return `${start + 1}: the block does not begin with the name of its file`
      writeFileSync(join(cwd, name), `${lines.join("\n")}\n`)
      printed = undefined
    } else if (language === "sh") {
      printed = ""
      for (const [at, command] of lines.entries()) {
        if (command.trim() === "") continue
        const result = execute(rewrite(command), cwd, env)
        if (result.succeeded === command.endsWith("# fails"))
          return `${start + at + 1}: the command ${result.succeeded ? "succeeded" : "failed"}:\n${result.printed}`
        printed += result.printed
        cwd = result.cwd
      }
    } else if (language === "text" && printed !== undefined) {
      if (!matches(lines, printed)) return `${start + 1}: the commands printed something else:\n${printed}`
      printed = undefined
      compared = true
    } else return `${start}: the block is no file, no command, and not what a command prints`
  }
  return compared ? undefined : "1: the page shows nothing that a command prints"
}
