import { expect, it } from "@effect/vitest"
import { DateTime, Effect, Schema } from "effect"
import { Bson, Conflict, Model, NotFound, Update, Where } from "effect-mongo-repo"
import { onDatabase, repositoryOf, storedIn } from "../../support/database.ts"
import { expectSame, id, idsOf, insert, looseRepository, refusal, unreadable } from "./support.ts"

const tag = <const Tag extends string>(name: Tag, ...ancestors: Array<string>) =>
  Schema.tag(name).pipe(Bson.storedAs("_t"), Bson.storedValue(ancestors.length > 0 ? [...ancestors, name] : name))

class Animal extends Schema.Class<Animal>("Animal")({ _tag: tag("Animal"), id, name: Schema.String }) {}
class Cat extends Schema.Class<Cat>("Cat")({
  _tag: tag("Cat", "Animal"),
  id,
  name: Schema.String,
  lives: Schema.Int
}) {}
class Lion extends Schema.Class<Lion>("Lion")({
  _tag: tag("Lion", "Animal", "Cat"),
  id,
  name: Schema.String,
  pride: Schema.String
}) {}
const Zoo = Model.make(Schema.Union([Animal, Cat, Lion]), { collection: "zoo", indexes: [{ keys: { _tag: 1 } }] })
const residents = [
  new Animal({ id: 1, name: "a" }),
  new Cat({ id: 2, name: "a", lives: 9 }),
  new Lion({ id: 3, name: "a", pride: "p" })
]
const zoo = Effect.tap(repositoryOf(Zoo), (animals) => animals.createMany(residents))

it.live(
  "a C# hierarchy is stored with its ancestors, and a tag finds only its own class",
  onDatabase(function* () {
    const animals = yield* zoo
    expect((yield* storedIn("zoo")).map(({ _t }) => _t)).toEqual([
      "Animal",
      ["Animal", "Cat"],
      ["Animal", "Cat", "Lion"]
    ])
    expectSame(yield* animals.find({}, { sort: { id: 1 } }), residents)
    for (const { _tag, id } of residents) {
      expect(yield* idsOf(animals.find({ _tag })), _tag).toEqual([id])
      expect(yield* idsOf(animals.variant(_tag).find()), _tag).toEqual([id])
    }
    expect(yield* idsOf(animals.find({ _tag: Where.notIn(["Animal", "Lion"]) }))).toEqual([2])
    expect(yield* animals.distinct("_tag")).toEqual(["Animal", "Cat", "Lion"])
  })
)

it.live(
  "a narrowed repository reads and writes only its variant",
  onDatabase(function* () {
    const animals = yield* zoo
    const cats = animals.variant("Cat")
    expectSame(yield* cats.create({ id: 4, name: "b", lives: 1 }), new Cat({ id: 4, name: "b", lives: 1 }))
    expect(yield* cats.count()).toBe(2)
    expect(yield* cats.find({ name: "a" }, { select: ["lives"] })).toEqual([{ id: 2, lives: 9 }])
    expect(yield* cats.updateMany(Where.all, { lives: Update.inc(-1) })).toEqual({ matched: 2, modified: 2 })
    const strangers = [
      cats.findById(3),
      cats.update(3, { name: "x" }),
      cats.delete(3),
      cats.modify(3, (cat) => cat),
      cats.save(new Cat({ id: 3, name: "x", lives: 1 }))
    ]
    for (const call of strangers) expect(yield* Effect.flip<unknown, unknown, never>(call)).toBeInstanceOf(NotFound)
    expect(
      yield* Effect.flip(cats.upsert({ id: 3 }, { create: { id: 3, name: "x", lives: 1 }, update: { name: "x" } }))
    ).toBeInstanceOf(Conflict)
    yield* refusal(cats.create(new Lion({ id: 5, name: "x", pride: "p" }) as never))
    expect(yield* cats.deleteMany(Where.all)).toBe(2)
    expectSame(yield* animals.find({}, { sort: { id: 1 } }), [residents[0], residents[2]])
  })
)

it.live(
  "a patch never leaves half of one variant and half of another",
  onDatabase(function* () {
    const animals = yield* zoo
    const before = yield* storedIn("zoo")
    expect((yield* refusal(animals.update(2, { pride: "p" }))).message).toMatch(/another variant/)
    expect((yield* refusal(animals.update(2, { _tag: "Lion" } as never))).message).toMatch(/cannot change the tag/)
    yield* refusal(animals.updateMany({ id: Where.in([1, 3]) }, { lives: 1 }))
    expect(yield* storedIn("zoo")).toEqual(before)
  })
)

it.live(
  "saving another variant replaces the fields of the old one, and keeps those of neither",
  onDatabase(function* () {
    yield* insert("zoo", { _id: 1, _t: ["Animal", "Cat"], name: "a", lives: 9, theirs: 1 })
    yield* (yield* repositoryOf(Zoo)).save(new Lion({ id: 1, name: "a", pride: "p" }))
    expect(yield* storedIn("zoo")).toEqual([
      { _id: 1, _t: ["Animal", "Cat", "Lion"], name: "a", pride: "p", theirs: 1 }
    ])
  })
)

it.live(
  "an unknown tag is named with the known ones, wherever the union is",
  onDatabase(function* () {
    const Pay = Schema.Union([
      Schema.Struct({ kind: Schema.tag("card").pipe(Bson.storedAs("t"), Bson.storedValue(1)) }),
      Schema.Struct({ kind: Schema.tag("cash").pipe(Bson.storedAs("t"), Bson.storedValue(2)) })
    ])
    const things = yield* looseRepository({
      one: Pay,
      list: Schema.Array(Pay),
      map: Schema.ReadonlyMap(Schema.String, Pay)
    })
    yield* insert("things", { _id: 1, one: { t: 3 }, list: [{ t: 1n }, {}], map: { k: { t: "x" } } })
    expect((yield* unreadable(things.findById(1))).issues).toEqual([
      { path: ["one", "kind"], message: "Unknown tag 3. The known tags are 1, 2" },
      { path: ["list", 1, "kind"], message: "Unknown tag none. The known tags are 1, 2" },
      { path: ["map", "k", "kind"], message: 'Unknown tag "x". The known tags are 1, 2' }
    ])
    const { message } = yield* refusal(things.create({ id: 2, one: { kind: "gift" }, list: [], map: new Map() }))
    expect(message).toBe('one.kind: Unknown tag "gift". The known tags are "card", "cash"')

    yield* insert("zoo", { _id: 1, _t: ["Animal", "Dog"] })
    expect((yield* unreadable((yield* repositoryOf(Zoo)).find())).issues[0]?.message).toBe(
      'Unknown tag ["Animal","Dog"]. The known tags are "Animal", ["Animal","Cat"], ["Animal","Cat","Lion"]'
    )
  })
)

it.live(
  "a base variant can be stored with no tag, as Mongoose does",
  onDatabase(function* () {
    const Base = Schema.Struct({ _tag: Schema.tagDefaultOmit("Base").pipe(Bson.storedAs("__t")), id })
    const Click = Schema.Struct({ _tag: Schema.tag("Click").pipe(Bson.storedAs("__t")), id, url: Schema.String })
    const events = yield* repositoryOf(Model.make(Schema.Union([Base, Click]), { collection: "events" }))
    yield* events.createMany([
      { _tag: "Base", id: 1 },
      { _tag: "Click", id: 2, url: "/" }
    ])
    expect(yield* storedIn("events")).toEqual([{ _id: 1 }, { _id: 2, __t: "Click", url: "/" }])
    expect(yield* events.variant("Base").find()).toEqual([{ _tag: "Base", id: 1 }])
    expect(yield* idsOf(events.find({ _tag: "Base" }))).toEqual([1])
    yield* insert("events", { _id: 3, __t: "View" })
    expect((yield* unreadable(events.findById(3))).issues[0]?.message).toMatch(/^Unknown tag "View"/)
  })
)

it.live(
  "variants may store one field under two names and in two forms",
  onDatabase(function* () {
    const amount = Schema.TaggedUnion({
      Old: { n: Schema.FiniteFromString.pipe(Bson.storedAs("text")) },
      New: { n: Bson.Int64 }
    })
    const things = yield* looseRepository({ amount })
    yield* things.create({ id: 1, amount: { _tag: "Old", n: 5 } })
    yield* things.create({ id: 2, amount: { _tag: "New", n: 5 } })
    expect(yield* idsOf(things.find({ "amount.n": 5 }, { sort: { id: 1 } }))).toEqual([1, 2])
    expect((yield* refusal(things.find({ "amount.n": Where.gt(1) }))).message).toMatch(/another order/)
    yield* things.updateMany(Where.all, { "amount.n": 6 })
    expect((yield* storedIn("things")).map((doc) => doc.amount)).toEqual([
      { _tag: "Old", text: "6" },
      { _tag: "New", n: 6 }
    ])
    expect((yield* refusal(things.find({}, { sort: { "amount.n": 1 } }))).message).toMatch(/different names/)
  })
)

it.live(
  "a value of an untagged union that would come back as another member is refused",
  onDatabase(function* () {
    const things = yield* looseRepository({ value: Schema.Union([Schema.Date, Schema.DateTimeUtc]) })
    const { message } = yield* refusal(things.create({ id: 1, value: yield* DateTime.now }))
    expect(message).toMatch(/read back as another member/)
  })
)
