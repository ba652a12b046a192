import { describe, expect, it } from "@effect/vitest"
import { Effect, Redacted, Schema, SchemaTransformation } from "effect"
import { Bson, Conflict, Model, NotFound, Update } from "effect-mongo-repo"
import { onDatabase, storedIn } from "../support/database.ts"
import { decimal, expectSame, id, insert, looseRepository, refusal, unreadable } from "./forms/support.ts"

const Entries = Schema.Record(Schema.String, Schema.Int)
const modelOf = (fields: Schema.Struct.Fields) => Model.make(Schema.Struct({ id, ...fields }), { collection: "things" })

const unsound: Record<string, readonly [() => unknown, RegExp]> = {
  "two fields with one stored name": [
    () => modelOf({ a: Schema.Int.pipe(Bson.storedAs("b")), b: Schema.Int }),
    /both stored as "b"/
  ],
  "two inline fields": [() => modelOf({ a: Bson.inline(Entries), b: Bson.inline(Entries) }), /Only one field/],
  "an inline field that is no record": [() => modelOf({ a: Bson.inline(Schema.Int) }), /takes a record/],
  "struct keys in a document": [
    () => modelOf({ a: Schema.ReadonlyMap(Schema.Struct({}), Schema.Int).pipe(Bson.pairs("document")) }),
    /Only strings and integers/
  ],
  "a stored value for what is no literal": [() => Schema.String.pipe(Bson.storedValue("a")), /takes one literal/],
  "two variants with one stored tag": [
    () =>
      modelOf({
        a: Schema.Union([
          Schema.TaggedStruct("A", {}),
          Schema.Struct({ _tag: Schema.tag("B").pipe(Bson.storedValue("A")) })
        ])
      }),
    /both stored with the tag "A"/
  ],
  "an unknown UUID layout": [() => Bson.Uuid("legacy" as never), /A UUID layout is one of/],
  "a fraction of a decimal place": [() => Bson.Scaled(1.5), /whole number/]
}

describe("a declaration that cannot work is refused with the reason", () => {
  for (const [name, [declare, reason]] of Object.entries(unsound)) it(name, () => expect(declare).toThrow(reason))
})

const ids: Record<string, readonly [Schema.Top, unknown, unknown]> = {
  "an int64": [Schema.BigInt, 2n ** 53n + 1n, 2n ** 53n],
  "a date": [Schema.Date, new Date(1), new Date(2)],
  "a scaled amount": [Bson.Scaled(2), decimal("1.5"), decimal("15")],
  "a struct": [
    Schema.Struct({ org: Bson.Int64.pipe(Bson.storedAs("o")), n: Schema.Int }),
    { n: 1, org: 2 },
    { n: 2, org: 1 }
  ]
}
for (const [name, [schema, given, other]] of Object.entries(ids)) {
  it.live(
    `${name} can be the id`,
    onDatabase(function* () {
      const things = yield* looseRepository({ id: Model.id(schema), n: Schema.Int })
      yield* things.create({ id: given, n: 0 })
      expect(yield* Effect.flip(things.create({ id: given, n: 0 }))).toBeInstanceOf(Conflict)
      yield* things.update(given, { n: Update.inc(1) })
      yield* things.modify(given, (thing: any) => ({ ...thing, n: thing.n + 1 }))
      expectSame(yield* things.findById(given), { id: given, n: 2 })
      expect(yield* Effect.flip(things.findById(other))).toBeInstanceOf(NotFound)
    })
  )
}

it.live(
  "a stored name holds in any order with checks, brands, defaults and wrappers",
  onDatabase(function* () {
    const named = (name: string) => Bson.Int64.pipe(Bson.storedAs(name))
    const things = yield* looseRepository({
      a: named("A").check(Schema.isGreaterThan(0)).pipe(Schema.brand("A")),
      b: Schema.optional(Schema.NullOr(named("B"))),
      c: Schema.OptionFromOptionalKey(named("C")).pipe(Schema.withConstructorDefault(Effect.succeedSome(1))),
      d: named("D").pipe(Schema.withDecodingDefault(Effect.succeed(0))),
      e: Model.immutable(Model.hidden(named("E")))
    })
    yield* things.create({ id: 1, a: 1, b: 1, d: 1, e: 1 })
    expect(yield* storedIn("things")).toEqual([{ _id: 1, A: 1, B: 1, C: 1, D: 1, E: 1 }])
  })
)

it.live(
  "the keys of a map are normalised too, and two that become one are refused",
  onDatabase(function* () {
    const Upper = Schema.String.pipe(Schema.decode(SchemaTransformation.toUpperCase()))
    const things = yield* looseRepository({ map: Schema.ReadonlyMap(Upper, Schema.Int) })
    yield* refusal(
      things.create({
        id: 1,
        map: new Map([
          ["us", 1],
          ["US", 2]
        ])
      })
    )
    expectSame((yield* things.create({ id: 1, map: new Map([["us", 1]]) })).map, new Map([["US", 1]]))
    expect(yield* things.count({ "map.us": 1 })).toBe(1)
    expectSame((yield* things.update(1, { "map.us": Update.inc(1) })).map, new Map([["US", 2]]))
    expect(yield* storedIn("things")).toEqual([{ _id: 1, map: { US: 2 } }])
    yield* insert("things", { _id: 2, map: { us: 1, US: 2 } })
    expect((yield* unreadable(things.findById(2))).issues[0]?.message).toMatch(/Two stored keys/)
  })
)

it.live(
  "a redacted value that fails a check stays out of the error",
  onDatabase(function* () {
    const things = yield* looseRepository({ pin: Schema.Redacted(Schema.String.check(Schema.isMaxLength(4))) })
    yield* insert("things", { _id: 1, pin: "secret" })
    const errors = [
      yield* refusal(things.create({ id: 2, pin: Redacted.make("secret") })),
      yield* unreadable(things.findById(1))
    ]
    expect(errors.map(({ issues }) => issues[0]?.path)).toEqual([["pin"], ["pin"]])
    expect(JSON.stringify(errors)).not.toMatch(/secret/)
  })
)
