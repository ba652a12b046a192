// `toLowerCase` and `toUpperCase` on the server, whose own operators change ASCII only. The other letters are looked up
// in a table that travels with the expression.

import { using, when } from "../compiled.ts"

type Change = "toLowerCase" | "toUpperCase"

/** No character above this one has a case. */
const LAST_CASED = 0x1e943

const tables: Partial<Record<Change, string>> = {}

/** Each letter beyond ASCII that changes, followed by what it becomes, between spaces: " Àà Áá ". */
const tableOf = (change: Change): string => {
  const pairs: Array<string> = []
  for (let point = 0x80; point <= LAST_CASED; point++) {
    const letter = String.fromCodePoint(point)
    if (letter[change]() !== letter) pairs.push(letter + letter[change]())
  }
  return ` ${pairs.join(" ")} `
}

const CASED = "[\\p{L&}ªº]"
const IGNORABLE = "[\\p{Mn}\\p{Me}\\p{Cf}\\p{Lm}\\p{Sk}'.:·‘’]"

/** The one letter whose lower case depends on its place: Σ becomes ς at the end of a word. */
const withFinalSigmas = (text: unknown): unknown => ({
  $reduce: {
    input: when(
      { $gte: [{ $indexOfBytes: [text, "Σ"] }, 0] },
      { $regexFindAll: { input: text, regex: `(${CASED}${IGNORABLE}*+)Σ(?!${IGNORABLE}*+${CASED})` } },
      []
    ),
    initialValue: text,
    in: using({ at: { $add: ["$$this.idx", { $strLenCP: { $first: "$$this.captures" } }] } }, ({ at }) => ({
      $concat: [
        { $substrCP: ["$$value", 0, at] },
        "ς",
        { $substrCP: ["$$value", { $add: [at, 1] }, { $strLenCP: "$$value" }] }
      ]
    }))
  }
})

/** Up to this length a text's own letters are looked up. A longer one tries each of the table's, which bounds the work. */
const SHORT = 500

/** The text with its case changed. `text` is a variable that holds a string. */
export const inCase = (change: Change, text: unknown): unknown => {
  tables[change] ??= tableOf(change)
  const lowers = change === "toLowerCase"
  const matchesOf = (input: unknown, regex: string): unknown => ({
    $map: { input: { $regexFindAll: { input, regex } }, in: "$$this.match" }
  })
  const replaced = (table: string): unknown =>
    using({ at: { $indexOfBytes: [table, { $concat: [" ", "$$this"] }] } }, ({ at }) =>
      when(
        { $lt: [at, 0] },
        "$$value",
        using({ from: { $add: [at, 1, { $strLenBytes: "$$this" }] } }, ({ from }) => ({
          $replaceAll: {
            input: "$$value",
            find: "$$this",
            replacement: { $substrBytes: [table, from, { $subtract: [{ $indexOfBytes: [table, " ", from] }, from] }] }
          }
        }))
      )
    )
  const beyondAscii = using({ table: { $literal: tables[change] } }, ({ table }) => ({
    $reduce: {
      input: when(
        { $lte: [{ $strLenCP: text }, SHORT] },
        matchesOf(text, "[^\\x00-\\x7f]"),
        matchesOf(table, "(?<= )[^ ]")
      ),
      initialValue: lowers ? withFinalSigmas(text) : text,
      in: replaced(table)
    }
  }))
  const isAscii = { $eq: [{ $strLenBytes: text }, { $strLenCP: text }] }
  return { [lowers ? "$toLower" : "$toUpper"]: when(isAscii, text, beyondAscii) }
}
