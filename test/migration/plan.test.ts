import { describe, expect, it } from "@effect/vitest"
import { Effect, Fiber, Schema } from "effect"
import { Bson, Migration, Model, Mongo, Transaction, Where } from "effect-mongo-repo"
import { Decimal128, Long } from "mongodb"
import { commandsOf, freshDatabase, onDatabase, withDriver } from "../support/database.ts"
import { replicaSet } from "../support/server.ts"
import { indexesIn, indexNames, insert, migrate, outline } from "./support.ts"

const User = Schema.Struct({
  id: Model.id(Schema.String),
  email: Schema.optionalKey(Schema.String).pipe(Bson.storedAs("e")),
  age: Schema.Int,
  bio: Schema.String,
  seen: Schema.Date,
  phones: Schema.Array(Schema.Struct({ number: Schema.String, kind: Schema.String }))
})
type Index = Model.Index<typeof User>
const users = (indexes: ReadonlyArray<Index>, options: Partial<Model.Options<typeof User>> = {}) =>
  Model.make(User, { collection: "users", indexes, ...options })
const uniqueEmail = users([{ keys: { email: 1 }, unique: true }])
const caseless = { locale: "en", strength: 2 }

const changesOf = <A, E, R>(effect: Effect.Effect<A, E, R>) =>
  Effect.map(commandsOf(effect), (all) =>
    all.map(({ commandName }) => commandName).filter((name) => !name.startsWith("list"))
  )

describe("a plan", () => {
  it.live(
    "is JSON that says what and why, and making it changes nothing",
    onDatabase(function* () {
      const model = users([{ keys: { email: 1, age: -1 }, unique: true }], { collation: caseless })
      expect(yield* changesOf(Migration.plan([model]))).toEqual([])
      const plan = yield* Migration.plan([model])
      expect(JSON.parse(JSON.stringify(plan))).toEqual(plan)
      expect(plan.steps).toEqual([
        {
          _tag: "CreateCollection",
          collection: "users",
          summary: "Create the collection with the collation en",
          reason: "It does not exist"
        },
        {
          _tag: "CreateIndex",
          collection: "users",
          index: "e_1_age_-1",
          summary: 'Create the index "e_1_age_-1" on email, age descending (unique)',
          reason: "The model declares it"
        }
      ])
    })
  )

  it.live(
    "leaves the right index alone, whatever its name and however it is spelt",
    onDatabase(function* () {
      const partialFilterExpression = {
        $and: [{ age: { $gt: Decimal128.fromString("3.0") } }, { bio: { $in: ["a"] } }]
      }
      yield* withDriver("users", (all) =>
        all.createIndexes([
          { name: "theirs", key: { e: Long.fromInt(1) as never }, partialFilterExpression },
          { name: "words", key: { e: "text", bio: "text" } }
        ])
      )
      const model = users([
        { keys: { email: 1 }, where: { bio: "a", age: Where.gt(3) } },
        { keys: { bio: "text", email: "text" } }
      ])
      expect(yield* Migration.plan([model], { dropExtras: true })).toMatchObject({ steps: [], extras: [] })
    })
  )

  it.live(
    "drops extras only when asked, and only those that it listed",
    onDatabase(function* () {
      yield* withDriver("users", (all) => all.createIndex({ age: 1 }))
      expect((yield* migrate([uniqueEmail])).extras).toEqual([{ collection: "users", index: "age_1" }])
      expect(yield* indexNames("users")).toEqual(["age_1", "e_1"])
      const plan = yield* Migration.plan([uniqueEmail], { dropExtras: true })
      yield* Migration.apply(plan)
      expect(yield* indexNames("users")).toEqual(["e_1"])
      yield* withDriver("users", (all) => all.createIndex({ bio: 1 }, { name: "age_1" }))
      yield* Migration.apply(plan)
      expect(yield* indexNames("users")).toEqual(["age_1", "e_1"])
    })
  )

  it.live(
    "joins the indexes of models that share a collection, and refuses models that disagree",
    onDatabase(function* () {
      const other = users([{ keys: { email: 1 }, unique: true }, { keys: { age: 1 } }], { collation: caseless })
      expect(outline(yield* migrate([uniqueEmail, other]))).toEqual([
        "CreateCollection",
        "CreateIndex e_1",
        "CreateIndex age_1"
      ])
      expect((yield* Migration.plan([other, uniqueEmail], { dropExtras: true })).steps).toEqual([])
      for (const rival of [users([{ keys: { age: 1 }, hidden: true }]), users([], { collation: { locale: "fr" } })])
        expect(yield* Effect.flip(Migration.plan([other, rival]))).toMatchObject({ reason: { _tag: "Misconfigured" } })
    })
  )

  it.live(
    "names a collation that cannot be changed as an obstacle, and is then not applied",
    onDatabase(function* () {
      yield* insert("users", { _id: "a" })
      const plan = yield* Migration.plan([users([{ keys: { age: 1 } }], { collation: caseless })])
      expect(plan.obstacles).toEqual([{ collection: "users", message: expect.stringContaining("collation") }])
      expect(yield* Effect.flip(Migration.apply(plan))).toMatchObject({ reason: { _tag: "OutOfStep" } })
      expect(yield* indexNames("users")).toEqual([])
    })
  )

  it.live(
    "follows Mongo.withDatabase, and is refused by another database or as a copy",
    onDatabase(function* () {
      const { client, db } = yield* Mongo.Mongo
      const other = client.db(`${db.databaseName}_other`)
      yield* Effect.addFinalizer(() => Effect.promise(() => other.dropDatabase()))
      const plan = yield* Transaction.run(migrate([uniqueEmail]).pipe(Mongo.withDatabase(other.databaseName)))
      expect(yield* Effect.promise(() => other.collection("users").indexExists("e_1"))).toBe(true)
      const copy = JSON.parse(JSON.stringify(yield* Migration.plan([uniqueEmail])))
      for (const refused of [Migration.apply(plan), Migration.apply(copy), Migration.plan([User as never])])
        expect(yield* Effect.flip(refused)).toMatchObject({ reason: { _tag: "Misconfigured" } })
      expect(yield* Effect.promise(() => db.listCollections().toArray())).toEqual([])
    })
  )
})

describe("a changed index", () => {
  const [create, drop] = ["createIndexes", "dropIndexes"]
  const seen = { keys: { seen: 1 } } as const
  const email = { keys: { email: 1 } } as const
  const cases: ReadonlyArray<readonly [string, Index, Index, ReadonlyArray<string>]> = [
    [
      "another TTL is set in place",
      { ...seen, expireAfterSeconds: 5 },
      { ...seen, expireAfterSeconds: 9 },
      ["collMod"]
    ],
    ["a first TTL is set in place", seen, { ...seen, expireAfterSeconds: 9, hidden: true }, ["collMod"]],
    ["a hidden one is shown in place", { ...seen, hidden: true }, seen, ["collMod"]],
    ["one that loses its TTL has a stand-in", { ...seen, expireAfterSeconds: 5 }, seen, [create, drop, create, drop]],
    [
      "a unique one that loses its TTL has a stand-in",
      { ...seen, unique: true, sparse: true, expireAfterSeconds: 5 },
      { ...seen, unique: true, sparse: true },
      [create, drop, create, drop]
    ],
    ["a unique one is built before the plain one goes", email, { ...email, unique: true }, [create, drop]],
    ["a plain one is built before the unique one goes", { ...email, unique: true }, email, [create, drop]],
    ["a sparse one is built first", email, { ...email, sparse: true }, [create, drop]],
    ["another filter is built first", { ...email, where: { age: 1 } }, { ...email, where: { age: 2 } }, [create, drop]],
    [
      "another collation is built first",
      { ...email, collation: { locale: "en", alternate: "shifted" } },
      { ...email, collation: { locale: "en" } },
      [create, drop]
    ],
    ["other keys under one name are built first", { ...email, name: "a" }, { ...seen, name: "a" }, [create, drop]],
    ["a text index makes way", { keys: { bio: "text" } }, { keys: { bio: "text", email: "text" } }, [drop, create]]
  ]
  for (const [name, before, after, commands] of cases) {
    it.live(
      `${name}; the change can be taken back, by three at once`,
      onDatabase(function* () {
        yield* migrate([users([before])])
        const plan = yield* Migration.plan([users([after])])
        expect(yield* changesOf(Migration.apply(plan))).toEqual(commands)
        expect(yield* changesOf(Migration.apply(plan))).toEqual([])
        expect(yield* Migration.plan([users([after])])).toMatchObject({ steps: [], extras: [] })
        yield* Effect.replicateEffect(migrate([users([before])]), 3, { concurrency: 3 })
        // An index with another name and other keys is no longer known for an earlier form.
        const extras = before.name ? [{ index: "a_2" }] : []
        expect(yield* Migration.plan([users([before])])).toMatchObject({ steps: [], extras })
      })
    )
  }

  it.live(
    "a text index is put back if its successor cannot be built",
    onDatabase(function* () {
      yield* migrate([users([{ keys: { bio: "text" }, weights: { bio: 3 } }], { collation: caseless })])
      const before = yield* indexesIn("users")
      yield* insert("users", { _id: "a", e: "klingon", bio: "b" })
      const error = yield* Effect.flip(migrate([users([{ keys: { bio: "text" }, languageField: "email" }])]))
      expect(error.message).toContain("language")
      expect(yield* indexesIn("users")).toEqual(before)
    })
  )

  it.live(
    "reports progress before and after each step",
    onDatabase(function* () {
      const seen: Array<string> = []
      const plan = yield* Migration.plan([users([email, { keys: { age: 1 } }])])
      yield* Migration.apply(plan, {
        onProgress: ({ done, total }) => Effect.sync(() => seen.push(`${done}/${total}`))
      })
      expect(seen).toEqual(["0/2", "1/2", "1/2", "2/2"])
    })
  )
})

describe("a unique index that cannot be built", () => {
  it.live(
    "reports the ids that clash, without their values, and leaves the old index",
    onDatabase(function* () {
      yield* migrate([users([{ keys: { email: 1 } }])])
      const emails = ["secret", "other", "secret", undefined, null]
      yield* insert("users", ...emails.map((e, at) => ({ _id: `u${at}`, ...(e !== undefined && { e }) })))
      const error = yield* Effect.flip(migrate([uniqueEmail], { dropExtras: true }))
      expect(error).toBeInstanceOf(Migration.Duplicates)
      expect(error).toMatchObject({
        collection: "users",
        fields: ["email"],
        groups: [
          ["u0", "u2"],
          ["u3", "u4"]
        ]
      })
      expect(JSON.stringify(error) + error.message).not.toContain("secret")
      expect(yield* indexNames("users")).toEqual(["e_1"])
    })
  )

  it.live(
    "judges clashes as the index does: by its filter, its collation and each element of an array",
    onDatabase(function* () {
      const phone = (number: string, kind: string) => ({ number, kind })
      yield* insert(
        "users",
        { _id: "a", e: "x", age: 1, phones: [phone("1", "home"), phone("2", "work"), phone("2", "work")] },
        { _id: "A", e: "X", age: 1, phones: [phone("1", "work")] },
        { _id: "c", e: "x", age: 2, phones: [phone("3", "home"), phone("1", "home")] },
        { _id: "d", age: 1, phones: [phone("4", "home")] },
        { _id: "e", age: 1, phones: [phone("5", "home")] }
      )
      const cases: ReadonlyArray<readonly [Index, ReadonlyArray<string>]> = [
        [{ keys: { email: 1 }, sparse: true }, ["a", "c"]],
        [{ keys: { email: 1 }, sparse: true, where: { age: 1 }, collation: caseless }, ["A", "a"]],
        [{ keys: { "phones.number": 1, "phones.kind": 1 } }, ["a", "c"]],
        [{ keys: { "phones.0.number": 1 } as Index["keys"] }, ["A", "a"]]
      ]
      for (const [index, ids] of cases) {
        const error = yield* Effect.flip(migrate([users([{ ...index, unique: true }])]))
        expect((error as Migration.Duplicates).groups.map((group) => group.toSorted())).toEqual([ids])
      }
    })
  )

  it.live("does not cost the old index when another process finds it half built", () =>
    Effect.gen(function* () {
      const { uri } = yield* replicaSet()
      yield* Effect.gen(function* () {
        const { db } = yield* Mongo.Mongo
        const hold = (mode: string) =>
          Effect.promise(() => db.admin().command({ configureFailPoint: "hangAfterStartingIndexBuildUnlocked", mode }))
        yield* migrate([users([{ keys: { email: 1 } }])])
        yield* insert("users", { _id: "a", e: "x" }, { _id: "b", e: "x" })
        yield* Effect.acquireRelease(hold("alwaysOn"), () => hold("off"))
        const first = yield* Effect.forkChild(Effect.flip(migrate([uniqueEmail])))
        yield* Effect.repeat(indexNames("users"), { until: (names) => names.length === 2 })
        const plan = yield* Migration.plan([uniqueEmail])
        expect(outline(plan)).toEqual(["CreateIndex e_1_2", "DropIndex e_1"])
        const second = yield* Effect.forkChild(Effect.flip(Migration.apply(plan)))
        yield* Effect.sleep("200 millis")
        yield* hold("off")
        for (const error of [yield* Fiber.join(first), yield* Fiber.join(second)])
          expect(error).toMatchObject({ groups: [["a", "b"]] })
        expect(yield* indexNames("users")).toEqual(["e_1"])
      }).pipe(Effect.scoped, Effect.provide(freshDatabase({ uri })))
    }).pipe(Effect.scoped)
  )
})
