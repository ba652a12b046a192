import { describe, expect, it } from "@effect/vitest"
import { Effect, Option, Schema } from "effect"
import { Bson, Model, Pipeline, Repository, Update, Where } from "effect-mongo-repo"
import { onDatabase, repositoryOf, withDriver } from "../../support/database.ts"
import { money, shown } from "./fixtures.ts"

const id = Model.id(Schema.Int)
const insert = (documents: ReadonlyArray<object>) =>
  withDriver("things", (things) => things.insertMany(documents.map((each, _id) => ({ _id, ...each }))))
const modelOf = <const F extends Schema.Struct.Fields>(fields: F) =>
  Model.make(Schema.Struct({ id, ...fields }), { collection: "things" })

describe("a field that reads as a default", () => {
  const model = modelOf({
    rank: Schema.Int.pipe(Bson.orElse(5)),
    tags: Schema.Array(Schema.String).pipe(Bson.omitted(["new"])),
    box: Schema.optionalKey(Schema.Struct({ size: Schema.Int.pipe(Bson.orElse(2)) })),
    meta: Schema.Struct({ by: Schema.String, marks: Schema.Array(Schema.Int) }).pipe(
      Bson.orElse({ by: "$nobody", marks: [7] })
    )
  })
  const all = Pipeline.from(model)
  const things = Effect.andThen(
    insert([
      { rank: 9, tags: ["new", "old"], box: { size: 10 }, meta: { by: "ada", marks: [] } },
      { box: {} },
      { rank: null, tags: [] },
      { rank: 1 },
      { rank: 5, tags: [] }
    ]),
    repositoryOf(model)
  )

  it.live(
    "is that default to groups, accumulators and sorts",
    onDatabase(function* () {
      const repository = yield* things
      const ranks = all.group("rank", (rows) => ({ n: rows.count() })).sort({ key: 1 })
      expect((yield* repository.aggregate(ranks)).map(({ key, n }) => [key, n])).toEqual([
        [1, 1],
        [5, 3],
        [9, 1]
      ])
      const totals = all.sort({ id: 1 }).group(null, (rows) => ({
        sum: rows.sum("rank"),
        mean: rows.avg("rank"),
        sizes: rows.push("box.size"),
        least: rows.min("meta.by")
      }))
      expect(yield* repository.aggregate(totals)).toEqual([
        { key: null, sum: 25, mean: 5, sizes: [10, 2, null, null, null], least: "$nobody" }
      ])
      expect((yield* repository.aggregate(all.sort({ rank: 1, id: -1 }))).map((row) => row.id)).toEqual([3, 4, 2, 1, 0])
    })
  )

  it.live(
    "is that default to unwind, and to the local side of a lookup",
    onDatabase(function* () {
      const repository = yield* things
      const sorted = all.sort({ id: 1 })
      expect((yield* repository.aggregate(sorted.unwind("tags"))).map((row) => `${row.id}${row.tags}`)).toEqual([
        "0new",
        "0old",
        "1new",
        "3new"
      ])
      expect((yield* repository.aggregate(sorted.limit(2).unwind("meta.marks"))).map((row) => row.meta)).toEqual([
        { by: "$nobody", marks: 7 }
      ])
      class Things extends Repository.Service<Things>()("test/Things", model) {}
      const join = (on: { local: "box.size" | "id"; foreign: "id" | "rank" }) =>
        Effect.provide(repository.aggregate(sorted.lookup(Things, { ...on, as: "to" })), Things.layer)
      const rows = yield* join({ local: "box.size", foreign: "id" })
      expect(rows.map(({ to }) => to.map((each) => each.id))).toEqual([[], [2], [], [], []])
      expect((yield* Effect.flip(join({ local: "id", foreign: "rank" }))).message).toContain("reads as a default")
    })
  )
})

describe("stored forms in a pipeline", () => {
  it.live(
    "give the groups that the program computes from what find reads, for any mix of gaps",
    onDatabase(function* () {
      const sizes = {
        required: Schema.Int,
        optional: Schema.optionalKey(Schema.Int),
        nullish: Schema.optionalKey(Schema.NullOr(Schema.Int)),
        orElse: Schema.Int.pipe(Bson.orElse(2)),
        decoding: Schema.NullOr(Schema.Int).pipe(Schema.withDecodingDefault(Effect.succeed(2)))
      }
      const gaps = { required: [], optional: [{}], nullish: [{}, null], orElse: [{}, null], decoding: [{}, null] }
      const kinds = Object.keys(sizes) as Array<keyof typeof sizes>
      const model = modelOf({ ...sizes, box: Schema.optionalKey(Schema.NullOr(Schema.Struct(sizes))) })
      const stored = (at: number) =>
        Object.assign(
          {},
          ...kinds.map((kind) => {
            const choices = [1, 2, 7, ...gaps[kind]]
            const choice = choices[at % choices.length]
            return typeof choice === "object" && choice !== null ? {} : { [kind]: choice }
          })
        )
      const boxes = (at: number) => [{}, { box: null }][at % 7] ?? { box: stored(at >> 1) }
      yield* insert(Array.from({ length: 70 }, (_, at) => ({ ...stored(at), ...boxes(at) })))
      const things = yield* repositoryOf(model)
      const values = yield* things.find({}, { sort: { id: 1 } })
      for (const kind of kinds) {
        for (const inBox of [false, true]) {
          const path = (inBox ? `box.${kind}` : kind) as "nullish"
          const read = values.map((value) => (inBox ? value.box : value)?.[kind] ?? null)
          const expected = [null, 1, 2, 7].flatMap((key) => {
            const ids = values.filter((_, at) => read[at] === key).map((value) => value.id)
            return ids.length === 0 ? [] : [{ key, ids, sum: (key ?? 0) * ids.length, most: key }]
          })
          const all = Pipeline.from(model).sort({ id: 1 })
          const groups = all.group(path, (rows) => ({
            ids: rows.push("id"),
            sum: rows.sum(path),
            most: rows.max(path)
          }))
          expect(yield* things.aggregate(groups.sort({ key: 1 })), path).toEqual(expected)
          const sorted = yield* things.aggregate(all.sort({ [path]: 1, id: 1 }))
          expect(
            sorted.map((value) => value.id),
            path
          ).toEqual(expected.flatMap(({ ids }) => ids))
        }
      }
    })
  )

  it.live(
    "of a record that is unfolded into its parent stay apart from added fields",
    onDatabase(function* () {
      const model = modelOf({ extras: Bson.inline(Schema.Record(Schema.String, Schema.Int)) })
      yield* insert([{ label: 1, other: 2 }])
      const added = Pipeline.from(model).addFields((row) => ({ label: row.add(row.field("extras.label"), 10) }))
      expect(yield* (yield* repositoryOf(model)).aggregate(added)).toEqual([
        { id: 0, label: 11, extras: { label: 1, other: 2 } }
      ])
    })
  )

  it.live(
    "add up exactly: scaled decimals, int64 past its range, and numbers that others stored as doubles",
    onDatabase(function* () {
      const model = modelOf({ cents: Bson.Scaled(2), big: Schema.BigInt, price: Schema.BigDecimal, small: Bson.Int32 })
      yield* insert([
        { cents: 950n, big: 2n ** 63n - 1n, price: 0.1, small: 2 ** 31 - 1 },
        { cents: 1025n, big: 2n ** 63n - 2n, price: 0.2, small: 2 ** 31 - 1 }
      ])
      const totals = Pipeline.from(model).group(null, (rows) => ({
        cents: rows.sum("cents"),
        meanCents: rows.avg("cents"),
        big: rows.sum("big"),
        meanBig: rows.avg("big"),
        price: rows.sum("price"),
        small: rows.sum("small"),
        mixed: rows.max(rows.add(rows.field("cents"), 0.1))
      }))
      const [row] = yield* (yield* repositoryOf(model)).aggregate(totals.match({ small: Where.gt(2 ** 31) }))
      expect(row && [row.cents, row.meanCents, row.price, row.mixed].map(shown)).toEqual([
        "19.75",
        "9.875",
        "0.3",
        "10.35"
      ])
      expect([row?.big, row?.small]).toEqual([2n ** 64n - 3n, 2 ** 32 - 2])
      expect(row && shown(row.meanBig)).toBe(shown(money("9223372036854775806.5")))
    })
  )

  it.effect("are refused, with the reason, where the server would add or order them wrongly", () =>
    Effect.gen(function* () {
      const all = Pipeline.from(
        modelOf({
          text: Bson.DecimalText({ point: "," }),
          count: Schema.NumberFromString,
          set: Schema.ReadonlySet(Schema.Int)
        })
      )
      const why = (pipeline: Parameters<typeof Pipeline.stages<typeof all.model>>[0]) =>
        Effect.map(Effect.flip(Pipeline.stages(pipeline)), ({ message }) => message)
      expect(yield* why(all.group(null, (rows) => ({ n: rows.sum("text") })))).toMatch(
        /stored as string.*cannot calculate/
      )
      expect(yield* why(all.group(null, (rows) => ({ n: rows.avg("count") })))).toContain("through a transformation")
      expect(yield* why(all.group(null, (rows) => ({ n: rows.max("count") })))).toContain("another order")
      expect(yield* why(all.group(null, (rows) => ({ n: rows.min("set") })))).toContain("Unwind it first")
      expect(yield* why(all.project(["text"]).sort({ text: 1 }))).toContain("another order")
      expect(yield* why(all.group("set"))).toContain("would not share a group")
    })
  )

  it.live(
    "keep their Option, their null and their set",
    onDatabase(function* () {
      const model = modelOf({
        score: Schema.OptionFromOptionalKey(Schema.Int),
        never: Schema.OptionFromNullOr(Schema.Int),
        set: Schema.NullOr(Schema.ReadonlySet(Schema.Int))
      })
      yield* insert([
        { score: 4, never: null, set: [1, 2] },
        { never: null, set: null }
      ])
      const [things, all] = [yield* repositoryOf(model), Pipeline.from(model).sort({ id: 1 })]
      const totals = all.group(null, (rows) => ({
        mean: rows.avg("score"),
        scores: rows.push("score"),
        sum: rows.sum("never"),
        most: rows.max("never")
      }))
      expect(yield* things.aggregate(totals)).toEqual([
        { key: null, mean: 4, scores: [Option.some(4), Option.none()], sum: 0, most: null }
      ])
      expect(yield* things.aggregate(all.group("score").match({ key: Option.none() }))).toEqual([
        { key: Option.none() }
      ])
      expect((yield* things.aggregate(all.unwind("set", { keepEmpty: true }))).map(({ set }) => set)).toEqual([
        1,
        2,
        undefined
      ])
    })
  )

  it.live(
    "of a union count a field only in the variants that have it",
    onDatabase(function* () {
      const Cat = Schema.TaggedStruct("Cat", { id, lives: Schema.Int })
      const Dog = Schema.TaggedStruct("Dog", { id, tricks: Schema.Int.pipe(Bson.storedAs("lives")) })
      const model = Model.make(Schema.Union([Cat, Dog]), { collection: "things" })
      yield* insert([
        { _tag: "Cat", lives: 9 },
        { _tag: "Dog", lives: 100 }
      ])
      const [pets, all] = [yield* repositoryOf(model), Pipeline.from(model)]
      expect(
        yield* pets.aggregate(all.group("_tag", (rows) => ({ lives: rows.sum("lives") })).sort({ key: 1 }))
      ).toEqual([
        { key: "Cat", lives: 9 },
        { key: "Dog", lives: 0 }
      ])
      expect(yield* pets.aggregate(all.addFields({ seen: true }).match({ tricks: 100 }))).toEqual([
        { _tag: "Dog", id: 1, tricks: 100, seen: true }
      ])
      const dogs = pets.variant("Dog")
      expect(yield* dogs.aggregate(Pipeline.from(dogs.model).project(["tricks"]))).toEqual([{ tricks: 100 }])
    })
  )

  it.live(
    "of outdated documents are upgraded in whole rows, and stop a pipeline that would compute with them",
    onDatabase(function* () {
      const model = Model.make(Schema.Struct({ id, total: Schema.Int }), {
        collection: "things",
        upgrades: [({ sum, ...rest }) => ({ ...rest, total: sum })]
      })
      yield* insert([{ sum: 3 }])
      const [things, all] = [yield* repositoryOf(model), Pipeline.from(model)]
      const total = things.aggregate(all.group(null, (rows) => ({ total: rows.sum("total") })))
      expect(yield* things.aggregate(all)).toEqual([{ id: 0, total: 3 }])
      expect(yield* Effect.flip(total)).toMatchObject({ reason: { _tag: "OutOfStep" } })
      yield* things.update(0, { total: Update.inc(1) })
      expect(yield* total).toEqual([{ key: null, total: 4 }])
    })
  )
})
