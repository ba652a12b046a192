import { describe, expect, it } from "@effect/vitest"
import { BigDecimal, Effect, Layer, Schema } from "effect"
import { Long, ObjectId } from "mongodb"
import { vi } from "vitest"
import { onDatabase, storedIn } from "../support/database.ts"
import { idsOf, outcomeOf, store, storedTyped, typed } from "../support/things.ts"

const first = await import("effect-mongo-repo")
vi.resetModules()
const second = await import("effect-mongo-repo")

const decimal = BigDecimal.fromStringUnsafe
const hex = "6b289ce0735b82e72e2c4585"

/** The service of a model, as the given copy of the package builds it. */
const serviceOf = (copy, model) => {
  class Tested extends copy.Repository.Service<Tested>()(`test/${model.collection}`, model) {}
  return Tested
}
const repositoryBy = (copy, model, layer = Layer.empty) => {
  const service = serviceOf(copy, model)
  return Effect.provide(Effect.service(service), Layer.provide(service.layer, layer))
}
const modelBy = (copy, fields, collection = "things") =>
  copy.Model.make(Schema.Struct({ id: copy.Model.id(Schema.Int), ...fields }), { collection })

describe("two copies of the package", () => {
  it.live(
    "are loaded apart",
    onDatabase(function* () {
      expect(second.Validation).not.toBe(first.Validation)
      const things = yield* repositoryBy(second, modelBy(second, {}))
      expect(yield* things.create({ id: 1 })).toEqual({ id: 1 })
    })
  )

  for (const [mix, schemas, models, repositories] of [
    ["schemas", second, first, first],
    ["models", second, second, first],
    ["repositories", first, first, second]
  ]) {
    it.live(
      `refuse a value that a stored form cannot hold, with ${mix} from the other`,
      onDatabase(function* () {
        const model = modelBy(models, {
          price: schemas.Bson.Scaled(2),
          text: schemas.Bson.DecimalText({ point: ",", places: 2 })
        })
        const things = yield* repositoryBy(repositories, model)
        const value = yield* things.create({ id: 1, price: decimal("1.23"), text: decimal("1.23") })
        for (const bad of [{ price: decimal("1.234") }, { text: decimal("1.234") }]) {
          for (const call of [
            things.update(1, bad),
            things.create({ ...value, id: 2, ...bad }),
            things.save({ ...value, ...bad }),
            first.Model.validate(model, { ...value, ...bad })
          ]) {
            expect(yield* outcomeOf(call)).toBe("Validation")
          }
        }
        expect(yield* storedTyped).toEqual(typed([{ _id: 1, price: Long.fromInt(123), text: "1,23" }]))
      })
    )

    it.live(
      `refuse a malformed operand, with ${mix} from the other`,
      onDatabase(function* () {
        const things = yield* repositoryBy(
          repositories,
          modelBy(models, { owner: schemas.Bson.ObjectId, key: schemas.Bson.Uuid() })
        )
        yield* things.create({ id: 1, owner: hex, key: crypto.randomUUID() })
        for (const where of [{ owner: first.Where.ne("nope") }, { key: first.Where.notIn(["nope"]) }]) {
          expect(yield* outcomeOf(things.deleteMany(where))).toBe("Validation")
        }
        expect(yield* things.count({ owner: hex })).toBe(1)
      })
    )

    it.live(
      `report a stored value of the wrong form, with ${mix} from the other`,
      onDatabase(function* () {
        const things = yield* repositoryBy(repositories, modelBy(models, { owner: schemas.Bson.ObjectId }))
        yield* store([{ _id: 1, owner: 5 }])
        expect((yield* Effect.flip(things.findById(1))).reason._tag).toBe("Unreadable")
      })
    )

    it.live(
      `generate ids and keep managed fields, with ${mix} from the other`,
      onDatabase(function* () {
        const schema = Schema.Struct({
          id: models.Model.id(schemas.Bson.ObjectId),
          n: Schema.Int,
          ...schemas.Model.version,
          ...schemas.Model.timestamps,
          ...schemas.Model.softDelete
        })
        const things = yield* repositoryBy(repositories, models.Model.make(schema, { collection: "things" }))
        const { id } = yield* things.create({ n: 0 })
        expect((yield* things.update(id, { n: 1 })).version).toBe(1)
        yield* things.delete(id)
        expect(yield* things.count()).toBe(0)
        expect(yield* storedIn("things")).toMatchObject([{ _id: new ObjectId(id), deleted_at: expect.any(Date) }])
        expect(yield* outcomeOf(things.findById("nope"))).toBe("NotFound")
      })
    )
  }

  it.live(
    "take each other's conditions and changes",
    onDatabase(function* () {
      const things = yield* repositoryBy(
        first,
        modelBy(first, { n: Schema.Int, tags: Schema.Array(Schema.String), note: Schema.optionalKey(Schema.String) })
      )
      yield* things.createMany([
        { id: 1, n: 1, tags: ["a", "b"], note: "x" },
        { id: 2, n: 2, tags: [] }
      ])
      expect(
        idsOf(yield* things.find(second.Where.or({ n: first.Where.gt(5) }, { tags: second.Where.contains("a") })))
      ).toEqual([1])
      const patch = {
        n: second.Update.inc(2),
        tags: second.Update.pull(first.Where.eq("a")),
        note: second.Update.unset
      }
      expect(yield* things.update(1, patch)).toEqual({ id: 1, n: 3, tags: ["b"] })
      expect((yield* things.update(1, second.Update.raw({ $inc: { n: 1 } }))).n).toBe(4)
      expect(yield* outcomeOf(things.deleteMany(second.Where.and()))).toBe("Validation")
      expect(yield* things.deleteMany(second.Where.all)).toBe(2)
    })
  )

  it.live(
    "take each other's specifications and pipelines",
    onDatabase(function* () {
      const model = modelBy(first, { price: first.Bson.Scaled(2) })
      const things = yield* repositoryBy(first, model)
      yield* things.createMany([1, 2, 3].map((id) => ({ id, price: decimal(`${id}.5`) })))
      const dear = second.Spec.make(model, { where: { price: second.Where.gt(decimal("2")) } })
      expect(idsOf(yield* things.find(first.Spec.and(dear, second.Spec.make(model, { sort: { id: -1 } }))))).toEqual([
        3, 2
      ])
      const pipeline = second.Pipeline.from(model)
        .match(dear.where)
        .group(null, (rows) => ({ total: rows.sum("price") }))
      const [{ total }] = yield* things.aggregate(pipeline)
      expect(BigDecimal.format(total)).toBe("6")
      expect(yield* outcomeOf(things.aggregate(second.Pipeline.from(model).match({ nope: 1 })))).toBe("Validation")
    })
  )

  it.live(
    "run each other's hooks and middleware",
    onDatabase(function* () {
      const model = modelBy(first, { n: Schema.Int })
      const layers = Layer.mergeAll(
        second.Hooks.layer(model, { beforeCreate: (value) => Effect.succeed({ ...value, n: value.n * 10 }) }),
        second.Middleware.layer((operation, next) =>
          next(operation.kind === "read" ? second.Middleware.narrow(operation, { n: 10 }) : operation)
        ),
        second.Policies.transactionalWrites
      )
      const things = yield* repositoryBy(first, model, layers)
      yield* things.createMany([
        { id: 1, n: 1 },
        { id: 2, n: 2 }
      ])
      expect(yield* things.find()).toEqual([{ id: 1, n: 10 }])
    })
  )

  it.live(
    "pass on each other's errors, also from a batch",
    onDatabase(function* () {
      const model = modelBy(first, { n: Schema.Int })
      const issues = [{ path: ["n"], message: "Not this one" }]
      const refuse = (value) => (value.n < 0 ? Effect.fail(new second.Validation({ issues })) : Effect.succeed(value))
      const things = yield* repositoryBy(
        first,
        model,
        second.Hooks.layer(model, { beforeCreate: refuse, beforeUpdate: refuse })
      )
      yield* things.create({ id: 1, n: 1 })
      expect(yield* Effect.flip(things.update(1, { n: -1 }))).toMatchObject({ _tag: "Validation", issues })
      const batch = things.createMany([
        { id: 2, n: 1 },
        { id: 3, n: -1 }
      ])
      expect(yield* Effect.flip(batch)).toMatchObject({
        _tag: "Validation",
        issues: [{ path: [1, "n"] }],
        batch: { index: 1 }
      })
      expect(yield* things.bulk([{ create: { id: 4, n: -1 } }])).toMatchObject([
        { _tag: "Failed", error: { _tag: "Validation", issues } }
      ])
    })
  )

  it.live(
    "share a transaction",
    onDatabase(function* () {
      const things = yield* repositoryBy(first, modelBy(first, {}))
      yield* things.create({ id: 1 })
      yield* Effect.flip(second.Transaction.run(Effect.andThen(things.create({ id: 2 }), Effect.fail("undo"))))
      expect(yield* things.count()).toBe(1)
    })
  )

  it.live(
    "load relations from each other's repositories",
    onDatabase(function* () {
      const UserModel = modelBy(second, { name: Schema.String }, "users")
      const PostModel = modelBy(first, { author: second.Model.ref(Schema.Int, UserModel) }, "posts")
      const Users = serviceOf(second, UserModel)
      const [users, posts] = [yield* repositoryBy(second, UserModel), yield* repositoryBy(first, PostModel)]
      const user = yield* users.create({ id: 1, name: "Ada" })
      const post = yield* posts.create({ id: 7, author: 1 })
      for (const copy of [first, second]) {
        expect((yield* copy.Populate.one(post, PostModel, { author: users })).author).toEqual(user)
        expect(
          (yield* copy.Populate.one(post, PostModel, { author: second.Populate.ref(users, { required: true }) })).author
        ).toEqual(user)
        expect(
          (yield* copy.Populate.one(user, UserModel, { posts: first.Populate.reverse(posts, "author") })).posts
        ).toEqual([post])
        const joined = copy.Pipeline.from(PostModel).lookup(Users, { local: "author", foreign: "id", as: "by" })
        expect(yield* Effect.provide(posts.aggregate(joined), Users.layer)).toEqual([{ ...post, by: [user] }])
      }
    })
  )
})
