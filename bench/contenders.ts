// The same work, done as each library's users would do it. Every write concern is `w: 1`, from the URI.
import { createRequire } from "node:module"
import { Effect, Layer, ManagedRuntime, Stream } from "effect"
import type { ClientSession, Collection, MongoClient, ObjectId } from "mongodb"
import mongoose from "mongoose"
import Papr from "papr"
import { Model, Mongo, Repository, Transaction, Update } from "../dist/node/index.js"
import type { Doc, Shape } from "./shapes.ts"

type Results = Promise<ReadonlyArray<unknown>>

/** Single calls, as the handler of a request makes them. */
export interface Calls {
  findById(id: Id): PromiseLike<unknown>
  findOne(where: Doc): PromiseLike<unknown>
  create(input: Doc): PromiseLike<unknown>
  /** Sets the fields, and gives the document. */
  update(id: Id, fields: Doc): PromiseLike<unknown>
  /** Sets the fields, and gives nothing. */
  set(id: Id, fields: Doc): PromiseLike<unknown>
  /** Reads the document, and writes the changes to it. `value` is what `findById` or the last `save` gave. */
  save(id: Id, value: unknown, fields: Doc): PromiseLike<unknown>
}

/** One library on one collection. `updateEach` and `transferEach` are for orders. */
export interface Client {
  readonly calls: Calls
  find(): Results
  /** Gives the last document and the number of them, and keeps no other. */
  stream(): Results
  findTogether(ids: ReadonlyArray<Id>): Results
  findEach(ids: ReadonlyArray<Id>): Results
  createEach(inputs: ReadonlyArray<Doc>): Results
  createMany(inputs: ReadonlyArray<Doc>): Results
  updateEach(ids: ReadonlyArray<Id>): Results
  /** For each id, one transaction that updates it and `other`. */
  transferEach(ids: ReadonlyArray<Id>, other: Id): Results
}

/** Both forms are made beforehand, so that each library starts from its own. */
export interface Id {
  readonly object: ObjectId
  readonly text: string
}

export interface Contender {
  readonly name: string
  on(shape: Shape, collection: string): Promise<Client>
  close(): Promise<void>
}

export const inTurn = async <A>(items: ReadonlyArray<A>, each: (item: A) => PromiseLike<unknown>): Results => {
  const results: Array<unknown> = []
  for (const item of items) results.push(await each(item))
  return results
}

interface Promised {
  find(): PromiseLike<ReadonlyArray<unknown>>
  cursor(): Promise<AsyncIterable<unknown>>
  findById(id: ObjectId): PromiseLike<unknown>
  findOne(where: Doc): PromiseLike<unknown>
  set(id: ObjectId, change: Doc): PromiseLike<unknown>
  save?(id: ObjectId, fields: Doc): PromiseLike<unknown>
  create(input: Doc): PromiseLike<unknown>
  createMany(inputs: ReadonlyArray<Doc>): PromiseLike<ReadonlyArray<unknown>>
  update(id: ObjectId, change: Doc, options: { session?: ClientSession }): PromiseLike<unknown>
  transaction(body: (session: ClientSession) => Promise<unknown>): Promise<unknown>
}

const change = { $set: { status: "paid" }, $inc: { total: 1 } }

const callsOf = (library: Promised): Calls => ({
  findById: (id) => library.findById(id.object),
  findOne: library.findOne,
  create: library.create,
  update: (id, $set) => library.update(id.object, { $set }, {}),
  set: (id, $set) => library.set(id.object, { $set }),
  save: async (id, _, $set) => {
    if (library.save) return library.save(id.object, $set)
    const found = await library.findById(id.object)
    await library.set(id.object, { $set })
    return Object.assign(found as Doc, $set)
  }
})

const clientOf = (library: Promised): Client => ({
  calls: callsOf(library),
  find: async () => library.find(),
  stream: async () => {
    let [last, count]: [unknown, number] = [undefined, 0]
    for await (last of await library.cursor()) count++
    return [last, count]
  },
  findTogether: (ids) => Promise.all(ids.map((id) => library.findById(id.object))),
  findEach: (ids) => inTurn(ids, (id) => library.findById(id.object)),
  createEach: (inputs) => inTurn(inputs, library.create),
  createMany: async (inputs) => library.createMany(inputs),
  updateEach: (ids) => inTurn(ids, (id) => library.update(id.object, change, {})),
  transferEach: (ids, other) =>
    inTurn(ids, (id) =>
      library.transaction(async (session) => [
        await library.update(id.object, change, { session }),
        await library.update(other.object, change, { session })
      ])
    )
})

const concerns = { readConcern: { level: "snapshot" }, writeConcern: { w: 1 } } as const

const transactionOn =
  (client: Pick<MongoClient, "withSession">): Promised["transaction"] =>
  (body) =>
    client.withSession((session) => session.withTransaction(body, concerns))

const require = createRequire(new URL("../package.json", import.meta.url))

/**
 * A client from a copy of the driver's code that no other contender runs, as Mongoose has. V8 tunes a function to the
 * options that it has seen, so contenders that shared one would slow each other.
 */
const connectAlone = (uri: string): Promise<MongoClient> => {
  for (const path of Object.keys(require.cache)) if (/[\\/](mongodb|bson)[\\/]/.test(path)) delete require.cache[path]
  return (require("mongodb") as { MongoClient: typeof MongoClient }).MongoClient.connect(uri)
}

const driver = async (uri: string): Promise<Contender> => {
  const client = await connectAlone(uri)
  const bare = (collection: Collection): Promised => ({
    find: () => collection.find().toArray(),
    cursor: async () => collection.find(),
    findById: (_id) => collection.findOne({ _id }),
    findOne: (where) => collection.findOne(where),
    set: (_id, update) => collection.updateOne({ _id }, update),
    // The driver writes the id into the object that it is given.
    create: (input) => collection.insertOne(input).then(() => input),
    createMany: (inputs) => collection.insertMany(inputs).then(() => inputs),
    update: (_id, update, options) =>
      collection.findOneAndUpdate({ _id }, update, { ...options, returnDocument: "after" }),
    transaction: transactionOn(client)
  })
  return {
    name: "driver",
    on: async (_, name) => clientOf(bare(client.db().collection(name))),
    close: () => client.close()
  }
}

const withMongoose = async (uri: string, lean: boolean): Promise<Contender> => {
  const connection = await mongoose.createConnection(uri).asPromise()
  const on: Contender["on"] = async (shape, name) => {
    const schema = new mongoose.Schema(shape.mongoose, { versionKey: false, autoCreate: false, autoIndex: false })
    const model = connection.model<Doc>(name, schema, name, { overwriteModels: true })
    // Mongoose has a driver of its own, whose ids and sessions it converts to and makes itself.
    return clientOf({
      find: () => model.find({}, null, { lean }),
      cursor: async () => model.find({}, null, { lean }).cursor(),
      findById: (id) => model.findById(id, null, { lean }),
      findOne: (where) => model.findOne(where, null, { lean }),
      set: (_id, update) => model.updateOne({ _id }, update, { runValidators: true }),
      ...(!lean && { save: async (id, fields) => (await model.findById(id).orFail()).set(fields).save() }),
      create: (input) => model.create(input),
      createMany: (inputs) => model.insertMany(inputs, { lean }),
      update: (id, update, options) =>
        model.findByIdAndUpdate(id, update, {
          ...(options as object),
          lean,
          returnDocument: "after",
          runValidators: true
        }),
      transaction: transactionOn(connection.getClient() as unknown as MongoClient)
    })
  }
  return { name: lean ? "mongoose lean" : "mongoose", on, close: () => connection.close() }
}

const withPapr = async (uri: string): Promise<Contender> => {
  const client = await connectAlone(uri)
  const on: Contender["on"] = async (shape, name) => {
    const papr = new Papr()
    papr.initialize(client.db())
    // Papr validates on the server. No validator is installed here, so it pays nothing for that.
    const model = papr.model(name, shape.papr as never)
    return clientOf({
      find: () => model.find({}),
      cursor: () => model.findCursor({}),
      findById: (id) => model.findById(id),
      findOne: (where) => model.findOne(where),
      set: (_id, update) => model.updateOne({ _id }, update),
      create: (input) => model.insertOne(input),
      createMany: (inputs) => model.insertMany(inputs as Array<Doc>),
      update: (_id, update, options) => model.findOneAndUpdate({ _id }, update, options),
      transaction: transactionOn(client)
    })
  }
  return { name: "papr", on, close: () => client.close() }
}

/** The benchmark picks its models at run time, so it uses the methods without their types. */
type Untyped = Record<
  "find" | "findById" | "findOne" | "create" | "createMany" | "update" | "save",
  Method<Effect.Effect<never>>
> & {
  readonly stream: Method<Stream.Stream<unknown>>
}
type Method<A> = (...args: ReadonlyArray<unknown>) => A

export const ours = async (uri: string): Promise<Contender> => {
  const transactions = Transaction.layer({ readConcern: "snapshot", writeConcern: { w: 1 } })
  const runtime = ManagedRuntime.make(Layer.provideMerge(transactions, Mongo.layer({ uri })))
  const run = runtime.runPromise
  const on: Contender["on"] = async (shape, collection) => {
    class Measured extends Repository.Service<Measured>()("Measured", Model.make(shape.schema, { collection })) {}
    const layer = Measured.layer as Layer.Layer<Measured, unknown, Mongo.Mongo>
    const repository = (await run(Effect.provide(Effect.service(Measured), layer))) as unknown as Untyped
    const findById = (id: Id) => repository.findById(id.text)
    const update = (id: Id) => repository.update(id.text, { status: "paid", total: Update.inc(1) })
    return {
      calls: {
        findById: (id) => run(findById(id)),
        findOne: (where) => run(repository.findOne(where)),
        create: (input) => run(repository.create(input)),
        update: (id, fields) => run(repository.update(id.text, fields)),
        set: (id, fields) => run(repository.update(id.text, fields, { returning: "nothing" })),
        save: (_, value, fields) => run(repository.save({ ...(value as Doc), ...fields }))
      },
      find: () => run(repository.find()),
      stream: async () => {
        let [last, count]: [unknown, number] = [undefined, 0]
        const see = (value: unknown) =>
          Effect.sync(() => {
            last = value
            count++
          })
        await run(Stream.runForEach(repository.stream(), see))
        return [last, count]
      },
      findTogether: (ids) => run(Effect.forEach(ids, findById, { concurrency: "unbounded" })),
      findEach: (ids) => run(Effect.forEach(ids, findById)),
      createEach: (inputs) => run(Effect.forEach(inputs, (input) => repository.create(input))),
      createMany: (inputs) => run(repository.createMany(inputs)),
      updateEach: (ids) => run(Effect.forEach(ids, update)),
      transferEach: (ids, other) =>
        run(Effect.forEach(ids, (id) => Transaction.run(Effect.all([update(id), update(other)]))))
    }
  }
  return { name: "this library", on, close: () => runtime.dispose() }
}

/** The driver comes first and this library second; reports rely on it. */
export const connectAll = (uri: string): Promise<ReadonlyArray<Contender>> =>
  Promise.all([driver(uri), ours(uri), withMongoose(uri, false), withMongoose(uri, true), withPapr(uri)])
