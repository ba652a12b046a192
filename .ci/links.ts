// Checks that each relative link in the Markdown pages of the working folder leads to a file, and each anchor to a heading.
import { existsSync, globSync, readFileSync } from "node:fs"
import { dirname, join } from "node:path"
import { report } from "./report.ts"

const FENCED_BLOCK = /^ *(`{3,}|~{3,})[^`\n]*\n[\s\S]*?^ *\1[`~]* *$/gm
const CODE_SPAN = /(`+).+?\1/g
const INLINE_LINK = /\]\(\s*(?:<([^>]*)>|([^\s)]+))/g
const LINK_DEFINITION = /^ {0,3}\[[^\]^]+\]:\s*(?:<([^>]*)>|(\S+))/g
const ABSOLUTE = /^([a-z][a-z\d+.-]*:|\/\/)/i

/** The lines of a page, with those of its fenced blocks left blank. */
const linesOf = (page: string): ReadonlyArray<string> =>
  readFileSync(page, "utf8")
    .replace(FENCED_BLOCK, (block) => block.replace(/[^\n]/g, ""))
    .split(/\r?\n/)

/** The anchors that GitHub gives a page's headings. A heading that repeats gets -1, -2 and so on. */
const anchorsOf = (page: string): ReadonlySet<string> => {
  const anchors = new Set<string>()
  for (const line of linesOf(page)) {
    const heading = /^#{1,6}\s+(.*?)(?:\s+#+)?\s*$/.exec(line)?.[1]
    if (heading === undefined) continue
    const slug = heading
      .replace(/\]\([^)]*\)/g, "")
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, "")
      .replaceAll(" ", "-")
    let anchor = slug
    for (let repeat = 1; anchors.has(anchor); repeat++) anchor = `${slug}-${repeat}`
    anchors.add(anchor)
  }
  return anchors
}

const relativeLinksIn = (line: string): ReadonlyArray<string> => {
  const text = line.replace(CODE_SPAN, "")
  return [...text.matchAll(INLINE_LINK), ...text.matchAll(LINK_DEFINITION)]
    .map(([, bracketed, bare]) => bracketed ?? bare ?? "")
    .filter((link) => !ABSOLUTE.test(link))
}

const faultOf = (page: string, link: string): string | undefined => {
  const [path = "", anchor] = link.split("#").map(decodeURIComponent)
  const target = path === "" ? page : join(dirname(page), path)
  if (!existsSync(target)) return "leads to no file"
  return anchor && target.endsWith(".md") && !anchorsOf(target).has(anchor) ? "leads to no heading" : undefined
}

const links = globSync(["*.md", "docs/**/*.md", "examples/*/*.md"])
  .sort()
  .flatMap((page) => linesOf(page).flatMap((line, at) => relativeLinksIn(line).map((link) => ({ page, at, link }))))

const broken = links.flatMap(({ page, at, link }) => {
  const fault = faultOf(page, link)
  return fault === undefined ? [] : [`${page}:${at + 1}: ${link} ${fault}`]
})

report(links.length > 0 ? broken : ["No page has a relative link"], `All ${links.length} relative links lead somewhere`)
