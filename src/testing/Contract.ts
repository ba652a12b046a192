import assert from "node:assert/strict"
import { DateTime, Effect, Schema } from "effect"
import { Conflict, NotFound, Validation } from "../Errors.ts"
import * as Bson from "../model/Bson.ts"
import * as Model from "../model/Model.ts"
import * as Update from "../query/Update.ts"
import * as Where from "../query/Where.ts"
import type { Crud } from "../repository/types/crud.ts"

const Book = Schema.Struct({
  id: Model.id(Bson.ObjectId),
  isbn: Model.immutable(Schema.String),
  title: Schema.NonEmptyString.pipe(Bson.storedAs("name")),
  pages: Schema.Int.check(Schema.isGreaterThan(0)),
  tags: Schema.Array(Schema.String).pipe(Schema.withConstructorDefault(Effect.succeed([]))),
  note: Schema.optionalKey(Schema.String),
  shelf: Schema.optionalKey(Schema.Struct({ room: Schema.String, row: Schema.optionalKey(Schema.Int) })),
  ...Model.timestamps,
  ...Model.version
})

/** The model that the cases use. An implementation lets them filter on `isbn`, `title`, `pages`, `tags` and `note`, and sort on `title` and `pages`. */
export const model: Model.Model<typeof Book> = Model.make(Book, {
  collection: "books",
  indexes: [{ keys: { isbn: 1 }, unique: true }]
})

type Books = Crud<typeof model, unknown>

/** One behaviour that every implementation of `Repository.Crud` has. */
export interface Case {
  /** A sentence that states the behaviour, for the name of the test. */
  readonly name: string
  /** Takes an empty repository of `Contract.model`. A broken promise is a defect: an `AssertionError`. */
  readonly run: <E, R>(books: Crud<typeof model, E, R>) => Effect.Effect<void, unknown, R>
}

const behaviour = (
  name: string,
  body: (books: Books) => Generator<Effect.Effect<unknown, unknown>, void, never>
): Case => ({
  name,
  // What the implementation requires passes through the body untouched.
  run: (books) => Effect.gen(() => body(books as Books))
})

const failure = <A>(
  kind: Schema.Schema<A> & { readonly name: string },
  effect: Effect.Effect<unknown, unknown>
): Effect.Effect<A> =>
  Effect.match(effect, {
    onSuccess: () => assert.fail(`Expected ${kind.name}, but it succeeded`),
    onFailure: (error) =>
      Schema.is(kind)(error) ? error : assert.fail(`Expected ${kind.name}, but got ${String(error)}`)
  })

const faultyPaths = (effect: Effect.Effect<unknown, unknown>): Effect.Effect<ReadonlyArray<string>> =>
  Effect.map(failure(Validation, effect), ({ issues }) => [...new Set(issues.map(({ path }) => path.join(".")))].sort())

const dune = { isbn: "1", title: "Dune", pages: 412 }
const ABSENT = "0".repeat(24)

/** Five books, of 10 to 50 pages. */
const createFiveBooks = (books: Books): Effect.Effect<unknown, unknown> =>
  Effect.forEach(["c", "a.b", "axb", "e", "$ne"], (title, at) =>
    books.create({
      isbn: `${at}`,
      title,
      pages: (at + 1) * 10,
      tags: at % 2 ? ["odd"] : [],
      ...(at === 0 && { note: "first" })
    })
  )

const pageCounts = (found: ReadonlyArray<{ readonly pages: number }>): ReadonlyArray<number> =>
  found.map(({ pages }) => pages)

/**
 * The test cases that every implementation of `Repository.Crud` must pass. Make one test of each, in any test runner,
 * and give each an empty repository.
 *
 * @example
 * class Books extends Repository.Service<Books>()("test/Books", Contract.model) {}
 * for (const { run } of Contract.cases)
 *   yield* Books.use(run).pipe(Effect.provide(Layer.provide(Books.layer, TestDatabase.layer())))
 */
export const cases: ReadonlyArray<Case> = [
  behaviour(
    "create fills in id, defaults, timestamps and version, and findById gives the same value",
    function* (books) {
      const book = yield* books.create(dune)
      const { id, createdAt, updatedAt, ...rest } = book
      assert.deepEqual(rest, { ...dune, tags: [], version: 0 })
      assert.match(id, /^[0-9a-f]{24}$/)
      assert.ok(DateTime.isDateTime(createdAt) && DateTime.Equivalence(createdAt, updatedAt))
      assert.ok(Schema.toEquivalence(Book)(yield* books.findById(id), book), "findById gives another value")
    }
  ),
  behaviour("create reports every issue at once, and stores nothing", function* (books) {
    const bad = { ...dune, title: "", pages: 0, colour: "red", version: 3 }
    assert.deepEqual(yield* faultyPaths(books.create(bad)), ["colour", "pages", "title", "version"])
    assert.equal(yield* books.count(), 0)
  }),
  behaviour("a repeated unique key is a Duplicate that names the field", function* (books) {
    yield* books.create(dune)
    const { reason } = yield* failure(Conflict, books.create({ ...dune, title: "Other" }))
    assert.deepEqual(reason._tag === "Duplicate" && reason.fields, ["isbn"])
  }),
  behaviour("an absent or malformed id is NotFound", function* (books) {
    yield* books.create(dune)
    for (const id of [ABSENT, "nonsense", ""]) {
      yield* failure(NotFound, books.findById(id))
      yield* failure(NotFound, books.update(id, { pages: 1 }))
      yield* failure(NotFound, books.delete(id))
    }
    assert.equal(yield* books.count(), 1)
  }),
  behaviour("update changes only what it names, and raises the version", function* (books) {
    const { id } = yield* books.create({ ...dune, note: "worn", shelf: { room: "A", row: 1 } })
    const changed = yield* books.update(id, { pages: 500, "shelf.row": 2, note: Update.unset })
    for (const book of [changed, yield* books.findById(id)])
      assert.deepEqual(
        [book.title, book.pages, book.shelf, "note" in book, book.version],
        ["Dune", 500, { room: "A", row: 2 }, false, 1]
      )
  }),
  behaviour("update sets a subdocument or an array as a whole", function* (books) {
    const { id } = yield* books.create({ ...dune, tags: ["a", "b"], shelf: { room: "A", row: 1 } })
    const { shelf, tags } = yield* books.update(id, { shelf: { room: "B" }, tags: ["c"] })
    assert.deepEqual({ shelf, tags }, { shelf: { room: "B" }, tags: ["c"] })
  }),
  behaviour("update refuses what the model forbids, and changes nothing", function* (books) {
    const { id } = yield* books.create(dune)
    const patches = [
      { pages: 0 },
      { isbn: "2" },
      { version: 7 },
      { colour: "red" },
      { title: undefined },
      { title: Update.unset },
      { tags: Update.unset }
    ]
    for (const patch of patches)
      assert.deepEqual(yield* faultyPaths(books.update(id, patch as never)), Object.keys(patch))
    assert.equal((yield* books.findById(id)).version, 0)
  }),
  behaviour("update with another version is StaleVersion", function* (books) {
    const { id } = yield* books.create(dune)
    yield* books.update(id, { pages: 1 }, { version: 0 })
    const { reason } = yield* failure(Conflict, books.update(id, { pages: 2 }, { version: 0 }))
    assert.deepEqual({ ...reason }, { _tag: "StaleVersion", expected: 0, actual: 1 })
    assert.equal((yield* books.findById(id)).pages, 1)
  }),
  behaviour("updates of different fields at the same time all hold", function* (books) {
    const { id } = yield* books.create(dune)
    const patches = [{ pages: 1 }, { title: "New" }, { note: "n" }, { tags: ["t"] }]
    yield* Effect.forEach(patches, (patch) => books.update(id, patch as never), { concurrency: "unbounded" })
    const { pages, title, note, tags, version } = yield* books.findById(id)
    assert.deepEqual([pages, title, note, tags, version], [1, "New", "n", ["t"], 4])
  }),
  behaviour("delete removes one document, once", function* (books) {
    const { id } = yield* books.create(dune)
    yield* books.create({ ...dune, isbn: "2" })
    assert.equal(yield* books.delete(id), undefined)
    yield* failure(NotFound, books.findById(id))
    yield* failure(NotFound, books.delete(id))
    assert.equal(yield* books.count(), 1)
  }),
  behaviour("find filters, sorts, skips and limits", function* (books) {
    yield* createFiveBooks(books)
    const find = (where: Parameters<Books["find"]>[0]): Effect.Effect<unknown, unknown> =>
      Effect.map(books.find(where, { sort: { pages: 1 } }), pageCounts)
    assert.deepEqual(yield* find({ pages: Where.between(20, 40), tags: "odd" }), [20, 40])
    assert.deepEqual(yield* find({ pages: Where.in([50, 10, 99]), title: Where.ne("c") }), [50])
    assert.deepEqual(yield* find({ pages: Where.in([]) }), [])
    assert.deepEqual(yield* find({ pages: Where.gt(0), note: Where.exists() }), [10])
    assert.deepEqual(pageCounts(yield* books.find({}, { sort: { pages: -1 }, skip: 1, limit: 3 })), [40, 30, 20])
  }),
  behaviour("findOne, count and exists agree with find", function* (books) {
    yield* createFiveBooks(books)
    assert.equal((yield* books.findOne({ tags: "odd" }, { sort: { pages: -1 } })).pages, 40)
    yield* failure(NotFound, books.findOne({ title: "z" }))
    assert.deepEqual(
      [yield* books.count({ tags: "odd" }), yield* books.exists({ title: "e" }), yield* books.exists({ title: "z" })],
      [2, true, false]
    )
  }),
  behaviour("text in a filter is data", function* (books) {
    yield* createFiveBooks(books)
    assert.deepEqual(pageCounts(yield* books.find({ title: Where.startsWith("a.") })), [20])
    assert.deepEqual(pageCounts(yield* books.find({ title: "$ne" })), [50])
    assert.deepEqual(pageCounts(yield* books.find({ title: "c&pages=10" })), [])
  }),
  behaviour("a filter never widens", function* (books) {
    yield* createFiveBooks(books)
    for (const where of [{ title: undefined }, { titel: "c" }, { pages: "10" }, { title: { $ne: null } }])
      assert.deepEqual(yield* faultyPaths(books.find(where as never)), Object.keys(where))
  }),
  behaviour("pages by cursor give each document once, forward and back", function* (books) {
    yield* createFiveBooks(books)
    const options = { sort: { pages: -1 }, limit: 2 } as const
    const first = yield* books.page({}, options)
    const second = yield* books.page({}, { ...options, after: first.next })
    const last = yield* books.page({}, { ...options, after: second.next })
    const back = yield* books.page({}, { ...options, before: last.previous })
    assert.deepEqual(
      [first, second, last, back].map(({ items }) => pageCounts(items)),
      [[50, 40], [30, 20], [10], [30, 20]]
    )
    assert.deepEqual([first.previous, last.next, first.total], [undefined, undefined, undefined])
    assert.deepEqual(yield* faultyPaths(books.page({}, { sort: { title: 1 }, after: first.next })), ["after"])
  }),
  behaviour("a page by offset can have the total", function* (books) {
    yield* createFiveBooks(books)
    const { items, total } = yield* books.page(
      { pages: Where.gt(10) },
      { sort: { pages: 1 }, offset: 1, limit: 2, total: true }
    )
    assert.deepEqual([pageCounts(items), total], [[30, 40], 4])
  })
]
