import { expect, it } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { Policies, Where } from "effect-mongo-repo"
import { onDatabase, repositoryOf, withDriver } from "../support/database.ts"
import { modelOf, store } from "../support/things.ts"
import { command, failsWith, filled, minute, seriesOf } from "./support.ts"

/** Expects `explain` and the policy to agree on whether the query scans, and gives the explanation. */
const scanning = Effect.fnUntraced(function* (model, where, scans) {
  const guarded = (yield* repositoryOf(model, Policies.refuseCollectionScans)).find(where)
  yield* scans ? failsWith("Rejected")(guarded, /would scan all/) : guarded
  const plan = yield* (yield* repositoryOf(model)).explain(where)
  expect(plan.scansCollection).toBe(scans)
  return plan
})

it.live(
  "a time series is scanned unless an index or a range of time narrows the query",
  onDatabase(function* () {
    const model = seriesOf({}, { indexes: [{ keys: { "sensor.name": 1 } }] })
    const things = yield* filled(model)
    const { id } = yield* things.findOne({})
    for (const where of [{}, { value: 1 }, { id }, { "sensor.floor": 1 }]) yield* scanning(model, where, true)
    expect((yield* scanning(model, { "sensor.name": "a" }, false)).indexes).toEqual(["meta.n_1"])
    expect((yield* scanning(model, { at: Where.gte(minute(3)) }, false)).indexes).toEqual([])
    expect((yield* things.explain({}, { sort: { value: 1 } })).sortsInMemory).toBe(true)
    expect((yield* things.explain({}, { sort: { at: 1 } })).sortsInMemory).toBe(false)
    const guarded = yield* repositoryOf(model, Policies.refuseCollectionScans)
    yield* failsWith("Rejected")(guarded.findById(id), /would scan all/)
    yield* failsWith("Rejected")(guarded.deleteMany({ "sensor.floor": 1 }), /would scan all/)
  })
)

it.live(
  "a view scans if its own query does, or one of its unions or joins",
  onDatabase(function* () {
    for (const name of ["base", "other"])
      yield* store(
        [1, 2, 3].map((_id) => ({ _id, n: _id, m: _id })),
        name
      )
    yield* withDriver("other", (other) => other.createIndex({ m: 1 }))
    const viewOf = (collection, ...pipeline) =>
      Effect.as(command({ create: collection, viewOn: "base", pipeline }), modelOf({ n: Schema.Int }, { collection }))
    const join = (foreignField) => ({ $lookup: { from: "other", localField: "n", foreignField, as: "found" } })

    const same = yield* viewOf("same")
    yield* scanning(same, { n: 1 }, true)
    expect((yield* scanning(same, { id: 1 }, false)).indexes).toEqual(["_id_"])
    yield* scanning(yield* viewOf("union", { $match: { _id: 1 } }, { $unionWith: "other" }), {}, true)
    yield* scanning(yield* viewOf("narrowUnion", { $unionWith: "other" }), { id: 1 }, false)
    yield* scanning(yield* viewOf("join", join("n")), { id: 1 }, true)
    expect((yield* scanning(yield* viewOf("indexedJoin", join("m")), { id: 1 }, false)).indexes.toSorted()).toEqual([
      "_id_",
      "m_1"
    ])
  })
)

it.live(
  "a clustered collection is scanned unless the id narrows the query",
  onDatabase(function* () {
    yield* command({ create: "things", clusteredIndex: { key: { _id: 1 }, unique: true } })
    yield* store([1, 2, 3].map((_id) => ({ _id, n: _id })))
    const model = modelOf({ n: Schema.Int })
    yield* scanning(model, { n: 1 }, true)
    for (const id of [1, Where.gt(1)]) expect((yield* scanning(model, { id }, false)).indexes).toEqual(["_id_"])
  })
)
