import { describe, expect, it } from "@effect/vitest"
import { Schema } from "effect"
import { Update, Where } from "effect-mongo-repo"
import { onDatabase, storedIn } from "../../support/database.ts"
import { expectMatches, holding, modelOf, outcomeOf } from "../../support/things.ts"

const texts = [
  "a",
  "a\n",
  "a\r",
  "b\ra",
  "b\na",
  "b\u2028a",
  "A",
  "Ab",
  "\v",
  "\n",
  "\r",
  "\u0085",
  "\u00a0",
  "\u2028",
  "\ufeff",
  "é",
  "a b",
  "z",
  "h",
  "e",
  "Q.E",
  ".",
  ""
]

/** Built from text, as the linter would rewrite some of these literals. */
const patterns = [
  ["^a$"],
  ["^.$"],
  ["^.$", "s"],
  ["^\\s$"],
  ["^\\S$"],
  ["^[\\s]$"],
  ["^[^\\s]$"],
  ["\\v"],
  ["[\\v]"],
  ["^[^]$"],
  ["a[]|z"],
  ["^a", "m"],
  ["a$", "m"],
  ["\\A"],
  ["\\z"],
  ["\\h"],
  ["\\e"],
  ["\\Q.\\E"],
  ["^\\w$"],
  ["a\\b"],
  ["^a$", "i"]
]

describe("a regular expression", () => {
  for (const [source, flags = ""] of patterns) {
    it.live(
      `/${source}/${flags} matches what it matches in JavaScript`,
      onDatabase(function* () {
        const pattern = new RegExp(source, flags)
        const positions = [...texts.keys()].filter((at) => pattern.test(texts[at]))
        yield* expectMatches(Schema.String, texts, Where.regex(pattern), positions)
      })
    )
  }

  for (const source of ["", "(?:)", "^", ".*"]) {
    it.live(
      `/${source}/, which matches every text, is refused by deleteMany, updateMany and pull`,
      onDatabase(function* () {
        const everything = Where.regex(new RegExp(source))
        const stored = [{ _id: 1, s: "a", tags: ["x"] }]
        const things = yield* holding(modelOf({ s: Schema.String, tags: Schema.Array(Schema.String) }), stored)
        for (const call of [
          things.deleteMany({ s: everything }),
          things.deleteMany(Where.or({ id: 2 }, { s: everything })),
          things.updateMany({ s: everything }, { s: "b" }),
          things.update(1, { tags: Update.pull(everything) })
        ]) {
          expect(yield* outcomeOf(call)).toBe("Validation")
        }
        expect(yield* storedIn("things")).toEqual(stored)
        expect(yield* things.count({ s: everything })).toBe(1)
      })
    )
  }
})
