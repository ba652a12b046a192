// Type-checks examples/, the TypeScript blocks of README.md, AGENTS.md and docs/, and the examples in the doc comments
// of src, of the project in the working folder.
import { spawnSync } from "node:child_process"
import { globSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { dirname, join, relative, resolve } from "node:path"
import { commentExamples } from "./commentExamples.ts"
import { samples } from "./markdown.ts"
import { report } from "./report.ts"

const project = resolve(import.meta.dirname, "..")
/** Its blocks are separate files, which check:tutorial compiles. */
const TUTORIAL = "docs/tutorial.md"

/** All blocks of a page as one module. Prose becomes blank lines, so an error's line is the page's line. */
const asModule = (page: string): string | undefined => {
  const code: Array<string> = []
  for (const { start, lines } of samples(readFileSync(page, "utf8"))) {
    code.push(...Array<string>(start - code.length).fill(""), ...lines)
  }
  return code.length > 0 ? `${code.join("\n")}\nexport {}\n` : undefined
}

const scratch = mkdtempSync(join(tmpdir(), "doc-samples-"))
const write = (name: string, text: string): string => {
  const path = join(scratch, name)
  mkdirSync(dirname(path), { recursive: true })
  writeFileSync(path, text)
  return path
}

try {
  const pages = globSync(["README.md", "AGENTS.md", "docs/**/*.md"], { exclude: [TUTORIAL] }).flatMap((page) => {
    const code = asModule(page)
    return code === undefined ? [] : [write(`${page}.ts`, code)]
  })
  const examples = globSync("examples/**/*.ts").map((file) => resolve(file))
  const comments = commentExamples().map(({ name, code }) => write(name, code))
  symlinkSync(join(project, "node_modules"), join(scratch, "node_modules"), "junction")
  write("package.json", JSON.stringify({ type: "module" }))
  const config = write(
    "tsconfig.json",
    JSON.stringify({
      extends: join(project, "test/tsconfig.json"),
      // A sample declares things in order to show them. A bare `{ age: Where.gt(1) }` is a label, and would prove nothing.
      compilerOptions: { rootDir: "/", noUnusedLocals: false, noUnusedParameters: false, allowUnusedLabels: false },
      include: [],
      files: [...pages, ...examples, ...comments, join(project, ".ci/support/otherPackages.d.ts")]
    })
  )
  const tsc = join(project, "node_modules/typescript/bin/tsc")
  const { status, stdout, stderr } = spawnSync(process.execPath, [tsc, "-p", config, "--pretty", "false"], {
    encoding: "utf8"
  })
  const errors = `${stdout}${stderr}`
    .replaceAll(`${relative(".", scratch)}/`, "")
    .replace(/^(.+?)(?:(?<=\.md)\.ts|#\d+\.ts)?\((\d+),(\d+)\)/gm, "$1:$2:$3")
  report(
    [...(pages.length > 0 ? [] : ["No page has a ts block"]), ...(status === 0 ? [] : [errors])],
    `The samples of ${pages.length} pages, ${examples.length} examples and ${comments.length} examples in doc comments compile`
  )
} finally {
  rmSync(scratch, { recursive: true, force: true })
}
