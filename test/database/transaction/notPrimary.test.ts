import { expect, it } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { Model, Mongo } from "effect-mongo-repo"
import { Long } from "mongodb"
import { repositoryOf } from "../../support/database.ts"
import { replicaSet } from "../../support/server.ts"

const model = Model.make(Schema.Struct({ id: Model.id(Schema.Int), n: Schema.Int }), { collection: "things" })

// The driver keeps the topology version of such a reply, which it parses with the options of the command that failed.
it.live("a reply of 'not primary' leaves the driver's monitor a topology version that it can use", () =>
  Effect.gen(function* () {
    const { uri } = yield* replicaSet()
    yield* Effect.gen(function* () {
      const things = yield* repositoryOf(model)
      const { client, db } = yield* Mongo.Mongo
      yield* things.create({ id: 1, n: 0 })
      const versions = []
      client.on(
        "serverDescriptionChanged",
        ({ newDescription: { error, topologyVersion } }) => error && versions.push(topologyVersion)
      )
      for (const call of [things.findById(1), things.update(1, { n: 1 })]) {
        yield* Effect.promise(() => db.admin().command({ replSetStepDown: 1, force: true }))
        yield* call
      }
      expect(versions.map((version) => [Long.isLong(version.counter), version.processId?._bsontype])).toEqual(
        Array(2).fill([true, "ObjectId"])
      )
    }).pipe(
      Effect.provide(
        Mongo.layer({ uri, database: "failover", serverMonitoringMode: "poll", serverSelectionTimeoutMS: 60_000 })
      )
    )
  }).pipe(Effect.scoped)
)
