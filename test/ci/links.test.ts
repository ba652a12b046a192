import { spawnSync } from "node:child_process"
import { resolve } from "node:path"
import { describe, expect, it } from "@effect/vitest"
import { folderWith } from "../support/folder.ts"

const script = resolve(import.meta.dirname, "../../.ci/links.ts")

const check = (files: Record<string, string>) => {
  const { status, stderr } = spawnSync(process.execPath, [script], { cwd: folderWith(files), encoding: "utf8" })
  return { status, problems: stderr.split("\n").filter((line) => line !== "") }
}

const page = (...lines: Array<string>) => lines.join("\n")

describe("the link check", () => {
  const guide = page("# Guide", "## `save`, and [more](a.md)", "## Limits", "## Limits", "```sh", "# A comment", "```")

  it("passes links to files, folders and headings, and leaves out code and other sites", () => {
    const readme = page(
      "# Top",
      "[a](docs/a.md#save-and-more), [b](docs/a.md#limits-1), [c](docs), [d](#top), [e](docs/a.md 'A title')",
      "[f](https://example.invalid/none.md) `[g](none.md)`",
      "````md",
      "```",
      "[h](none.md)",
      "````"
    )
    expect(check({ "README.md": readme, "docs/a.md": guide })).toEqual({ status: 0, problems: [] })
  })

  it("reports each missing file and heading at its line", () => {
    const result = check({
      "CONTRIBUTING.md": "[the guide]: docs/b.md",
      "README.md": page("[`a`](a.md) and [b](docs/a.md#limits-2)", "[a text on", "two lines](#none)"),
      "docs/a.md": page(guide, "[c](#a-comment), ![d](../d.png)")
    })
    expect(result).toEqual({
      status: 1,
      problems: [
        "CONTRIBUTING.md:1: docs/b.md leads to no file",
        "README.md:1: a.md leads to no file",
        "README.md:1: docs/a.md#limits-2 leads to no heading",
        "README.md:3: #none leads to no heading",
        "docs/a.md:8: #a-comment leads to no heading",
        "docs/a.md:8: ../d.png leads to no file"
      ]
    })
  })

  it("fails when it finds nothing to check", () => {
    expect(check({ "README.md": "# Top" })).toEqual({ status: 1, problems: ["No page has a relative link"] })
  })
})
