import { describe, expect, it } from "@effect/vitest"
import { BigDecimal, Schema } from "effect"
import { Bson, Model, Pipeline } from "effect-mongo-repo"
import { onDatabase, repositoryOf, withDriver } from "../../support/database.ts"
import { money } from "./fixtures.ts"

const Sale = Schema.Struct({
  id: Model.id(Schema.Int),
  shop: Schema.optionalKey(Schema.NullOr(Schema.String)).pipe(Bson.storedAs("s")),
  level: Schema.Int.pipe(Bson.orElse(2)),
  score: Schema.optionalKey(Schema.NullOr(Schema.Number)),
  price: Bson.Scaled(2).pipe(Bson.orElse(money("1.05")))
})
type Sale = typeof Sale.Type
const SaleModel = Model.make(Sale, { collection: "sales" })
const all = Pipeline.from(SaleModel)

/** Documents as another program might store them, with many ties. */
const draw = (seed: number) => {
  let state = seed
  const pick = (...choices: Array<unknown>) => {
    state = (state * 48271) % 2147483647
    return choices[state % choices.length]
  }
  return Array.from({ length: 60 }, (_, at) => {
    const fields = {
      _id: (at * 7) % 60,
      s: pick("a", "$b", null, undefined),
      level: pick(1, 2, 3, null, undefined),
      score: pick(0.5, 2, 2, -3, 1e9, null, undefined),
      price: pick(10n, 20n, 105n, 999n, 9007199254740993n, null, undefined)
    }
    return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined))
  })
}

const ascending = (a: any, b: any) => (a == null || b == null ? +(a != null) - +(b != null) : a < b ? -1 : +(a > b))
const sort = { level: -1, score: 1 } as const
const compare = (a: Sale, b: Sale) => ascending(b.level, a.level) || ascending(a.score, b.score)
const sorted = (rows: Array<Sale>) => rows.toSorted((a, b) => compare(a, b) || a.id - b.id)
const scores = (rows: Array<Sale>) => rows.flatMap(({ score }) => score ?? [])
const mean = (values: Array<number>) => values.reduce((sum, value) => sum + value, 0) / values.length
const spread = (values: Array<number>) =>
  values.length === 0 ? null : Math.sqrt(mean(values.map((value) => (value - mean(values)) ** 2)))

const fields = (rows: any) => ({
  n: rows.count(),
  total: rows.sum("price"),
  lowest: rows.min("score"),
  levels: rows.countDistinct("level"),
  prices: rows.countDistinct("price"),
  kinds: rows.countDistinct("score"),
  set: rows.addToSet("score"),
  best: rows.top(3, sort, "score"),
  dearest: rows.top(2, { price: -1 }, "id"),
  spread: rows.stdDev("score"),
  priceSpread: rows.stdDev("price")
})

const near = (value: number | null) => (value === null ? null : expect.closeTo(value, 6 - Math.log10(value + 1)))

const expected = (rows: Array<Sale>) => {
  const set = [...new Set(rows.map(({ score }) => score))].filter((score) => score !== undefined).sort(ascending)
  const prices = rows.map(({ price }) => price)
  return {
    n: rows.length,
    total: BigDecimal.format(BigDecimal.sumAll(prices)),
    lowest: scores(rows).sort(ascending)[0] ?? null,
    levels: new Set(rows.map(({ level }) => level)).size,
    prices: new Set(prices.map((price) => BigDecimal.format(price))).size,
    kinds: set.length,
    set,
    best: sorted(rows)
      .slice(0, 3)
      .map(({ score }) => score ?? null),
    dearest: rows
      .toSorted((a, b) => BigDecimal.Order(b.price, a.price) || a.id - b.id)
      .slice(0, 2)
      .map(({ id }) => id),
    spread: near(spread(scores(rows))),
    priceSpread: near(spread(prices.map(BigDecimal.toNumberUnsafe)))
  }
}

const plain = (row: any) => ({ ...row, total: BigDecimal.format(row.total), set: row.set.toSorted(ascending) })

const groupsOf = <K>(rows: Array<Sale>, key: (row: Sale) => K) =>
  [...new Set(rows.map(key))].sort(ascending).map((each) => [each, rows.filter((row) => key(row) === each)] as const)

describe("reports", () => {
  it.live(
    "give what plain JavaScript makes of the values that a read gives",
    onDatabase(function* () {
      const sales = yield* repositoryOf(SaleModel)
      yield* withDriver("sales", (collection) => collection.insertMany(draw(17)))
      const values = yield* sales.find()
      const shops = groupsOf(values, ({ shop }) => shop ?? null)

      const groups = yield* sales.aggregate(all.group("shop", fields).sort({ key: 1 }))
      expect(groups.map(plain)).toEqual(shops.map(([key, rows]) => ({ key, ...expected(rows) })))

      const lower = (value: any, bounds: Array<number>) =>
        value == null ? null : (bounds.find((bound, at) => bound <= value && value < (bounds[at + 1] ?? bound)) ?? null)
      for (const [path, bounds] of [
        ["score", [0, 2, 5]],
        ["level", [2, 3, 4]],
        ["price", [0.2, 1.05, 9.99]]
      ] as const) {
        const exact = path === "price"
        const boundaries = bounds.map((bound) => (exact ? money(String(bound)) : bound))
        const asNumber = (value: any) => (exact && value ? Number(BigDecimal.format(value)) : value)
        const rows = yield* sales.aggregate(all.bucket(path, boundaries, fields))
        expect(rows.map((row) => ({ ...plain(row), key: asNumber(row.key) }))).toEqual(
          groupsOf(values, (row) => lower(asNumber(row[path]), [...bounds])).map(([key, own]) => ({
            key,
            ...expected(own)
          }))
        )
      }

      for (const frame of [
        undefined,
        { from: -2 },
        { from: 1, to: 2 },
        { from: -1, to: "last" },
        { to: -1 }
      ] as Array<any>) {
        const rows = yield* sales.aggregate(
          all.window({ partitionBy: "shop", sort, frame }, (rows) => ({
            ...fields(rows),
            opening: rows.first("level"),
            rank: rows.rank(),
            dense: rows.denseRank(),
            number: rows.rowNumber(),
            before: rows.shift("level", -1),
            after: rows.shift("score", 2)
          }))
        )
        const { from = -Infinity, to = 0 } = frame ?? {}
        const wanted = shops.flatMap(([, own]) =>
          sorted(own).map((row, at, list) => {
            const framed = list.filter((_, other) => other >= at + from && (to === "last" || other <= at + to))
            return {
              ...row,
              ...expected(framed),
              opening: framed[0]?.level ?? null,
              rank: list.findIndex((other) => compare(other, row) === 0) + 1,
              dense: list.slice(0, at + 1).filter((other, i) => i === 0 || compare(other, list[i - 1] as Sale)).length,
              number: at + 1,
              before: list[at - 1]?.level ?? null,
              after: list[at + 2]?.score ?? null
            }
          })
        )
        expect(rows.map(plain), JSON.stringify(frame)).toEqual(wanted)
      }
    })
  )
})
