import { expect, it } from "@effect/vitest"
import { Effect, Schema, Stream } from "effect"
import { Migration, Model, Transaction, Update } from "effect-mongo-repo"
import { onDatabase, repositoryOf } from "../support/database.ts"
import { idsOf, modelOf } from "../support/things.ts"
import { failsWith, major, unsupported } from "./support.ts"

const fields = { text: Schema.String, ...Model.version }
const capped = { size: 65_536, max: 3 }
const line = (id) => ({ id, text: `line ${id}` })

it.live(
  "a capped collection keeps its newest documents, and takes the writes of an ordinary one",
  onDatabase(function* () {
    const indexes = [{ keys: { text: 1 }, unique: true }]
    const things = yield* repositoryOf(modelOf({ ...fields, ...Model.softDelete }, { capped, indexes }))
    const changes = yield* things.watch({}, { only: ["Created"] })
    yield* things.createMany([1, 2, 3, 4].map(line))
    expect(idsOf(yield* things.find({}))).toEqual([2, 3, 4])
    expect(idsOf(yield* Stream.runCollect(Stream.take(changes, 4)))).toEqual([1, 2, 3, 4])
    yield* failsWith("Duplicate")(things.create(line(4)), /same/)
    const grown = yield* things.update(2, { text: Update.set("a much longer line than before") })
    expect(yield* things.save({ ...grown, text: "" })).toMatchObject({ text: "", version: 2 })
    yield* things.delete(3)
    yield* things.purge(4)
    expect(idsOf(yield* things.withDeleted().find({}))).toEqual([2, 3])
    const upgraded = modelOf({ ...fields, level: Schema.Int }, { capped, upgrades: [(old) => ({ ...old, level: 1 })] })
    expect(yield* Migration.backfill([upgraded])).toMatchObject([{ upgraded: 2, failed: 0 }])
  })
)

it.live(
  "a write in a transaction is Unsupported, whether or not the model declares the cap",
  onDatabase(function* () {
    const declared = yield* repositoryOf(modelOf(fields, { capped }))
    yield* declared.create(line(1))
    for (const things of [declared, yield* repositoryOf(modelOf(fields))]) {
      for (const write of [
        things.create(line(2)),
        things.createMany([line(2)]),
        things.update(1, { text: "" }),
        things.delete(1),
        things.deleteMany({ id: 1 })
      ])
        yield* unsupported(Transaction.run(write), /capped collection cannot be written in a transaction/)
      expect(yield* Transaction.run(things.find({}))).toEqual([{ ...line(1), version: 0 }])
    }
  })
)

it.live(
  "a snapshot that the server never gives is Unsupported at once, and is not tried again",
  onDatabase(function* () {
    const things = yield* repositoryOf(modelOf(fields, { capped }))
    yield* things.create(line(1))
    let runs = 0
    const read = Effect.provide(
      Transaction.run(Effect.suspend(() => (runs++ > 2 ? Effect.die("Tried again") : things.count()))),
      Transaction.layer({ readConcern: "snapshot" })
    )
    if ((yield* major) >= 8) expect(yield* read).toBe(1)
    else yield* unsupported(read, /"snapshot"/)
  })
)
