// Helpers that format the TypeScript source which discovery generates.

import { isIdentifier, quote } from "./names.ts"

const WIDTH = 100

const indent = (text: string): string => text.replace(/^(?=.)/gm, "  ")

export const key = (name: string): string =>
  name === "__proto__" ? `[${quote(name)}]` : isIdentifier(name) ? name : quote(name)

/** One item a line, between brackets. */
export const block = (open: string, items: ReadonlyArray<string>, close: string): string =>
  items.length === 0 ? open + close : `${open}\n${indent(items.join(",\n"))}\n${close}`

const fits = (line: string): boolean => line.length <= WIDTH - 20 && !line.includes("\n")

export const array = (items: ReadonlyArray<string>): string =>
  fits(items.join(", ")) ? `[${items.join(", ")}]` : block("[", items, "]")

export const object = (entries: ReadonlyArray<readonly [string, string | undefined]>): string => {
  const items = entries.flatMap(([name, value]) => (value === undefined ? [] : [`${key(name)}: ${value}`]))
  return items.length > 0 && fits(items.join(", ")) ? `{ ${items.join(", ")} }` : block("{", items, "}")
}

/** Line comments, each ended by a newline. Names in `text` are quoted already. */
export const comment = (text: string): string => {
  const lines: Array<string> = []
  for (const word of text.split(" ")) {
    const last = lines.at(-1)
    if (last !== undefined && last.length + word.length < WIDTH) lines[lines.length - 1] = `${last} ${word}`
    else lines.push(`// ${word}`)
  }
  return lines.map((line) => `${line}\n`).join("")
}
