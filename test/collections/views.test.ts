import { expect, it } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { Transaction, Where } from "effect-mongo-repo"
import { onDatabase, repositoryOf } from "../support/database.ts"
import { idsOf, modelOf, store } from "../support/things.ts"
import { command, unsupported } from "./support.ts"

const fields = { n: Schema.Int }

it.live(
  "a view is read as a collection is, and each write says that it is a view",
  onDatabase(function* () {
    yield* store(
      [1, 2].map((_id) => ({ _id, n: _id })),
      "others"
    )
    yield* command({ create: "things", viewOn: "others", pipeline: [{ $match: { n: 1 } }] })
    const things = yield* repositoryOf(modelOf(fields))
    expect(idsOf(yield* things.find({}))).toEqual([1])
    const fresh = { id: 3, n: 3 }
    const inBulk = (write) => Effect.flatMap(things.bulk([write]), ([{ error }]) => Effect.fail(error))
    for (const effect of [
      things.create(fresh),
      Effect.all([things.create(fresh), things.create(fresh), things.create(fresh)], { concurrency: 3 }),
      things.createMany([fresh]),
      things.update(1, { n: 5 }),
      things.updateOne({ n: 1 }, { n: 5 }),
      things.updateMany(Where.all, { n: 5 }),
      things.upsert({ n: 3 }, { create: fresh, update: {} }),
      things.save({ id: 1, n: 5 }),
      things.modify(1, (value) => ({ ...value, n: 5 })),
      things.delete(1),
      things.deleteMany(Where.all),
      inBulk({ create: fresh }),
      inBulk({ update: 1, patch: { n: 5 } }),
      Transaction.run(things.create(fresh)),
      things.watch({}),
      things.watch({}, { preImages: true }),
      things.find({}, { collation: { locale: "en" } }),
      repositoryOf(modelOf(fields, { indexes: [{ keys: { n: 1 } }] }))
    ])
      yield* unsupported(effect, /It is a view/)
  })
)

it.live(
  "a repeated id in a clustered collection names its field, on every route",
  onDatabase(function* () {
    yield* command({ create: "things", clusteredIndex: { key: { _id: 1 }, unique: true, name: "by_key" } })
    const things = yield* repositoryOf(modelOf(fields))
    const one = yield* things.create({ id: 1, n: 1 })
    for (const effect of [
      things.create(one),
      Effect.all(
        [2, 3, 1].map((id) => things.create({ id, n: 0 })),
        { concurrency: 3 }
      ),
      things.createMany([one]),
      things.upsert({ n: 9 }, { create: { id: 1, n: 9 }, update: {} }),
      Effect.flatMap(things.bulk([{ create: one }]), ([{ error }]) => Effect.fail(error)),
      Transaction.run(things.create(one))
    ])
      expect((yield* Effect.flip(effect)).reason).toMatchObject({ _tag: "Duplicate", fields: ["id"] })
  })
)
