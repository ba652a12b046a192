import { describe, expect, it } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { Bson, Migration, Model, Mongo, Repository, Where } from "effect-mongo-repo"
import { onDatabase, repositoryOf, withDriver } from "../support/database.ts"
import { indexesIn, indexNames, insert, migrate } from "./support.ts"

const Place = Schema.Struct({
  id: Model.id(Bson.ObjectId),
  name: Schema.String.pipe(Bson.storedAs("n")),
  rank: Schema.Int,
  code: Schema.optionalKey(Schema.String),
  open: Schema.Boolean.pipe(Bson.orElse(false)),
  language: Schema.optionalKey(Schema.String),
  seen: Schema.optionalKey(Schema.Date).pipe(Bson.storedAs("s")),
  tags: Schema.optionalKey(Schema.Array(Schema.Struct({ label: Schema.String.pipe(Bson.storedAs("l")) }))),
  spot: Schema.optionalKey(Schema.Struct({ type: Schema.Literal("Point"), coordinates: Schema.Array(Schema.Finite) })),
  extra: Schema.optionalKey(Schema.Record(Schema.String, Schema.String)).pipe(Bson.storedAs("x")),
  year: Schema.optionalKey(Schema.Int).pipe(Bson.storedAs("2020"))
})
type Index = Model.Index<typeof Place>
const places = (indexes: ReadonlyArray<Index>, options: Partial<Model.Options<typeof Place>> = {}) =>
  Model.make(Place, { collection: "places", indexes, ...options })
const verifying = Repository.layerSettings({ indexes: "verify" })
const caseless = { locale: "en", strength: 2 }

const kinds: ReadonlyArray<readonly [string, Index, object]> = [
  ["single", { keys: { name: 1 } }, { name: "n_1", key: { n: 1 } }],
  ["compound and descending", { keys: { rank: -1, name: 1 } }, { name: "rank_-1_n_1", key: { rank: -1, n: 1 } }],
  ["numbered", { keys: { name: 1, year: 1 } }, { name: "n_1_2020_1" }],
  ["nested", { keys: { "tags.label": 1 } }, { key: { "tags.l": 1 } }],
  ["unique", { keys: { name: 1 }, unique: true, name: "one" }, { name: "one", unique: true }],
  ["sparse", { keys: { code: 1 }, sparse: true }, { sparse: true }],
  [
    "partial",
    { keys: { rank: 1 }, where: { name: Where.in(["a", "b"]), rank: Where.gt(3), code: Where.exists() } },
    { partialFilterExpression: { n: { $in: ["a", "b"] }, rank: { $gt: 3 }, code: { $exists: true } } }
  ],
  [
    "partial with a choice",
    { keys: { rank: 1 }, where: Where.or({ name: "a" }, { rank: Where.between(1, 2) }) },
    { partialFilterExpression: { $or: [{ n: "a" }, { rank: { $gte: 1, $lte: 2 } }] } }
  ],
  ["partial on a fallback", { keys: { rank: 1 }, where: { open: false } }, { partialFilterExpression: {} }],
  [
    "partial and sparse",
    { keys: { code: 1 }, sparse: true, where: { rank: 1 } },
    { partialFilterExpression: { rank: 1, code: { $exists: true } } }
  ],
  ["TTL", { keys: { seen: 1 }, expireAfterSeconds: 0 }, { key: { s: 1 }, expireAfterSeconds: 0 }],
  [
    "collated",
    { keys: { name: 1 }, collation: { locale: "da", numericOrdering: true } },
    { collation: { locale: "da" } }
  ],
  [
    "text",
    { keys: { rank: 1, name: "text", "tags.label": "text" }, weights: { name: 5 }, language: "german" },
    { weights: { n: 5, "tags.l": 1 }, default_language: "german" }
  ],
  [
    "wildcard text",
    { keys: { "$**": "text" }, languageField: "code" },
    { weights: { "$**": 1 }, language_override: "code" }
  ],
  ["2dsphere", { keys: { spot: "2dsphere" } }, { key: { spot: "2dsphere" } }],
  ["hashed", { keys: { id: "hashed" } }, { key: { _id: "hashed" } }],
  ["wildcard", { keys: { "extra.$**": 1 } }, { key: { "x.$**": 1 } }],
  ["hidden", { keys: { rank: 1 }, hidden: true }, { hidden: true }]
]

describe("every kind of index", () => {
  for (const [at, [kind, index, stored]] of kinds.entries()) {
    it.live(
      `a ${kind} index is built alike by the layer and by a migration, and neither builds it again`,
      onDatabase(function* () {
        const [plain, collated] = [{}, { collation: caseless }]
        const byLayer = places([index], { collection: "layer", ...(at % 2 ? plain : collated) })
        const migrated = places([index], { collection: "migrated", ...(at % 2 ? collated : plain) })
        expect(yield* Effect.flip(repositoryOf(migrated, verifying))).toMatchObject({ reason: { _tag: "OutOfStep" } })
        yield* repositoryOf(byLayer)
        yield* migrate([migrated])
        expect(yield* Migration.plan([byLayer, migrated])).toMatchObject({ steps: [], extras: [], obstacles: [] })
        for (const model of [byLayer, migrated]) {
          yield* repositoryOf(model, verifying)
          yield* (yield* repositoryOf(model)).create({ name: "a", rank: 1, open: true })
          expect(yield* indexesIn(model.collection)).toMatchObject([stored])
        }
      })
    )
  }
})

describe("an index that cannot work", () => {
  const faults: ReadonlyArray<readonly [Index | ReadonlyArray<Index>, string]> = [
    [
      { keys: { name: 1 }, expireAfterSeconds: 5 },
      "indexes[0].keys.name: A TTL index needs a field that is stored as a date"
    ],
    [{ keys: { id: 1 }, expireAfterSeconds: 5 }, "stored as a date"],
    [{ keys: { seen: 1 }, expireAfterSeconds: -1 }, "expireAfterSeconds: Expected a whole number"],
    [{ keys: { name: "2dsphere" } }, "needs GeoJSON"],
    [{ keys: { rank: "2dsphere" } }, "needs GeoJSON"],
    [{ keys: { rank: "text" } }, "stored as text"],
    [{ keys: { name: "text" }, collation: caseless }, "takes no collation"],
    [{ keys: { name: "text" }, weights: { name: 0 } }, "weights.name"],
    [{ keys: { name: "text" }, languageField: "rank" }, "languageField"],
    [{ keys: { name: 1 }, language: "german" }, "Only a text index"],
    [[{ keys: { name: "text" } }, { keys: { code: "text" } }], "one text index"],
    [
      [
        { keys: { name: 1 }, name: "a" },
        { keys: { code: 1 }, name: "a" }
      ],
      "Another index has this name"
    ],
    [{ keys: { name: "hashed" }, unique: true }, "cannot be unique"],
    [{ keys: { "tags.label": "hashed" } }, "cannot take an array"],
    [{ keys: { "$**": 1 }, unique: true }, "wildcard"],
    [{ keys: { name: 2 as 1 } }, "Expected 1, -1"],
    [{ keys: { id: 1 }, hidden: true }, "takes no options"],
    [{ keys: { name: 1 }, where: { rank: Where.ne(1) } }, "A partial index takes only"],
    [{ keys: { name: 1 }, where: { rnak: 1 } }, "indexes[0].where.rnak: Unknown path"]
  ]

  it.live(
    "is refused by the layer and by a plan, which say why",
    onDatabase(function* () {
      for (const [indexes, why] of faults) {
        const model = places([indexes].flat())
        const refusal = { reason: { _tag: "Misconfigured", message: expect.stringContaining(why) } }
        expect(yield* Effect.flip(repositoryOf(model))).toMatchObject(refusal)
        expect(yield* Effect.flip(Migration.plan([model]))).toMatchObject(refusal)
      }
    })
  )

  it.live(
    "is Misconfigured when only the server can tell",
    onDatabase(function* () {
      for (const model of [
        places([{ keys: { name: 1 }, collation: { locale: "nowhere" } }]),
        places([{ keys: { name: "text" }, language: "klingon" }]),
        places([], { collection: "other", collation: { locale: "nowhere" } })
      ])
        expect(yield* Effect.flip(migrate([model]))).toMatchObject({ reason: { _tag: "Misconfigured" } })
    })
  )
})

describe("a text index", () => {
  it.live(
    "is searched under a default collation, and leaves a field called language alone",
    onDatabase(function* () {
      const repository = yield* repositoryOf(places([{ keys: { name: "text" } }], { collation: caseless }))
      yield* repository.create({ name: "Running shoes", rank: 1, open: true, language: "TypeScript" })
      expect(yield* repository.count(Where.text("run"))).toBe(1)
    })
  )
})

describe("a unique sparse index", () => {
  const fields = {
    id: Model.id(Bson.ObjectId),
    a: Schema.optionalKey(Schema.String),
    b: Schema.optionalKey(Schema.String)
  }
  const accepts = (document: object) =>
    withDriver("things", (things) =>
      things.insertOne({ ...document }).then(
        () => true,
        () => false
      )
    )
  const org = Model.tenant(Schema.String)

  for (const [what, schema] of [
    ["soft delete", Schema.Struct({ ...fields, ...Model.softDelete })],
    ["a tenant", Schema.Struct({ ...fields, org })],
    ["both", Schema.Struct({ ...fields, org, gone: Model.softDeleteFlag })]
  ] as const) {
    it.live(
      `on a model with ${what} passes over documents with none of its keys, and holds those with one`,
      onDatabase(function* () {
        const indexes = [{ keys: { a: 1, b: 1 }, unique: true, sparse: true } as const]
        const model = Model.make(schema, { collection: "things", indexes })
        yield* migrate([model])
        expect((yield* Migration.plan([model])).steps).toEqual([])
        const tried = [
          {},
          {},
          { a: "x" },
          { a: "x" },
          { a: "x", org: "other" },
          { a: "x", deleted_at: new Date(), gone: true }
        ]
        expect(yield* Effect.forEach(tried, (document) => accepts({ org: "one", ...document }))).toEqual([
          ...[true, true, true, false],
          what !== "soft delete",
          what !== "a tenant"
        ])
      })
    )
  }
})

describe("a repository's layer", () => {
  it.live(
    "builds nothing when told to ignore indexes, and never drops or changes one",
    onDatabase(function* () {
      yield* withDriver("places", (all) =>
        all.createIndexes([{ key: { s: 1 }, expireAfterSeconds: 9 }, { key: { n: 1 } }])
      )
      const model = places([
        { keys: { seen: 1 }, expireAfterSeconds: 5 },
        { keys: { name: 1 }, unique: true },
        { keys: { id: 1 } }
      ])
      yield* repositoryOf(model, Repository.layerSettings({ indexes: "ignore" }))
      expect(yield* indexNames("places")).toEqual(["n_1", "s_1"])
      yield* repositoryOf(model)
      expect(yield* indexesIn("places")).toMatchObject([
        { expireAfterSeconds: 9 },
        { name: "n_1" },
        { name: "n_1_2", unique: true }
      ])
    })
  )

  it.live(
    "starts beside others whose indexes have the same default name",
    onDatabase(function* () {
      const models = [1, 2, 3, 1].map((rank) => places([{ keys: { name: 1 }, where: { rank } }]))
      yield* Effect.forEach(models, (model) => repositoryOf(model), { concurrency: "unbounded" })
      expect(yield* indexNames("places")).toEqual(["n_1", "n_1_2", "n_1_3"])
    })
  )

  it.live(
    "fails with OutOfStep on duplicates, without their values, and on another collation",
    onDatabase(function* () {
      yield* insert("places", { n: "secret" }, { n: "secret" })
      const error = yield* Effect.flip(repositoryOf(places([{ keys: { name: 1 }, unique: true }])))
      expect(error).toMatchObject({ reason: { _tag: "OutOfStep" } })
      expect(JSON.stringify(error)).not.toContain("secret")
      expect(yield* Effect.flip(repositoryOf(places([], { collation: caseless })))).toMatchObject({
        reason: { _tag: "OutOfStep" }
      })
    })
  )

  it.live(
    "recognises its indexes through a client with other BSON options, and under the Stable API",
    onDatabase(
      function* () {
        const model = places([{ keys: { seen: 1 }, expireAfterSeconds: 5, where: { rank: 1 } }], {
          collation: caseless,
          validator: true
        })
        yield* migrate([model])
        yield* repositoryOf(model, verifying)
        expect((yield* Migration.plan([model])).steps).toEqual([])
        expect((yield* Mongo.Mongo).client.options.serverApi).toMatchObject({ strict: true })
      },
      { promoteValues: false, serverApi: { version: "1", strict: true } }
    )
  )
})
