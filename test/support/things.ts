/** Small models over documents that another program stored, and the routes by which a filter or a patch can go. */
import { expect } from "@effect/vitest"
import { Effect, Schema, SchemaTransformation, Stream } from "effect"
import { Hooks, Model, Pipeline, Transaction, Update } from "effect-mongo-repo"
import { BSON } from "mongodb"
import { commandsOf, repositoryOf, withDriver } from "./database.ts"

/** A model of the collection "things", with a whole number as its id unless `fields` has another. */
export const modelOf = (fields, options = {}) =>
  Model.make(Schema.Struct({ id: Model.id(Schema.Int), ...fields }), { collection: "things", ...options })

/** A user's own transformation, from the stored schema to the program's. */
export const transformed = (stored, program, decode, encode) =>
  stored.pipe(Schema.decodeTo(program, SchemaTransformation.transform({ decode, encode })))

/** Leaves the collection with exactly these documents. */
export const store = (documents, name = "things") =>
  withDriver(name, async (collection) => {
    await collection.deleteMany({})
    await collection.insertMany(documents)
  })

/** The repository of a model, whose collection holds these documents. */
export const holding = (model, documents, layer?) =>
  Effect.tap(repositoryOf(model, layer), () => store(documents, model.collection))

/** A value in canonical Extended JSON, which tells 5 from 5.0. */
export const typed = (value) => BSON.EJSON.serialize(value, { relaxed: false })

/** What "things" holds, in canonical Extended JSON. */
export const storedTyped = Effect.map(
  withDriver("things", (collection) => collection.find({}, { promoteValues: false }).sort({ _id: 1 }).toArray()),
  typed
)

export const idsOf = (rows) => rows.map((row) => row.id)

/** The result of an effect, or the tag of its error. */
export const outcomeOf = (effect) => Effect.catch(effect, (error) => Effect.succeed(error._tag))

/** A hook that changes nothing, and makes each write read the document first. */
export const idleHook = (model) => Hooks.layer(model, { beforeUpdate: (next) => Effect.succeed(next) })

/** The rows of all pages, following the cursors. It gives up after 20 pages. */
export const allPages = Effect.fnUntraced(function* (repository, where, options) {
  let page = yield* repository.page(where, options)
  const rows = [...page.items]
  for (let turned = 0; page.next !== undefined && turned < 20; turned++) {
    page = yield* repository.page(where, { ...options, after: page.next })
    rows.push(...page.items)
  }
  return rows
})

const doneOrFailed = ([outcome]) => (outcome._tag === "Failed" ? Effect.fail(outcome.error) : Effect.void)

/** Each way to patch the document whose id is 1. */
export const routesOf = Effect.fnUntraced(function* (model) {
  const things = yield* repositoryOf(model)
  const hooked = yield* repositoryOf(model, idleHook(model))
  return Object.entries({
    update: (patch) => things.update(1, patch),
    updateMany: (patch) => things.updateMany({ id: 1 }, patch),
    bulk: (patch) => Effect.flatMap(things.bulk([{ update: 1, patch }]), doneOrFailed),
    "under a hook": (patch) => hooked.update(1, patch),
    "in a transaction": (patch) => Transaction.run(things.update(1, patch))
  })
})

/** Expects the patch to turn the stored fields `before` into `after`, BSON types included, on every route. */
export const expectPatched = Effect.fnUntraced(function* (model, before, patch, after) {
  for (const [route, send] of yield* routesOf(model)) {
    yield* store([{ _id: 1, ...before }])
    yield* send(patch)
    expect(yield* storedTyped, route).toEqual(typed([{ _id: 1, ...after }]))
  }
})

/** The ids of the documents that match, in order. */
export const idsMatching = (things, where) => Effect.map(things.find(where, { sort: { id: 1 } }), idsOf)

/** The repository of a model with the one field `v`. Each stored value has its position as its id. */
export const holdingValues = (schema, stored) =>
  holding(
    modelOf({ v: schema }),
    stored.map((v, _id) => ({ _id, v }))
  )

/** Expects a condition to pick the stored values at these positions: in reads, in `deleteMany` and in `pull`. */
export const expectMatches = Effect.fnUntraced(function* (schema, stored, condition, positions) {
  const where = { v: condition }
  const sort = { id: 1 }
  const others = [...stored.keys()].filter((at) => !positions.includes(at))
  const things = yield* holdingValues(schema, stored)
  expect(idsOf(yield* things.find(where, { sort })), "find").toEqual(positions)
  expect(yield* things.count(where), "count").toBe(positions.length)
  const pipeline = Pipeline.from(things.model).match(where).sort(sort)
  expect(idsOf(yield* things.aggregate(pipeline)), "match").toEqual(positions)
  // A filter that can match nothing may be refused here; what counts is what is left.
  yield* outcomeOf(things.deleteMany(where))
  expect(idsOf(yield* things.find({}, { sort })), "deleteMany").toEqual(others)

  const model = modelOf({ list: Schema.Array(Schema.Struct({ at: Schema.Int, v: schema })) })
  const list = stored.map((v, at) => ({ at, v }))
  const left = others.map((at) => list[at])
  yield* expectPatched(model, { list }, { list: Update.pull(where) }, { list: left })
})

/** Expects each method that takes a filter to refuse the condition, and to leave the documents alone. */
export const expectRefused = Effect.fnUntraced(function* (schema, stored, condition) {
  const where = { v: condition }
  const things = yield* holdingValues(schema, stored)
  const calls = {
    find: things.find(where),
    count: things.count(where),
    stream: Stream.runCollect(things.stream(where)),
    page: things.page(where),
    match: things.aggregate(Pipeline.from(things.model).match(where)),
    deleteOne: things.deleteOne(where),
    deleteMany: things.deleteMany(where)
  }
  for (const [name, call] of Object.entries(calls)) expect(yield* outcomeOf(call), name).toBe("Validation")
  expect(yield* things.count()).toBe(stored.length)
})

/** Expects each route to refuse the patch with an issue at this path, and to leave the stored fields alone. */
export const expectUnpatched = Effect.fnUntraced(function* (model, before, patch, path, message = /./) {
  for (const [route, send] of yield* routesOf(model)) {
    yield* store([{ _id: 1, ...before }])
    const error = yield* Effect.flip(send(patch))
    expect(error._tag, route).toBe("Validation")
    expect(error.issues[0], route).toMatchObject({ path, message: expect.stringMatching(message) })
    expect(yield* storedTyped, route).toEqual(typed([{ _id: 1, ...before }]))
  }
})

/** Sends 100 patches to the document 1 at once, expects exactly one command for each, and gives the value that they leave. */
export const afterHundredWriters = Effect.fnUntraced(function* (model, before, patchOf) {
  const things = yield* holding(model, [{ _id: 1, ...before }])
  const writers = Array.from({ length: 100 }, (_, n) => things.update(1, patchOf(n)))
  const commands = yield* commandsOf(Effect.all(writers, { concurrency: "unbounded" }))
  expect(commands.map(({ commandName }) => commandName)).toEqual(writers.map(() => "findAndModify"))
  return yield* things.findById(1)
})
