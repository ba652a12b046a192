import { describe, expect, it } from "@effect/vitest"
import { Effect, Layer, Schema } from "effect"
import { Repository, Update } from "effect-mongo-repo"
import { Long } from "mongodb"
import { onDatabase, repositoryOf, withDriver } from "../../support/database.ts"
import { holding, idleHook, modelOf } from "../../support/things.ts"

const fewAttempts = Repository.layerSettings({ attempts: 3 })
const Part = Schema.Struct({ n: Schema.Int, name: Schema.String })
const model = modelOf({ part: Part, lines: Schema.Array(Part) })

const script = (value) => ({ $function: { body: `function () { return { odd: ${value} } }`, args: [], lang: "js" } })
const pointer = (digit) => script(`new DBPointer("a.b", ObjectId("${digit.repeat(24)}"))`)
const date = (millis) => ({ odd: { $toDate: Long.fromBigInt(millis) } })

/** The bytes of a BSON element named "odd". */
const element = (type, payload = "") => `${type}${Buffer.from("odd\0").toString("hex")}${payload}`
const pointerBytes = (digit) => element("0c", `04000000612e6200${digit.repeat(24)}`)

/** Values that the driver cannot write back as it read them, each with a near neighbour. Only the server can make them. */
const oddities = [
  {
    kind: "undefined",
    made: script("undefined"),
    bytes: element("06"),
    rival: { odd: null },
    rivalBytes: element("0a")
  },
  {
    kind: "a dbPointer",
    made: pointer("a"),
    bytes: pointerBytes("a"),
    rival: pointer("b"),
    rivalBytes: pointerBytes("b")
  },
  {
    kind: "a date out of range",
    made: date(2n ** 62n),
    bytes: element("09", "0000000000000040"),
    rival: date(2n ** 62n + 1n),
    rivalBytes: element("09", "0100000000000040")
  }
]

const partWith = (name, odd) => ({ $mergeObjects: [{ n: 0, name }, odd] })
const setOnServer = (fields) =>
  withDriver("things", (collection) => collection.updateOne({ _id: 1 }, [{ $set: fields }], { upsert: true }))
const linesWith = (odd) => [partWith("a", odd), { n: 0, name: "b" }]
const storeWith = (odd) => setOnServer({ part: partWith("p", odd), lines: linesWith(odd) })

/** How often a stored field holds these bytes. */
const timesIn = (field, bytes) =>
  withDriver("things", async (collection) => {
    const raw = await collection.findOne({}, { raw: true, projection: { [field]: 1 } })
    return Buffer.from(raw).toString("hex").split(bytes).length - 1
  })

/** A function for `modify` that lets a rival write during its first run. */
const overtakenOnce = (rival, change) => {
  let runs = 0
  return (value) => Effect.as(runs++ === 0 ? rival : Effect.void, change(value))
}

describe("an undeclared value that the driver cannot write", () => {
  for (const { kind, made, bytes, rival, rivalBytes } of oddities) {
    it.live(
      `survives each checked write, in a subdocument and in an element: ${kind}`,
      onDatabase(function* () {
        const things = yield* repositoryOf(model, Layer.merge(fewAttempts, idleHook(model)))
        const [part, a, b, c] = ["p", "a", "b", "c"].map((name) => ({ n: 0, name }))
        const cases = [
          ["save", (value) => things.save(value), { part: { ...part, n: 1 }, lines: [a, b] }],
          ["modify", (value) => things.modify(1, () => value), { part, lines: [{ ...a, n: 1 }, b] }],
          ["reorder", (value) => things.save(value), { part, lines: [b, a] }],
          ["push", () => things.update(1, { lines: Update.push(c) }), { part, lines: [a, b, c] }],
          ["pull", () => things.update(1, { lines: Update.pull({ name: "b" }) }), { part, lines: [a] }],
          ["bulk", ({ lines }) => things.bulk([{ update: 1, patch: { lines } }]), { part, lines: [c, b, a] }]
        ]
        for (const [name, write, fields] of cases) {
          yield* storeWith(made)
          expect(yield* timesIn("lines", bytes), "as the server made it").toBe(1)
          yield* write({ id: 1, ...fields })
          expect(yield* things.findById(1), name).toEqual({ id: 1, ...fields })
          expect([yield* timesIn("part", bytes), yield* timesIn("lines", bytes)], name).toEqual([1, 1])
        }
      })
    )

    it.live(
      `is not written over a rival's change to it: ${kind}`,
      onDatabase(function* () {
        const things = yield* repositoryOf(model, fewAttempts)
        yield* storeWith(made)
        yield* things.modify(
          1,
          overtakenOnce(setOnServer({ lines: linesWith(rival) }), (value) => ({
            ...value,
            lines: value.lines.toReversed()
          }))
        )
        expect((yield* things.findById(1)).lines.map(({ name }) => name)).toEqual(["b", "a"])
        expect([yield* timesIn("lines", bytes), yield* timesIn("lines", rivalBytes)]).toEqual([0, 1])
      })
    )

    it.live(
      `does not hide a rival's change beside it: ${kind}`,
      onDatabase(function* () {
        const things = yield* repositoryOf(model, fewAttempts)
        yield* storeWith(made)
        const increment = (value) => ({ ...value, part: { ...value.part, n: value.part.n + 1 } })
        expect((yield* things.modify(1, overtakenOnce(setOnServer({ "part.n": 10 }), increment))).part.n).toBe(11)
      })
    )
  }
})

describe("a document without a version that is too large to send twice", () => {
  it.live(
    "is not written over a rival's edit of equal length",
    onDatabase(function* () {
      const filler = "x".repeat(9 * 2 ** 20)
      const things = yield* holding(
        modelOf({ text: Schema.String }),
        [{ _id: 1, text: `${filler}a${"x".repeat(99)}` }],
        fewAttempts
      )
      const rival = withDriver("things", (collection) =>
        collection.updateOne({ _id: 1 }, { $set: { text: `${filler}b${"x".repeat(99)}` } })
      )
      yield* things.modify(
        1,
        overtakenOnce(rival, (value) => ({ ...value, text: `${value.text}!` }))
      )
      expect((yield* things.findById(1)).text.replaceAll(/x+/g, "")).toBe("b!")
    })
  )
})
