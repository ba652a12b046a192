import { describe, expect, it } from "vitest"
import { completeInput, prepare } from "../../../src/model/codec/documents.ts"
import { MISS } from "../../../src/model/codec/fast/bytes.ts"
import { WARM } from "../../../src/model/codec/fast/generate.ts"
import { fastWriter } from "../../../src/model/codec/fast/writer.ts"
import { immediateRunner } from "../../../src/model/codec/syncRunner.ts"
import { layoutFor } from "../../../src/model/definition.ts"
import { Refusal } from "../../../src/model/refusal.ts"
import { compileSelect, type Projection } from "../../../src/query/select/projection.ts"
import { assertSame, readsAlike } from "./comparing.ts"
import { Dice, subjectOf } from "./generators.ts"

const seeds = (count: number) =>
  Array.from({ length: process.env.MODE === "full" ? 30 * count : count }, (_, seed) => seed)

/** Enough documents that each schema is read both before and after its code is generated. */
const noises = Array.from({ length: 2 * WARM }, (_, at) => [0, 0.02, 0.1][at % 3]!)

/** A path that gave up on everything would agree too, so each test counts what the fast one took. */
const share = (taken: ReadonlyArray<boolean>) => taken.filter(Boolean).length / taken.length

describe("the fast reader", () => {
  it("gives the general path's value for every document that it takes", () => {
    const taken = seeds(100).flatMap((seed) => {
      const { model, bytes } = subjectOf(new Dice(seed))
      return noises.map((noise) => readsAlike(layoutFor(model), bytes(noise), seed))
    })
    expect(share(taken)).toBeGreaterThan(0.35)
    expect(share(taken)).toBeLessThan(0.9)
  })

  it("gives the general path's value for a selection of fields", () => {
    const taken = seeds(30).flatMap((seed) => {
      const dice = new Dice(seed)
      const { model, bytes } = subjectOf(dice)
      const whole = layoutFor(model)
      const paths = whole.documents[0]!.fields.flatMap(({ name }) => [name, `${name}.a`, `${name}.name`])
      const select = paths.filter((path) => !(whole.resolve(path) instanceof Refusal) && dice.chance(0.5))
      const { layout } = compileSelect(whole, select) as Projection
      return noises.map((noise) => readsAlike(layout, bytes(noise), seed))
    })
    expect(share(taken)).toBeGreaterThan(0.35)
  })
})

describe("the fast writer", () => {
  it("gives the general path's document and value for every input that it takes", () => {
    const taken = seeds(100).flatMap((seed) => {
      const { model, input } = subjectOf(new Dice(seed))
      const layout = layoutFor(model)
      const writer = fastWriter(layout)
      return noises.slice(0, 40).map((noise) => {
        const given = input(noise)
        const fast = writer(given, 1000, immediateRunner)
        // An id that is left out is generated anew each time.
        if (fast === MISS || (given as { id?: unknown }).id === undefined) return false
        assertSame(
          fast,
          prepare(layout, completeInput(layout, given, 1000, immediateRunner), immediateRunner),
          `seed ${seed}`
        )
        return true
      })
    })
    expect(share(taken)).toBeGreaterThan(0.3)
  })
})
