import { describe, expect, it } from "@effect/vitest"
import { BigDecimal, DateTime, Effect, Random, Schema } from "effect"
import { Bson, Model, Repository, Validation, Where } from "effect-mongo-repo"
import { Decimal128, Long } from "mongodb"
import { commandsOf, onDatabase, repositoryOf, withDriver } from "../../support/database.ts"

const maybe = <S extends Schema.Top>(schema: S) => Schema.optionalKey(Schema.NullOr(schema))

const RowModel = Model.make(
  Schema.Struct({
    id: Model.id(Schema.Int),
    number: maybe(Schema.Number).pipe(Bson.storedAs("2024")),
    text: maybe(Schema.String),
    flag: maybe(Schema.Boolean),
    big: maybe(Schema.BigInt),
    price: maybe(Schema.BigDecimal),
    at: maybe(Schema.DateTimeUtc),
    owner: maybe(Bson.ObjectId),
    mixed: maybe(Schema.Union([Schema.String, Schema.Number, Schema.Boolean])),
    inner: maybe(Schema.Struct({ rank: maybe(Schema.Int) })),
    tags: Schema.optionalKey(Schema.Array(Schema.String)),
    extra: Schema.optionalKey(Schema.Unknown)
  }),
  { collection: "rows" }
)

const samples = {
  number: [Number.NaN, Number.NEGATIVE_INFINITY, -1.5, -0, 0, 2, Number.POSITIVE_INFINITY],
  text: ["", "a", "A", "á", "b", "B", "$a", "10", "9"],
  flag: [true, false],
  big: [-1n, 2n ** 53n, 2n ** 53n + 1n, 2n ** 63n - 1n],
  price: ["9.5", "9.50", "10.25", "0.10000000000000000000001", "0.1"].map(BigDecimal.fromStringUnsafe),
  at: [-1, 0, 1, 1e12].map((millis) => DateTime.makeUnsafe(millis)),
  owner: ["0", "7", "f"].map((digit) => digit.repeat(24)),
  mixed: ["1", "a", 1, Number.NaN, true, false],
  inner: [{}, { rank: null }, { rank: 1 }, { rank: 2 }]
}
const sortable = Object.keys(samples).map((name) => (name === "inner" ? "inner.rank" : name))
const caseless = { locale: "en", strength: 2 }

const pick = <A>(choices: ReadonlyArray<A>) =>
  Effect.map(Random.nextIntBetween(0, choices.length - 1), (at) => choices[at] as A)

const randomRow = Effect.fnUntraced(function* (id: number) {
  const row: Record<string, unknown> = { id }
  for (const [name, values] of Object.entries(samples)) {
    const value = yield* pick<unknown>([...values, null, undefined])
    if (value !== undefined) row[name] = value
  }
  return row as Model.Input<typeof RowModel>
})

const randomOrder = Effect.gen(function* () {
  const paths = (yield* Random.shuffle(sortable)).slice(0, yield* pick([1, 2, 3]))
  const sort: Record<string, 1 | -1> = {}
  for (const path of paths) sort[path] = yield* pick([1, -1] as const)
  return { sort, collation: yield* pick([undefined, caseless]), limit: yield* pick([1, 3, 7]) }
})

type Paged = { page(where: any, options: any): Effect.Effect<Repository.Page<any>, unknown> }

/** Follows the cursors in one direction to the end. */
const follow = Effect.fnUntraced(function* (
  rows: Paged,
  options: object,
  { before, between = Effect.void }: { before?: string | undefined; between?: Effect.Effect<unknown, unknown> } = {}
) {
  const pages = [yield* rows.page({}, { ...options, before })]
  for (let last = pages[0]!; before ? last.previous : last.next; pages.push(last)) {
    expect(pages.length).toBeLessThan(200)
    yield* between
    last = yield* rows.page({}, { ...options, ...(before ? { before: last.previous } : { after: last.next }) })
  }
  return before ? pages.reverse() : pages
})

const ids = (rows: ReadonlyArray<{ readonly id: unknown }>) => rows.map(({ id }) => id)
const joined = (pages: ReadonlyArray<Repository.Page<any>>) => ids(pages.flatMap(({ items }) => items))
const range = (length: number) => Array.from({ length }, (_, at) => at)

/** The sort as `page` completes it. */
const unpaged = (
  rows: Repository.Repository<typeof RowModel>,
  { sort, collation }: { sort: Record<string, 1 | -1>; collation?: typeof caseless | undefined }
) => Effect.map(rows.find({}, { sort: { ...sort, id: Object.values(sort).at(-1) ?? 1 }, collation }), ids)

describe("pages by cursor", () => {
  it.live(
    "joined in either direction, equal the unpaged sort",
    onDatabase(function* () {
      const rows = yield* repositoryOf(RowModel)
      yield* Effect.gen(function* () {
        yield* rows.createMany(yield* Effect.forEach(yield* Random.shuffle(range(20)), randomRow))
        for (const _ of range(30)) {
          const order = yield* randomOrder
          const forward = yield* follow(rows, { ...order, select: yield* pick([undefined, []]) })
          expect(joined(forward), JSON.stringify(order)).toEqual(yield* unpaged(rows, order))
          const backward = yield* follow(rows, order, { before: forward.at(-1)?.previous })
          expect(
            backward.map(({ items }) => ids(items)),
            JSON.stringify(order)
          ).toEqual(forward.slice(0, -1).map(({ items }) => ids(items)))
          expect(backward.map(({ next }) => next)).toEqual(forward.slice(0, -1).map(({ next }) => next))
        }
      }).pipe(Random.withSeed("pages"))
    })
  )

  it.live(
    "repeat and lose no row while others are inserted",
    onDatabase(function* () {
      const rows = yield* repositoryOf(RowModel)
      let count = 0
      const insert = Effect.flatMap(
        Effect.suspend(() => randomRow(count++)),
        rows.create
      )
      yield* Effect.gen(function* () {
        for (const _ of range(5)) {
          yield* rows.deleteMany(Where.all)
          yield* Effect.replicateEffect(insert, 20)
          const order = { ...(yield* randomOrder), limit: 3 }
          const first = yield* unpaged(rows, order)
          const seen = joined(yield* follow(rows, order, { between: insert }))
          expect(seen).toEqual((yield* unpaged(rows, order)).filter((id) => seen.includes(id)))
          expect(seen.filter((id) => first.includes(id))).toEqual(first)
        }
      }).pipe(Random.withSeed("inserts"))
    })
  )

  it.live(
    "give absent, null, null, 1 and 2 once each, one at a time",
    onDatabase(function* () {
      const rows = yield* repositoryOf(RowModel)
      yield* rows.createMany([
        { id: 5, number: 2 },
        { id: 2 },
        { id: 1, number: null },
        { id: 3, number: null },
        { id: 4, number: 1 }
      ])
      expect(joined(yield* follow(rows, { sort: { number: 1 }, limit: 1 }))).toEqual([1, 2, 3, 4, 5])
      expect(joined(yield* follow(rows, { sort: { number: -1 }, limit: 1 }))).toEqual([5, 4, 3, 2, 1])
    })
  )

  it.live(
    "follow a case-insensitive collation, the call's or the model's",
    onDatabase(function* () {
      const schema = Schema.Struct({ id: Model.id(Schema.Int), name: Schema.String })
      for (const [collection, own, given] of [
        ["given", undefined, caseless],
        ["own", caseless, undefined]
      ] as const) {
        const rows = yield* repositoryOf(Model.make(schema, { collection, collation: own }))
        yield* rows.createMany(["b", "A", "B", "a", "A"].map((name, id) => ({ id, name })))
        expect(joined(yield* follow(rows, { sort: { name: 1 }, limit: 1, collation: given }))).toEqual([1, 3, 4, 0, 2])
      }
    })
  )

  it.live(
    "break ties by an id that is a subdocument, a UUID or of two types",
    onDatabase(function* () {
      const kinds: ReadonlyArray<readonly [Schema.Codec<any, any>, ReadonlyArray<unknown>]> = [
        [
          Schema.Struct({ a: Schema.Int, b: Schema.String }),
          [
            { a: 1, b: "x" },
            { a: 1, b: "y" },
            { a: 2, b: "a" }
          ]
        ],
        [Bson.Uuid(), ["0", "a", "f"].map((digit) => `${digit}f8fad5b-d9cb-469f-a165-70867728950e`)],
        [Schema.Union([Schema.Int, Schema.String]), [1, 2, "1"]]
      ]
      for (const [at, [id, values]] of kinds.entries()) {
        const rows = yield* repositoryOf(
          Model.make(Schema.Struct({ id: Model.id(id), tie: Schema.Int }), { collection: `ids${at}` })
        )
        yield* rows.createMany(values.toReversed().map((value) => ({ id: value, tie: 0 })))
        expect(joined(yield* follow(rows, { sort: { tie: 1 }, limit: 1 }))).toEqual(values)
        expect(joined(yield* follow(rows, { sort: { tie: -1 }, limit: 1 }))).toEqual(values.toReversed())
      }
    })
  )

  it.live(
    "lead on past unreadable documents that are left out",
    onDatabase(function* () {
      const rows = yield* repositoryOf(RowModel)
      const prices = [Decimal128.fromString("NaN"), Long.fromInt(1), Decimal128.fromString("2.5"), "text", { a: 1 }]
      yield* withDriver("rows", (all) => all.insertMany(prices.map((price, _id) => ({ _id, price }))))
      const options = { limit: 1, onUnreadable: () => Effect.void }
      expect(joined(yield* follow(rows, { ...options, sort: { price: 1 } }))).toEqual([1, 2])
      expect(joined(yield* follow(rows, { ...options, sort: { price: -1 } }))).toEqual([2, 1])
    })
  )

  it.live(
    "examine no more keys deep down than at the start",
    onDatabase(function* () {
      const ScoreModel = Model.make(
        Schema.Struct({
          id: Model.id(Schema.Int),
          team: Schema.String,
          level: Schema.NullOr(Schema.Int),
          score: Schema.Number,
          ...Model.softDelete
        }),
        {
          collection: "scores",
          indexes: [{ keys: { level: 1, score: -1, id: -1 } }, { keys: { team: 1, level: 1, score: -1, id: -1 } }]
        }
      )
      const scores = yield* repositoryOf(ScoreModel)
      yield* scores.createMany(
        range(4000).map((id) => ({ id, team: id % 2 ? "odd" : "even", level: id % 3 || null, score: id % 7 }))
      )
      for (const where of [{}, { team: "odd" }] as ReadonlyArray<Where.Filter<typeof ScoreModel>>) {
        for (const sort of [
          { level: 1, score: -1 },
          { level: -1, score: 1 }
        ] as const) {
          for (const offset of [20, 600, 1300, 1900]) {
            const { next } = yield* scores.page(where, { sort, offset, limit: 1 })
            for (const start of [{ after: next }, { before: next }]) {
              const [sent] = yield* commandsOf(scores.page(where, { sort, limit: 10, ...start }))
              const { filter, sort: order, limit } = sent!.command
              const { executionStats } = yield* withDriver("scores", (all) =>
                all.find(filter, { sort: order, limit }).explain("executionStats")
              )
              expect(executionStats.nReturned).toBe(11)
              expect(executionStats.totalKeysExamined, JSON.stringify([where, sort, offset, start])).toBeLessThan(40)
            }
          }
        }
      }
    })
  )

  it.live(
    "keep their format: a cursor of format 1 is made alike, and still works",
    onDatabase(function* () {
      const rows = yield* repositoryOf(RowModel)
      yield* rows.createMany(
        range(3).map((id) => ({ id, big: 2n ** 60n, at: DateTime.makeUnsafe(1e12 - id), text: "é" }))
      )
      const options = { sort: { big: 1, text: 1, at: -1 }, limit: 1, collation: caseless } as const
      const pinned = "AaHieCIeEdomNAAAAARrACwAAAASMAAAAAAAAAAAEAIxAAMAAADDqQAJMgAAEKXU6AAAABAzAAAAAAAAAA"
      expect((yield* rows.page({}, options)).next).toBe(pinned)
      expect(ids((yield* rows.page({}, { ...options, after: pinned })).items)).toEqual([1])
      expect(encodeURIComponent(pinned)).toBe(pinned)
    })
  )
})

describe("pages by offset", () => {
  it.live(
    "have totals and cursors, and can sort by an array",
    onDatabase(function* () {
      const rows = yield* repositoryOf(RowModel)
      yield* rows.createMany(range(10).map((id) => ({ id, tags: [`t${9 - id}`] })))
      const where = { id: Where.gte(2) }
      const page = yield* rows.page(where, { offset: 3, limit: 2, total: true })
      expect([ids(page.items), page.total]).toEqual([[5, 6], 8])
      expect(yield* rows.page(where, { after: page.next, limit: 5, total: true })).toMatchObject({
        items: [{ id: 7 }, { id: 8 }, { id: 9 }],
        total: 8
      })
      expect(ids((yield* rows.page(where, { before: page.previous })).items)).toEqual([2, 3, 4])
      expect(yield* rows.page(where, { offset: 50, total: true })).toEqual({ items: [], total: 8 })
      expect(yield* rows.page(where, { limit: 0, total: true })).toEqual({ items: [], total: 8 })
      expect(yield* rows.page({}, { sort: { tags: 1 }, offset: 1, limit: 1 })).toEqual({
        items: [{ id: 8, tags: ["t1"] }]
      })
    })
  )

  it.live(
    "have a default and a maximum size, which can be set",
    onDatabase(function* () {
      const usual = yield* repositoryOf(RowModel)
      const small = yield* repositoryOf(RowModel, Repository.layerSettings({ pageSize: 2, maxPageSize: 5 }))
      yield* usual.createMany(range(1001).map((id) => ({ id })))
      const pages = yield* Effect.all([
        usual.page(),
        usual.page({}, { limit: 5000 }),
        small.page(),
        small.page({}, { limit: 6 })
      ])
      expect(pages.map(({ items }) => items.length)).toEqual([20, 1000, 2, 5])
    })
  )
})

it.live(
  "bad input to page is Validation at its option, before anything is sent",
  onDatabase(function* () {
    const rows: Paged & Repository.Repository<typeof RowModel> = yield* repositoryOf(RowModel)
    const others = yield* repositoryOf(Model.make(RowModel.schema, { collection: "others" }))
    yield* Effect.forEach([rows, others], (each) =>
      each.createMany([
        { id: 1, text: "a" },
        { id: 2, text: "b" }
      ])
    )
    const sort = { text: 1 } as const
    const after = (yield* rows.page({}, { sort, limit: 1 })).next!
    const edited = [...after].map(
      (letter, at) => `${after.slice(0, at)}${letter === "A" ? "B" : "A"}${after.slice(at + 1)}`
    )
    const foreign = (yield* others.page({}, { sort, limit: 1 })).next
    const cases: ReadonlyArray<readonly [object, string]> = [
      ...[...edited, after.slice(0, -2), `${after}A`, `${after}=`, "", "hello", null, 1, foreign].map(
        (cursor) => [{ sort, after: cursor }, "after"] as const
      ),
      [{ sort: { text: -1 }, after }, "after"],
      [{ sort: { number: 1 }, before: after }, "before"],
      [{ sort, after, collation: caseless }, "after"],
      [{ sort, after, before: after }, "before"],
      [{ sort, after, offset: 0 }, "offset"],
      [{ sort: { tags: 1 } }, "sort"],
      [{ sort: { extra: 1 } }, "sort"],
      [{ sort: { nope: 1 } }, "sort"],
      [{ limit: -1 }, "limit"],
      [{ limit: 1.5 }, "limit"],
      [{ offset: -1 }, "offset"],
      [{ skip: 1 }, "skip"]
    ]
    const sent = yield* commandsOf(
      Effect.forEach(cases, ([options, option]) =>
        Effect.map(Effect.flip(rows.page({}, options)), (error) => {
          expect(error).toBeInstanceOf(Validation)
          expect((error as Validation).issues[0]?.path[0]).toBe(option)
        })
      )
    )
    expect(sent).toEqual([])
  })
)
