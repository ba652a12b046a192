// Turns the `@example` tags in the doc comments of src into modules that the compiler can check.
import { globSync, readFileSync } from "node:fs"
import { join } from "node:path"
import type { Sample } from "./markdown.ts"

const prelude = join(import.meta.dirname, "examplePrelude")

const preludeNames = [
  ...readFileSync(`${prelude}.ts`, "utf8").matchAll(/^export (?:\{([^}]+)\}|(?:declare )?(?:const|class) (\w+))/gm)
].flatMap(([, list, name]) => (list ?? name ?? "").match(/\w+/g) ?? [])

/** The import of those names of the prelude that an example mentions. */
const importing = (example: string): string => {
  const words = new Set(example.match(/\w+/g))
  const names = preludeNames.filter((name) => words.has(name))
  return names.length === 0 ? "export {}" : `import { ${names.join(", ")} } from ${JSON.stringify(`${prelude}.js`)}`
}

/** A doc comment that opens a line. One that starts later in a line may be part of a string. */
const DOC_COMMENT = /^[ \t]*\/\*\*.*?\*\//gms

/** The stars and slashes around the text of a comment's line, and the lines of a Markdown fence. */
const DECORATION = /^\s*(\/\*\*|\*(?!\/))|\*\/$|```\w*\s*$/g

const blank = (text: string): string => " ".repeat(text.length)

/** The lines of each example in a comment. The text keeps its columns, and `start` counts lines from the comment's first. */
const examplesIn = (comment: string): ReadonlyArray<Sample> => {
  const found: Array<Sample> = []
  let open: Array<string> | undefined
  for (const [start, line] of comment.split(/\r?\n/).entries()) {
    const text = line.replace(DECORATION, blank)
    const tag = /^\s*@(\w+)/.exec(text)?.[1]
    if (tag !== undefined) open = tag === "example" ? [] : undefined
    if (tag !== undefined && open) found.push({ start, lines: open })
    open?.push(text.replace(/^\s*@example/, blank))
  }
  return found
}

/**
 * A module for each example in src. It is named by its source file and its place there, as `src/a.ts#12.ts`. The example
 * is the body of a generator, so it can use `yield*`, and it keeps the line and the column that it has in the source.
 */
export const commentExamples = (): ReadonlyArray<{ readonly name: string; readonly code: string }> =>
  globSync("src/**/*.ts").flatMap((file) => {
    const source = readFileSync(file, "utf8")
    return [...source.matchAll(DOC_COMMENT)].flatMap(({ 0: comment, index }) =>
      examplesIn(comment).map(({ start, lines }) => {
        const above = source.slice(0, index).split("\n").length - 1 + start
        const body = "\n".repeat(above) + lines.join("\n")
        return { name: `${file}#${above + 1}.ts`, code: `function* example() {${body}\n}\n${importing(body)}\n` }
      })
    )
  })
