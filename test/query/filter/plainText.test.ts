import { describe, expect, it } from "@effect/vitest"
import { Effect, Record, Schema } from "effect"
import { Model, Update, Where } from "effect-mongo-repo"
import { Rest } from "effect-mongo-repo/rest"
import { served } from "../../rest/serving.ts"
import { onDatabase, repositoryOf } from "../../support/database.ts"

const Word = Schema.Struct({
  id: Model.id(Schema.Int),
  text: Schema.String,
  all: Schema.Array(Schema.String),
  counts: Schema.optionalKey(Schema.Array(Schema.Int))
})
const WordModel = Model.make(Word, { collection: "words" })
// A check on the whole document makes each patch a checked write, which tests elements in memory.
const CheckedModel = Model.make(Word.check(Schema.makeFilter(({ id }) => id >= 0)), { collection: "checked" })
const ignoreCase = { ignoreCase: true }

/** Expects each condition to find its texts among `texts`, on the server and in memory. */
const expectFinds = Effect.fnUntraced(function* (texts: ReadonlyArray<string>, cases) {
  const [words, checked] = [yield* repositoryOf(WordModel), yield* repositoryOf(CheckedModel)]
  yield* words.createMany(texts.map((text, id) => ({ id, text, all: [] })))
  for (const [id, [condition, expected]] of cases.entries()) {
    const label = JSON.stringify(condition)
    expect(
      (yield* words.find({ text: condition }, { sort: { id: 1 } })).map(({ text }) => text),
      label
    ).toEqual(expected)
    yield* checked.create({ id, text: "", all: texts })
    expect((yield* checked.update(id, { all: Update.pull(Where.not(condition)) })).all, label).toEqual(expected)
  }
})

describe("a condition on plain text", () => {
  it.live(
    "ends at the very end, and takes its text as no pattern",
    onDatabase(function* () {
      yield* expectFinds(
        ["a.c", "abc", "a.c\n", "A.C", "x$", "[\0]"],
        [
          [Where.endsWith(".c"), ["a.c"]],
          [Where.endsWith("c\n"), ["a.c\n"]],
          [Where.endsWith(".C", ignoreCase), ["a.c", "A.C"]],
          [Where.endsWith("X$", ignoreCase), ["x$"]],
          [Where.startsWith("[\0", ignoreCase), ["[\0]"]],
          [Where.contains("B", { ignoreCase: false }), []]
        ]
      )
    })
  )

  it.live(
    "ignores case beyond ASCII, also in letters that are newer than the server's engine",
    onDatabase(function* () {
      yield* expectFinds(
        ["Émile", "emile", "ΟΔΟΣ", "οδος", "\u212Aelvin", "STRAẞE", "strasse", "ı", "𐐀", "Ა", "\u{10570}"],
        [
          [Where.startsWith("éM", ignoreCase), ["Émile"]],
          [Where.endsWith("οσ", ignoreCase), ["ΟΔΟΣ", "οδος"]],
          [Where.startsWith("k", ignoreCase), ["\u212Aelvin"]],
          [Where.contains("ß", ignoreCase), ["STRAẞE"]],
          [Where.startsWith("I", ignoreCase), []],
          [Where.contains("𐐨", ignoreCase), ["𐐀"]],
          [Where.contains("ა", ignoreCase), ["Ა"]],
          [Where.contains("\u{10597}", ignoreCase), ["\u{10570}"]]
        ]
      )
    })
  )

  it.live(
    "takes 1,000 characters with ignoreCase",
    onDatabase(function* () {
      yield* expectFinds(
        ["K".repeat(1000), "Θ".repeat(1000)],
        [
          [Where.contains("k".repeat(1000), ignoreCase), ["K".repeat(1000)]],
          [Where.endsWith("θ".repeat(1000), ignoreCase), ["Θ".repeat(1000)]]
        ]
      )
    })
  )

  it.live(
    "can be passed by name",
    onDatabase(function* () {
      yield* expectFinds(
        ["ab", "AB"],
        [
          ...["a", "b"].map(Where.contains).map((condition) => [condition, ["ab"]]),
          [Record.map({ text: "A" }, Where.startsWith).text, ["AB"]]
        ]
      )
    })
  )

  it.live(
    "on an array, compares whole elements in any case",
    onDatabase(function* () {
      const words = yield* repositoryOf(WordModel)
      yield* words.createMany([["Éa"], ["éab", "éa\n"], []].map((all, id) => ({ id, text: "", all })))
      expect(yield* words.distinct("id", { all: Where.contains("éA", ignoreCase) })).toEqual([0])
    })
  )

  it.live(
    "refuses bad input, and a write by an empty text",
    onDatabase(function* () {
      const words = yield* repositoryOf(WordModel)
      for (const call of [
        words.find({ text: Where.endsWith(1) }),
        words.find({ text: Where.endsWith("a", { ignorecase: true }) }),
        words.find({ text: Where.contains("a", { ignoreCase: "yes" }) }),
        words.find({ text: Where.startsWith("a", true) }),
        words.find({ text: Where.contains("\ud800", ignoreCase) }),
        words.find({ text: Where.contains("a".repeat(1001), ignoreCase) }),
        words.find({ counts: Where.contains(1, ignoreCase) }),
        words.deleteMany({ text: Where.endsWith("", ignoreCase) })
      ])
        expect((yield* Effect.flip(call))._tag).toBe("Validation")
    })
  )
})

it.live(
  "a remote repository refuses what its API cannot say, and drops no option",
  onDatabase(function* () {
    const { local, remote } = yield* served(WordModel, Rest.group("words", WordModel, { filterBy: ["text"] }))
    yield* local.create({ id: 1, text: "Ada", all: [] })
    expect(yield* remote.count({ text: Where.startsWith("A", { ignoreCase: false }) })).toBe(1)
    expect((yield* Effect.flip(remote.count({ text: Where.contains("A", ignoreCase) }))).message).toContain(
      "not contains with ignoreCase"
    )
    expect((yield* Effect.flip(remote.count({ text: Where.endsWith("a") }))).message).toContain("not endsWith")
  })
)
