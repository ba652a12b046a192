import { describe, expect, it } from "@effect/vitest"
import { Effect, Schema, SchemaGetter } from "effect"
import { Bson, Hooks, Model, type Mongo, Repository, Transaction, Update, Where } from "effect-mongo-repo"
import { Double, Long } from "mongodb"
import { AccountModel, account, endOf } from "../../support/accounts.ts"
import { commandsOf, onDatabase, repositoryOf, storedIn, withDriver } from "../../support/database.ts"

const fields = {
  id: Model.id(Schema.String),
  name: Schema.String.pipe(Bson.storedAs("full_name")),
  address: Schema.Struct({ city: Schema.String.pipe(Bson.storedAs("town")), zip: Schema.String }),
  tags: Schema.Array(Schema.String),
  nick: Schema.optionalKey(Schema.String),
  visits: Schema.Int
}
class Person extends Schema.Class<Person>("Person")({ ...fields, ...Model.timestamps, ...Model.version }) {}
const PersonModel = Model.make(Person, { collection: "people" })
const VersionlessModel = Model.make(Schema.Struct(fields), { collection: "people" })
const input = { id: "ada", name: "Ada", address: { city: "Oslo", zip: "1" }, tags: ["a"], nick: "A", visits: 0 }

const withAda = Effect.gen(function* () {
  const people = yield* repositoryOf(PersonModel)
  return { people, ada: yield* people.create(input) }
})

const behindOurBack = (update: object) => withDriver("people", (people) => people.updateOne({}, update))
const updatesOf = <E, R>(effect: Effect.Effect<unknown, E, R>) =>
  Effect.map(commandsOf(effect), (sent) => sent.flatMap(({ command }) => command.updates?.[0].u ?? []))

describe("versions", () => {
  it.live(
    "save and update tell StaleVersion, Duplicate and NotFound apart",
    onDatabase(function* () {
      const accounts = yield* repositoryOf(AccountModel)
      const ada = yield* accounts.create(account("ada"))
      const { email } = yield* accounts.create(account("bob"))
      const duplicate = { reason: { _tag: "Duplicate", fields: ["email"] } }
      expect(yield* Effect.flip(accounts.save({ ...ada, email }))).toMatchObject(duplicate)
      expect(yield* Effect.flip(accounts.update("ada", { email }, { version: 0 }))).toMatchObject(duplicate)
      yield* accounts.updateMany(Where.all, { balance: 1 })
      const stale = [accounts.save({ ...ada, balance: 9 }), accounts.update("ada", { balance: 9 }, { version: 0 })]
      for (const write of [...stale, ...stale, accounts.save({ ...ada, email })])
        expect(yield* Effect.flip(write)).toMatchObject({ reason: { _tag: "StaleVersion", expected: 0, actual: 1 } })
      yield* accounts.delete("ada")
      expect(yield* Effect.forEach(stale, endOf)).toEqual(["NotFound", "NotFound"])
    })
  )

  it.live(
    "a document without __v is at version 0",
    onDatabase(function* () {
      const accounts = yield* repositoryOf(AccountModel)
      yield* withDriver("accounts", (raw) => raw.insertMany(["a", "b"].map((_id) => ({ _id, email: _id, balance: 0 }))))
      expect(yield* accounts.save({ ...(yield* accounts.findById("a")), balance: 1 })).toMatchObject({ version: 1 })
      expect(yield* endOf(accounts.update("b", { balance: 1 }, { version: 1 }))).toBe("Conflict/StaleVersion")
      expect(yield* accounts.update("b", { balance: 1 }, { version: 0 })).toMatchObject({ version: 1 })
    })
  )

  it.live(
    "of concurrent saves of one version exactly one wins; without a version field the last does",
    onDatabase(function* () {
      const { people, ada } = yield* withAda
      const ends = yield* Effect.forEach([1, 2, 3, 4, 5], (visits) => endOf(people.save({ ...ada, visits })), {
        concurrency: "unbounded"
      })
      expect(ends.toSorted()).toEqual([...Array(4).fill("Conflict/StaleVersion"), "Done"])
      expect((yield* people.findById("ada")).visits).toBe(ends.indexOf("Done") + 1)
      const versionless = yield* repositoryOf(VersionlessModel)
      expect(yield* versionless.save({ ...input, name: "Last" })).toEqual({ ...input, name: "Last" })
    })
  )

  it.live(
    "save with insert stores an absent value once, however many race, and checks its options",
    onDatabase(function* () {
      const people = yield* repositoryOf(VersionlessModel)
      expect(yield* endOf(people.save(input))).toBe("NotFound")
      expect(yield* endOf(people.save(input, { insert: "yes" as never }))).toBe("Validation")
      yield* Effect.forEach([1, 2, 3, 4, 5, 6], (visits) => people.save({ ...input, visits }, { insert: true }), {
        concurrency: "unbounded"
      })
      expect(yield* people.count()).toBe(1)
    })
  )

  it.live(
    "concurrent transactions that upsert one key all commit, to one document",
    onDatabase(function* () {
      const accounts = yield* repositoryOf(AccountModel)
      const upsert = (id: string) =>
        Transaction.run(
          accounts.upsert({ email: "x" }, { create: account(id, 1, "x"), update: { balance: Update.inc(1) } })
        )
      yield* Effect.forEach([..."abcdefgh"], upsert, { concurrency: "unbounded" })
      expect(yield* accounts.find()).toMatchObject([{ balance: 8 }])
    })
  )
})

describe("modify", () => {
  it.live(
    "writes only the changed paths, and nothing if nothing changed",
    onDatabase(function* () {
      const { people, ada } = yield* withAda
      expect(yield* updatesOf(Effect.all([people.modify("ada", (same) => same), people.save(ada)]))).toEqual([])
      const moving = people.modify("ada", ({ nick, ...rest }) =>
        Effect.succeed({ ...rest, address: { ...rest.address, city: "Rome" } })
      )
      const [update] = yield* updatesOf(moving)
      expect(
        Object.keys(update.$set)
          .filter((path) => path !== "updated_at")
          .sort()
      ).toEqual(["__v", "address.town"])
      expect(update.$unset).toEqual({ nick: "" })
      expect(yield* people.findById("ada")).toMatchObject({ version: 1, address: { city: "Rome", zip: "1" } })
    })
  )

  it.live(
    "stores a change made in place, and passes on the function's failure",
    onDatabase(function* () {
      const { people } = yield* withAda
      const inPlace = (value: Person) => {
        ;(value.tags as Array<string>).push("b")
        return value
      }
      expect(yield* people.modify("ada", inPlace)).toMatchObject({ tags: ["a", "b"], version: 1 })
      expect(yield* Effect.flip(people.modify("ada", () => Effect.fail("mine")))).toBe("mine")
    })
  )

  it.live(
    "refuses a result that is no value, breaks a check, or changes what the repository sets",
    onDatabase(function* () {
      const { people, ada } = yield* withAda
      const results = [
        undefined,
        null,
        Promise.resolve(ada),
        { ...ada, visits: 0.5 },
        { ...ada, id: "x" },
        { ...ada, version: 7 },
        { ...ada, typo: 1 }
      ]
      for (const result of results) expect(yield* endOf(people.modify("ada", () => result as never))).toBe("Validation")
      expect(yield* people.findById("ada")).toEqual(ada)
    })
  )

  it.live(
    "gives up with Contention after the stated number of attempts, or NotFound if the document goes",
    onDatabase(function* () {
      const people = yield* repositoryOf(VersionlessModel, Repository.layerSettings({ attempts: 3 }))
      yield* people.create(input)
      let calls = 0
      const outrun = people.modify("ada", (value) =>
        Effect.as(behindOurBack({ $set: { visits: ++calls } }), { ...value, name: "Lost" })
      )
      expect([yield* endOf(outrun), calls]).toEqual(["DatabaseError/Contention", 3])
      expect(yield* people.findById("ada")).toMatchObject({ name: "Ada" })
      const vanishing = people.modify("ada", (value) => Effect.as(people.delete("ada"), { ...value, name: "Lost" }))
      expect([yield* endOf(vanishing), yield* people.count()]).toEqual(["NotFound", 0])
    })
  )

  it.live(
    "notices another program's write that raises no version, even into an array around the old value",
    onDatabase(function* () {
      const schema = Schema.Struct({
        id: Model.id(Schema.String),
        any: Schema.optionalKey(Schema.Unknown),
        copy: Schema.Unknown
      })
      const notes = yield* repositoryOf(Model.make(schema, { collection: "people" }))
      const changes = [
        [1, 2],
        ["a", "A"],
        ["a", ["a", "b"]],
        [null, [null]],
        [[], [[]]],
        [[1], [[1]]],
        [[[1]], [[[1]], 2]],
        [{ a: 1 }, [{ a: 1 }]],
        [undefined, null]
      ]
      for (const [before, after] of changes) {
        yield* notes.create({ id: "n", copy: "none", ...(before === undefined ? {} : { any: before }) })
        const rival = yield* Effect.cached(behindOurBack({ $set: { any: after } }))
        yield* notes.modify("n", (value) => Effect.as(rival, { ...value, copy: value.any ?? null }))
        expect(yield* storedIn("people")).toEqual([{ _id: "n", any: after, copy: after }])
        yield* notes.delete("n")
      }
    })
  )

  it.live(
    "and bulk notice a change of case under a collation that ignores it",
    onDatabase(function* () {
      const collation = { locale: "en", strength: 2 } as const
      const model = Model.make(Schema.Struct(fields), { collection: "people", collation })
      let rival: Effect.Effect<unknown, never, Mongo.Mongo> = Effect.void
      const beforeUpdate = (next: Model.Value<typeof model>) =>
        Effect.as(rival, { ...next, nick: JSON.stringify([next.name, next.tags, next.address]) })
      const people = yield* repositoryOf(model, Hooks.layer(model, { beforeUpdate }))
      yield* people.create(input)
      const writes: Array<Effect.Effect<unknown, unknown>> = [
        people.modify("ada", (value) => ({ ...value, visits: value.visits + 1 })),
        people.bulk([{ update: "ada", patch: { visits: Update.inc(1) } }])
      ]
      for (const write of writes) {
        for (const change of [{ full_name: "ADA" }, { tags: ["A"] }, { "address.town": "OSLO" }]) {
          yield* behindOurBack({ $set: { full_name: "Ada", tags: ["a"], "address.town": "Oslo" } })
          rival = yield* Effect.cached(behindOurBack({ $set: change }))
          yield* write
          const { name, tags, address, nick } = yield* people.findById("ada")
          expect(nick).toBe(JSON.stringify([name, tags, address]))
          expect(nick).toMatch(/ADA|"A"|OSLO/)
        }
      }
    })
  )

  it.live(
    "keeps the fields and the number types that it does not know",
    onDatabase(function* () {
      const { people } = yield* withAda
      yield* behindOurBack({ $set: { visits: new Double(3), "address.floor": Long.fromNumber(2), extra: { $x: 1 } } })
      yield* people.modify("ada", (value) => ({ ...value, address: { city: "Rome", zip: "2" } }))
      const kept = {
        visits: { $type: "double" },
        "address.floor": { $type: "long" },
        "address.town": "Rome",
        extra: { $exists: true }
      } as const
      expect(yield* withDriver("people", (raw) => raw.countDocuments(kept))).toBe(1)
    })
  )

  it.live(
    "and saveMany change a document too large to send twice",
    onDatabase(function* () {
      const people = yield* repositoryOf(VersionlessModel)
      yield* people.create({ ...input, name: "a".repeat(9e6) })
      yield* people.modify("ada", (value) => ({ ...value, name: "b".repeat(9e6) }))
      const [outcome] = yield* people.saveMany([{ ...input, name: "c".repeat(9e6) }])
      expect([outcome?._tag, (yield* people.findById("ada")).name[0]]).toEqual(["Done", "c"])
    })
  )
})

describe("save with a base", () => {
  it.live(
    "keeps both sides' edits to different fields, also within one subdocument",
    onDatabase(function* () {
      const { people, ada } = yield* withAda
      yield* people.update("ada", { "address.zip": "2", tags: Update.push("b"), name: "Agreed" })
      const { nick, ...edited } = { ...ada, name: "Agreed", address: { ...ada.address, city: "Rome" } }
      const saved = yield* people.save(edited, { base: ada })
      expect(saved).toMatchObject({ name: "Agreed", address: { city: "Rome", zip: "2" }, tags: ["a", "b"], version: 2 })
      expect(saved).not.toHaveProperty("nick")
      expect(yield* people.findById("ada")).toEqual(saved)
      expect(yield* updatesOf(people.save(edited, { base: ada }))).toEqual([])
    })
  )

  it.live(
    "is Merge, with every path by its program name, where both changed a field",
    onDatabase(function* () {
      const { people, ada } = yield* withAda
      const theirs = yield* people.update("ada", { name: "X", "address.city": "X", tags: ["x"], nick: Update.unset })
      const edited = { ...ada, name: "Y", address: { city: "Y", zip: "2" }, tags: ["y"], nick: "Y", visits: 1 }
      expect(yield* Effect.flip(people.save(edited, { base: ada }))).toMatchObject({
        reason: { _tag: "Merge", fields: ["name", "address.city", "tags", "nick"] }
      })
      expect(yield* people.findById("ada")).toEqual(theirs)
    })
  )

  it.live(
    "loses none of many concurrent edits to a record, on a model without a version",
    onDatabase(function* () {
      const schema = Schema.Struct({ id: Model.id(Schema.String), votes: Schema.Record(Schema.String, Schema.Int) })
      const polls = yield* repositoryOf(Model.make(schema, { collection: "polls" }))
      const base = yield* polls.create({ id: "p", votes: {} })
      const voters = ["a", "b", "c.d", "$e", "__proto__", "constructor"]
      yield* Effect.forEach(voters, (voter) => polls.save({ ...base, votes: { [voter]: 1 } }, { base }), {
        concurrency: "unbounded"
      })
      expect(Object.keys((yield* polls.findById("p")).votes).sort()).toEqual(voters.toSorted())
    })
  )

  it.live(
    "never stores a mix of two variants, or two edits that break a check together",
    onDatabase(function* () {
      const Card = Schema.TaggedStruct("Card", { number: Schema.String, cvc: Schema.optionalKey(Schema.String) })
      const Cash = Schema.TaggedStruct("Cash", {})
      const schema = Schema.Struct({
        id: Model.id(Schema.String),
        pay: Schema.Union([Card, Cash]),
        from: Schema.Int,
        to: Schema.Int
      })
      const ordered = schema.check(Schema.makeFilter(({ from, to }) => from <= to))
      const orders = yield* repositoryOf(Model.make(ordered, { collection: "orders" }))
      const base = yield* orders.create({ id: "o", pay: { _tag: "Card", number: "1" }, from: 0, to: 9 })
      const theirs = yield* orders.save({ ...base, pay: { _tag: "Cash" }, to: 3 })
      for (const pay of [Card.make({ number: "2" }), Card.make({ number: "1", cvc: "7" })])
        expect(yield* endOf(orders.save({ ...base, pay }, { base }))).toBe("Conflict/Merge")
      expect(yield* endOf(orders.save({ ...base, from: 5 }, { base }))).toBe("Validation")
      expect(yield* endOf(orders.save(base, { base: { ...base, id: "other" } }))).toBe("Validation")
      expect(yield* orders.findById("o")).toEqual(theirs)
    })
  )

  it.live(
    "does not mix the parts of one value that is stored as a document",
    onDatabase(function* () {
      const Price = Schema.String.pipe(
        Schema.encodeTo(Schema.Struct({ amount: Schema.String, currency: Schema.String }), {
          decode: SchemaGetter.transform(({ amount, currency }) => `${amount} ${currency}`),
          encode: SchemaGetter.transform((text) => ({ amount: text.slice(0, -4), currency: text.slice(-3) }))
        })
      )
      const schema = Schema.Struct({ id: Model.id(Schema.String), price: Price })
      const items = yield* repositoryOf(Model.make(schema, { collection: "items" }))
      const base = yield* items.create({ id: "i", price: "1 EUR" })
      yield* items.save({ ...base, price: "1 USD" })
      const error = yield* Effect.flip(items.save({ ...base, price: "2 EUR" }, { base }))
      expect(error).toMatchObject({ reason: { _tag: "Merge", fields: ["price"] } })
    })
  )
})
