// Short in `npm test`; `npm run test:fuzz` runs it long.
import { Schema } from "effect"
import { Bson, Model } from "effect-mongo-repo"
import { BSON } from "mongodb"
import { expect, it } from "vitest"
import { MISS } from "../../../src/model/codec/fast/bytes.ts"
import { WARM } from "../../../src/model/codec/fast/generate.ts"
import { fastReader } from "../../../src/model/codec/fast/reader.ts"
import { immediateRunner } from "../../../src/model/codec/syncRunner.ts"
import { layoutFor } from "../../../src/model/definition.ts"
import { readsAlike } from "./comparing.ts"
import { Dice, subjectOf } from "./generators.ts"

const SCHEMAS = process.env.MODE === "full" ? 3000 : 25
const interesting = [0, 1, 2, 3, 4, 5, 0x7f, 0x80, 0xc0, 0xed, 0xff]

const mutate = (dice: Dice, original: Buffer): Buffer => {
  const bytes = [...original]
  for (let left = 1 + dice.below(2); left > 0; left--) {
    const at = dice.below(bytes.length)
    dice.pick<() => unknown>([
      () => bytes.splice(at, 1, dice.below(256)),
      () => bytes.splice(at, 1, dice.pick(interesting)),
      () => bytes.splice(at, 1, (bytes[at] ?? 0) + dice.pick([1, -1])),
      () =>
        bytes.splice(
          at,
          4,
          ...dice.pick([
            [255, 255, 255, 127],
            [255, 255, 255, 255],
            [0, 0, 0, 128],
            [0, 0, 0, 0]
          ])
        ),
      () => bytes.splice(at, dice.below(8)),
      () => bytes.splice(at, 0, ...dice.some(4, () => dice.pick(interesting))),
      () => bytes.splice(at)
    ])()
  }
  const mutated = Buffer.from(bytes)
  // With a wrong frame nothing inside is looked at, so most get a right one.
  if (mutated.length >= 5 && dice.chance(0.9)) {
    mutated.writeInt32LE(mutated.length)
    mutated[mutated.length - 1] = 0
  }
  return mutated
}

/** Bytes that throw on a read outside them, and on more reads than a few passes need. */
const watched = (bytes: Buffer): Buffer => {
  let reads = 0
  const inside = (from: number, to: number) => {
    if (!(from >= 0 && to >= from && to <= bytes.length))
      throw new Error(`Read ${from} to ${to} of ${bytes.toString("hex")}`)
    if (++reads > 100 * bytes.length) throw new Error(`No end in ${bytes.toString("hex")}`)
  }
  const ranges: Record<string, (...args: Array<any>) => void> = {
    toString: (_: unknown, from: number, to: number) => inside(from, to),
    copy: (_, __, from, to) => inside(from, to),
    subarray: inside,
    readDoubleLE: (at) => inside(at, at + 8),
    readBigInt64LE: (at) => inside(at, at + 8)
  }
  return new Proxy(bytes, {
    get: (target: any, key: string) => {
      if (key === "length") return target.length
      if (Object.hasOwn(ranges, key)) {
        return (...args: Array<unknown>) => {
          ranges[key]!(...args)
          return target[key](...args)
        }
      }
      inside(Number(key), Number(key) + 1)
      return target[key]
    }
  })
}

it("stays in bounds on truncated and mutated bytes, ends, and takes only what the general path takes", () => {
  let [taken, refused] = [0, 0]
  for (let seed = 0; seed < SCHEMAS; seed++) {
    const dice = new Dice(seed)
    const { model, bytes } = subjectOf(dice)
    const layout = layoutFor(model)
    for (let round = 0; round < 20; round++) {
      const original = bytes(round % 2 === 0 ? 0 : 0.05)
      for (let attempt = 0; attempt < 15; attempt++) {
        const mutated = mutate(dice, original)
        fastReader(layout)(watched(mutated), immediateRunner)
        if (readsAlike(layout, mutated, seed)) taken++
        else refused++
      }
    }
  }
  expect(taken).toBeGreaterThan(5 * SCHEMAS)
  expect(refused).toBeGreaterThan(taken)
}, 3_600_000)

const readerFor = (fields: Schema.Struct.Fields) =>
  fastReader(layoutFor(Model.make(Schema.Struct({ id: Model.id(Bson.Int32), ...fields }), { collection: "fuzz" })))

it("takes no invalid UTF-8, in a declared or an undeclared field, in a short or a long string", () => {
  const invalid = ["80", "c080", "c3", "e282", "eda080", "f4908080", "f8888080", "ff"]
  const reader = readerFor({ declared: Schema.optionalKey(Schema.String) })
  for (const length of [...Array(WARM).keys(), 127, 128, 129, 5000]) {
    for (const sequence of invalid.map((each) => Buffer.from(each, "hex"))) {
      const text = `${"a".repeat(length)}${"#".repeat(sequence.length)}`
      for (const fields of [{ declared: text }, { other: text }, { other: [{ deep: text }] }]) {
        const bytes = Buffer.from(BSON.serialize({ _id: 1, ...fields }))
        expect(reader(bytes, immediateRunner)).not.toBe(MISS)
        sequence.copy(bytes, bytes.lastIndexOf("#") + 1 - sequence.length)
        expect(reader(bytes, immediateRunner)).toBe(MISS)
      }
    }
  }
})

it("gives up on nesting that would overflow the stack", () => {
  const Chain: Schema.Codec<unknown> = Schema.Struct({ a: Schema.optionalKey(Schema.suspend(() => Chain)) })
  const depth = 50_000
  const bytes = Buffer.alloc(8 * depth + 5)
  for (let level = 0; level <= depth; level++) {
    bytes.writeInt32LE(bytes.length - 8 * level, 7 * level)
    if (level < depth) bytes.write("\x03a", 7 * level + 4)
  }
  const withId = Buffer.concat([BSON.serialize({ _id: 1 }).subarray(0, -1), bytes.subarray(4)])
  withId.writeInt32LE(withId.length)
  expect(readerFor({ a: Chain })(withId, immediateRunner)).toBe(MISS)
  expect(readerFor({})(withId, immediateRunner)).toBe(MISS)
})
