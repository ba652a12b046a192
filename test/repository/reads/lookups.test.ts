import { describe, expect, it } from "@effect/vitest"
import { Effect, Option, Schema } from "effect"
import { Bson, Middleware, Model, Policies, Populate, Repository, Spec, Transaction } from "effect-mongo-repo"
import { ObjectId } from "mongodb"
import { commandsOf, onDatabase, repositoryOf } from "../../support/database.ts"

const Item = Schema.Struct({ id: Model.id(Schema.Int), parent: Schema.optionalKey(Model.ref(Schema.Int, "items")) })
const ItemModel = Model.make(Item, { collection: "items" })
const filled = (count: number, layer?) =>
  Effect.tap(repositoryOf(ItemModel, layer), (items) =>
    items.createMany(Array.from({ length: count }, (_, id) => ({ id })))
  )
const namesOf = (effect) => Effect.map(commandsOf(effect), (sent) => sent.map(({ commandName }) => commandName))

describe("the Option variants", () => {
  it.live(
    "give None for a miss and a malformed id, also when passed by name",
    onDatabase(function* () {
      const items = yield* filled(2)
      expect(yield* Effect.forEach([1, 9, "x"], items.findByIdOption)).toEqual([
        Option.some({ id: 1 }),
        Option.none(),
        Option.none()
      ])
      expect(yield* Effect.forEach([{ id: 9 }, { id: 1 }], items.findOneOption)).toEqual([
        Option.none(),
        Option.some({ id: 1 })
      ])
      expect(yield* items.findOneOption({}, { sort: { id: -1 } })).toEqual(Option.some({ id: 1 }))
    })
  )

  it.live(
    "still fail on bad input, and on a required relation that is missing",
    onDatabase(function* () {
      const items = yield* filled(2)
      yield* items.create({ id: 5, parent: 1 })
      expect((yield* Effect.flip(items.findOneOption({ nope: 1 })))._tag).toBe("Validation")
      expect((yield* Effect.flip(items.findOneOption({}, { single: true })))._tag).toBe("Validation")
      const spec = (id) =>
        Spec.make(ItemModel, { where: { id }, populate: { parent: Populate.ref(items, { required: true }) } })
      expect(yield* items.findOneOption(spec(5))).toEqual(Option.some({ id: 5, parent: { id: 1 } }))
      expect(yield* items.findOneOption(spec(9))).toEqual(Option.none())
      expect((yield* Effect.flip(items.findOneOption(spec(1))))._tag).toBe("NotFound")
    })
  )

  it.live(
    "show middleware the result of the method that they narrow",
    onDatabase(function* () {
      const seen = []
      const items = yield* filled(
        1,
        Middleware.layer((operation, next) =>
          Effect.tap(next(operation), (result) => Effect.sync(() => seen.push([operation.name, result])))
        )
      )
      yield* items.findByIdOption(0)
      yield* items.findOneOption({})
      expect(seen.slice(1)).toEqual([
        ["findById", { id: 0 }],
        ["findOne", { id: 0 }]
      ])
    })
  )
})

describe("findByIds", () => {
  it.live(
    "keeps order and repeats, and leaves out missing and malformed ids",
    onDatabase(function* () {
      const items = yield* filled(4, Policies.refuseCollectionScans)
      expect(yield* items.findByIds([3, 9, "x", undefined, { $gt: 0 }, 1, 3])).toEqual([
        { id: 3 },
        { id: 1 },
        { id: 3 }
      ])
      expect((yield* Effect.flip(items.findByIds(3)))._tag).toBe("Validation")
    })
  )

  it.live(
    "sends one query for each 1,000 ids",
    onDatabase(function* () {
      const items = yield* filled(2500)
      const ids = Array.from({ length: 2500 }, (_, at) => 2499 - at)
      expect((yield* items.findByIds(ids)).map(({ id }) => id)).toEqual(ids)
      expect(yield* namesOf(items.findByIds(ids))).toEqual(["find", "find", "find"])
      expect(yield* namesOf(items.findByIds([]))).toEqual([])
    })
  )

  it.live(
    "finds what findById does: by the model's collation, and by the driver's ids",
    onDatabase(function* () {
      const collation = { locale: "en", strength: 2 }
      const names = yield* repositoryOf(
        Model.make(Schema.Struct({ id: Model.id(Schema.String) }), { collection: "names", collation })
      )
      yield* names.createMany([{ id: "ada" }, { id: "bob" }])
      expect(yield* names.findByIds(["bob", "eve", "ADA"])).toEqual([{ id: "bob" }, { id: "ada" }])
      const things = yield* repositoryOf(
        Model.make(Schema.Struct({ id: Model.id(Bson.ObjectId) }), { collection: "things" })
      )
      const thing = yield* things.create({})
      expect(yield* things.findByIds([new ObjectId(thing.id), "nonsense"])).toEqual([thing])
    })
  )
})

it.live(
  "estimatedCount reads the metadata, but counts inside a transaction",
  onDatabase(function* () {
    const items = yield* filled(3)
    expect(yield* items.estimatedCount()).toBe(3)
    expect(yield* namesOf(items.estimatedCount())).toEqual(["count"])
    expect(yield* Transaction.run(Effect.andThen(items.create({ id: 7 }), items.estimatedCount()))).toBe(4)
  })
)

it.live(
  "a method from extend wins over one of the same name",
  onDatabase(function* () {
    class Items extends Repository.Service<Items>()("test/Items", ItemModel, {
      extend: (items) => ({ findByIds: (text: string) => items.findByIds(text.split(",").map(Number)) })
    }) {}
    yield* filled(3)
    expect(
      yield* Effect.provide(
        Items.use((items) => items.findByIds("2,0")),
        Items.layer
      )
    ).toEqual([{ id: 2 }, { id: 0 }])
  })
)
