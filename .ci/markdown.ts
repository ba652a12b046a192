/** A fenced block. `start` is the index, in the page, of its first line of content. */
export interface Sample {
  readonly language: string
  readonly start: number
  readonly lines: ReadonlyArray<string>
}

/** The fenced blocks of a Markdown page. As in CommonMark, a fence that is not closed runs to the page's end. */
export const blocks = (page: string): ReadonlyArray<Sample> => {
  const found: Array<Sample> = []
  let open: { readonly fence: string; readonly lines: Array<string> } | undefined
  for (const [at, line] of page.split(/\r?\n/).entries()) {
    const [, fence, language = ""] = /^\s*(`{3,}|~{3,})\s*([^\s`]*)[^`]*$/.exec(line) ?? []
    if (open) {
      if (fence?.startsWith(open.fence) && language === "") open = undefined
      else open.lines.push(line)
    } else if (fence) {
      open = { fence, lines: [] }
      found.push({ language, start: at + 1, lines: open.lines })
    }
  }
  return found
}

/** The TypeScript blocks of a Markdown page. */
export const samples = (page: string): ReadonlyArray<Sample> =>
  blocks(page).filter(({ language }) => language === "ts" || language === "typescript")
