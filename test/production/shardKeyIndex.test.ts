import { describe, expect, it } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { Bson, Discovery, Migration, Model, Repository } from "effect-mongo-repo"
import { describe as described } from "../../src/cli/describe.ts"
import { treeOf } from "../../src/cli/tree.ts"
import { indexesIn, indexNames, insert, migrate, outline } from "../migration/support.ts"
import { onDatabase, repositoryOf, withDriver } from "../support/database.ts"
import { exceptOnShards } from "../support/deployment.ts"
import { behindMongos } from "../support/mongos.ts"
import { modelOf } from "../support/things.ts"

const fields = {
  region: Schema.String.pipe(Bson.storedAs("r")),
  email: Schema.String,
  tags: Schema.Array(Schema.String)
}
const byRegion = (indexes = [], options = {}, more = {}) =>
  modelOf({ ...fields, ...more }, { shardKey: { region: 1 }, indexes, ...options })
const caseless = { locale: "en", strength: 2 }
const uniqueInRegion = { keys: { region: 1, email: 1 }, unique: true }
const tenant = { org: Model.tenant(Schema.String) }
const dropExtras = { dropExtras: true }

const having = (...indexes) => withDriver("things", (things) => things.createIndexes(indexes))
const emptied = withDriver("things", (things) => things.drop())

describe("a model that cannot be sharded by its key", () => {
  it.live(
    "is Misconfigured in the layer, in every mode, and in a plan",
    onDatabase(function* () {
      const cases = [
        [byRegion([{ keys: { email: 1 }, unique: true }]), "(email) must begin with the shard key (region), because"],
        [byRegion([{ keys: { email: 1, region: 1 }, unique: true }]), "must begin"],
        [byRegion([uniqueInRegion], {}, tenant), "(org, region, email) must begin"],
        [byRegion([{ keys: { region: 1 }, unique: true }], { shardKey: { region: 1, id: 1 } }), "(region, id)"],
        [byRegion([{ keys: { region: 1 }, hidden: true }]), "cannot be hidden"],
        [byRegion([], { shardKey: { id: 1 }, collation: caseless }), '{ id: "hashed" }']
      ]
      for (const [model, why] of cases) {
        const layers = ["create", "ignore"].map((indexes) => repositoryOf(model, Repository.layerSettings({ indexes })))
        for (const use of [...layers, Migration.plan([model])])
          expect((yield* Effect.flip(use)).reason).toEqual({
            _tag: "Misconfigured",
            message: expect.stringContaining(why)
          })
      }
    })
  )

  it.live(
    "is refused when it shares the collection of a sharded one",
    onDatabase(function* () {
      const unique = modelOf(fields, { indexes: [{ keys: { email: 1 }, unique: true }] })
      expect((yield* Effect.flip(Migration.plan([unique, byRegion()]))).message).toContain("must begin")
      const rival = byRegion([], { shardKey: { region: "hashed" } })
      expect((yield* Effect.flip(Migration.plan([rival, byRegion()]))).message).toContain("different shard keys")
    })
  )

  it.live(
    "is told of the shard key when it declares none and mongos refuses its unique index",
    behindMongos({ things: ["r"] }, function* () {
      const error = yield* Effect.flip(
        repositoryOf(modelOf(fields, { indexes: [{ keys: { email: 1 }, unique: true }] }))
      )
      expect(error.reason).toMatchObject({ _tag: "Misconfigured", message: expect.stringContaining("shard key") })
    })
  )
})

describe("the index of the shard key", () => {
  it.live(
    "is built by the plan and by the layer, unless a declared one supports the key",
    onDatabase(function* () {
      const cases = [
        [byRegion(), ["r_1"]],
        [byRegion([], { shardKey: { id: "hashed" } }), ["_id_hashed"]],
        [byRegion([uniqueInRegion]), ["r_1_email_1"]],
        [byRegion([{ keys: { email: 1 }, unique: true }], { shardKey: { org: 1 } }, tenant), ["org_1_email_1"]],
        [byRegion([uniqueInRegion], { shardKey: { region: "hashed" } }), ["r_1_email_1", "r_hashed"]],
        [byRegion([uniqueInRegion], {}, Model.softDelete), ["r_1", "r_1_email_1"]],
        [byRegion([{ keys: { region: 1 } }], { collation: caseless }), ["r_1", "r_1_2"]],
        [byRegion([{ keys: { region: 1 }, sparse: true }]), ["r_1", "r_1_2"]],
        [byRegion([{ keys: { region: -1 } }, { keys: { region: 1, tags: 1 } }]), ["r_-1", "r_1", "r_1_tags_1"]]
      ]
      for (const [model, names] of cases) {
        const planned = (yield* Migration.plan([model])).steps.flatMap(({ index }) => index ?? [])
        expect(planned.sort()).toEqual(names)
        yield* repositoryOf(model)
        expect(yield* indexNames("things")).toEqual(names)
        expect(yield* Migration.plan([model], dropExtras)).toMatchObject({ steps: [], extras: [] })
        yield* emptied
      }
      expect((yield* Migration.plan([byRegion([], { shardKey: { id: 1 } })])).steps).toEqual([])
    })
  )

  it.live(
    "has no collation, is required by verify, and is shown again if it was hidden",
    onDatabase(function* () {
      const model = byRegion([], { collation: caseless })
      expect((yield* migrate([model])).steps.at(-1).reason).toBe("The shard key needs it")
      expect((yield* indexesIn("things")).map(({ collation }) => collation?.locale ?? "simple")).toEqual(["simple"])
      yield* emptied
      yield* having({ key: { r: 1 }, hidden: true })
      const verified = repositoryOf(byRegion(), Repository.layerSettings({ indexes: "verify" }))
      expect((yield* Effect.flip(verified)).reason._tag).toBe("OutOfStep")
      expect(outline(yield* migrate([byRegion()], dropExtras))).toEqual(["ChangeIndex r_1"])
      yield* verified
    })
  )

  it.live(
    "can be a longer one that exists, which then stays",
    onDatabase(function* () {
      yield* having({ key: { r: 1, email: 1 } }, { key: { email: 1 } })
      yield* repositoryOf(byRegion())
      expect((yield* Migration.plan([byRegion()])).extras).toMatchObject([{ index: "email_1" }])
      expect(outline(yield* migrate([byRegion()], dropExtras))).toEqual(["DropIndex email_1"])
    })
  )

  it.live(
    "stays when a declared index supports the key too",
    onDatabase(function* () {
      yield* having({ key: { r: 1 }, name: "theirs" })
      expect(outline(yield* migrate([byRegion([uniqueInRegion])], dropExtras))).toEqual(["CreateIndex r_1_email_1"])
    })
  )

  it.live(
    "is built before a unique index that supported the key is dropped",
    onDatabase(function* () {
      yield* migrate([byRegion([uniqueInRegion])])
      expect(yield* Migration.plan([byRegion()])).toMatchObject({ steps: [], extras: [{ index: "r_1_email_1" }] })
      expect(outline(yield* Migration.plan([byRegion()], dropExtras))).toEqual([
        "CreateIndex r_1",
        "DropIndex r_1_email_1"
      ])
      expect(outline(yield* migrate([byRegion([uniqueInRegion], {}, Model.softDelete)]))).toEqual([
        "CreateIndex r_1_email_1_2",
        "CreateIndex r_1",
        "DropIndex r_1_email_1"
      ])
    })
  )
})

describe("an index that the server depends on", () => {
  const seeded = having({ key: { email: "hashed" } }, { key: { __safeContent__: 1 } })

  it.live(
    "is any hashed one behind mongos, and that of Queryable Encryption",
    behindMongos({}, function* () {
      yield* seeded
      yield* insert("things", { _id: 1, r: "eu", email: "a", tags: [], __safeContent__: [] })
      for (const options of [{}, dropExtras])
        expect(yield* Migration.plan([modelOf(fields)], options)).toMatchObject({ steps: [], extras: [] })
      expect(yield* Migration.drift([modelOf(fields)])).toMatchObject([{ findings: [] }])
      expect((yield* Discovery.discover()).models[0].source).not.toMatch(/keys: .*safeContent/)
    })
  )

  it.live(
    "is not a hashed one on a replica set",
    exceptOnShards(
      "A plan keeps hashed indexes there",
      onDatabase(function* () {
        yield* seeded
        expect(outline(yield* migrate([modelOf(fields)], dropExtras))).toEqual(["DropIndex email_hashed"])
      })
    )
  )
})

it("inspect shows the shard key", () => {
  const description = described(byRegion([], { shardKey: { region: 1, id: "hashed" } }))
  expect(treeOf(description).at(-1)).toBe("Shard key  region, id hashed")
  expect(description.shardKey.storedKeys.flat()).toEqual(["r", 1, "_id", "hashed"])
  expect(described(modelOf(fields))).not.toHaveProperty("shardKey")
})
