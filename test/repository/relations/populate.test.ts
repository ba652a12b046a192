import { describe, expect, it } from "@effect/vitest"
import { Context, Effect, Layer, Option, Schema, Stream } from "effect"
import {
  Bson,
  Hooks,
  Middleware,
  Model,
  NotFound,
  Populate,
  Repository,
  Tenancy,
  Transaction,
  Validation,
  Where
} from "effect-mongo-repo"
import { commandsOf, onDatabase, repositoryOf, withDriver } from "../../support/database.ts"
import { blog, GONE, Post, PostModel, Posts, UserModel, Users } from "./blog.ts"

describe("references", () => {
  it.live(
    "loads several fields at once, with one query for each, and changes no input",
    onDatabase(function* () {
      const { posts, ada, bob, cy, provide } = yield* blog
      const stored = yield* posts.createMany([
        { title: "a", author: ada.id, readers: [cy.id, ada.id, cy.id], comments: [{ text: "hi", by: bob.id }] },
        { title: "b", author: null },
        { title: "c", author: bob.id }
      ])
      const loading = provide(Populate.many(stored, PostModel, { author: Users, readers: Users, "comments.by": Users }))
      const loaded = yield* loading
      expect(loaded.map(({ author }) => author)).toEqual([ada, null, bob])
      expect(loaded[0]?.readers).toEqual([cy, ada, cy])
      expect(loaded[0]?.comments).toEqual([{ text: "hi", by: bob }])
      expect(loaded[0]?.loud).toBe("A")
      expect(stored).toEqual(yield* posts.find({}, { sort: { title: 1 } }))
      expect((yield* commandsOf(loading)).map(({ commandName }) => commandName)).toEqual(["find", "find", "find"])
    })
  )

  it.live(
    "keeps the order of [c, gone, a], and shows, skips or refuses the gap",
    onDatabase(function* () {
      const { posts, users, ada, cy } = yield* blog
      const post = yield* posts.create({ title: "a", author: GONE, readers: [cy.id, GONE, ada.id] })
      const load = (dangling: "null" | "skip" | "fail") =>
        Populate.one(post, PostModel, { readers: Populate.ref(users, { dangling }) })
      expect(yield* Populate.one(post, PostModel, { author: users, readers: users })).toMatchObject({
        author: null,
        readers: [cy, null, ada]
      })
      expect((yield* load("skip")).readers).toEqual([cy, ada])
      expect(yield* Effect.flip(load("fail"))).toEqual(new NotFound({ collection: "users", id: GONE }))
    })
  )

  it.live(
    "fails on an absent reference only if it is required, and sends no query for it",
    onDatabase(function* () {
      const { users, ada, bob } = yield* blog
      const lenient = Populate.one(ada, UserModel, { boss: Populate.ref(users, { dangling: "fail" }) })
      expect(yield* lenient).not.toHaveProperty("boss")
      expect(yield* commandsOf(lenient)).toEqual([])
      const insist = Populate.one(UserModel, { boss: Populate.ref(users, { required: true }) })
      expect(yield* Effect.flip(insist(ada))).toBeInstanceOf(NotFound)
      expect((yield* insist(bob)).boss).toEqual(ada)
    })
  )

  it.live(
    "follows nested references, also to the field's own model",
    onDatabase(function* () {
      const { posts, users, ada, bob, cy } = yield* blog
      const stored = yield* posts.createMany([cy, bob, cy].map(({ id }) => ({ title: "a", author: id })))
      const loading = Populate.many(stored, PostModel, {
        author: Populate.ref(users, { populate: { boss: Populate.ref(users, { populate: { boss: users } }) } })
      })
      const chains = (yield* loading).map(({ author }) => [author?.name, author?.boss?.name, author?.boss?.boss?.id])
      expect(chains).toEqual([
        ["Cy", "Bob", ada.id],
        ["Bob", "Ada", undefined],
        ["Cy", "Bob", ada.id]
      ])
      expect(yield* commandsOf(loading)).toHaveLength(3)
    })
  )

  it.live(
    "filters and selects what it loads, and can put it beside the id",
    onDatabase(function* () {
      const { posts, users, ada, bob } = yield* blog
      const post = yield* posts.create({
        title: "a",
        author: ada.id,
        readers: [ada.id, bob.id],
        comments: [{ text: "x", by: bob.id }]
      })
      const loaded = yield* Populate.one(post, PostModel, {
        author: Populate.ref(users, { as: "writer", select: Schema.Struct({ name: Schema.String }) }),
        readers: Populate.ref(users, { where: { name: Where.ne("Ada") }, select: ["name"] }),
        "comments.by": Populate.ref(users, { as: "user" })
      })
      expect([loaded.author, loaded.writer]).toEqual([ada.id, { name: "Ada" }])
      expect(loaded.readers).toEqual([null, { id: bob.id, name: "Bob" }])
      expect(loaded.comments).toEqual([{ text: "x", by: bob.id, user: bob }])
    })
  )

  it.live(
    "lets a relation take the name of a getter",
    onDatabase(function* () {
      const { posts, users, ada } = yield* blog
      const post = yield* posts.create({ title: "a", author: ada.id })
      expect((yield* Populate.one(post, PostModel, { author: Populate.ref(users, { as: "loud" }) })).loud).toEqual(ada)
    })
  )

  it.live(
    "reaches references in options, sets, nested arrays and variants, whatever the type of the id",
    onDatabase(function* () {
      const Key = Schema.Struct({ zone: Schema.String, number: Schema.BigInt })
      const SeatModel = Model.make(Schema.Struct({ id: Model.id(Key) }), { collection: "seats" })
      const Seat = Model.ref(Key, SeatModel)
      const id = Model.id(Bson.Uuid())
      const TicketModel = Model.make(
        Schema.Union([
          Schema.TaggedStruct("Free", { id }),
          Schema.TaggedStruct("Booked", {
            id,
            best: Schema.OptionFromNullOr(Seat),
            spare: Schema.ReadonlySet(Seat),
            rows: Schema.Array(Schema.Array(Seat)),
            all: Model.ref(Schema.Array(Key), SeatModel),
            extra: Schema.OptionFromOptionalKey(Schema.Struct({ seat: Seat }))
          })
        ]),
        { collection: "tickets" }
      )
      const [seats, tickets] = [yield* repositoryOf(SeatModel), yield* repositoryOf(TicketModel)]
      const [key, gone] = [
        { zone: "A", number: 1n },
        { zone: "A", number: 2n }
      ]
      const seat = yield* seats.create({ id: key })
      const stored = yield* tickets.createMany([
        { _tag: "Free" },
        {
          _tag: "Booked",
          best: Option.some(gone),
          spare: new Set([key]),
          rows: [[gone, key], []],
          all: [key],
          extra: Option.some({ seat: key })
        }
      ])
      const [free, booked] = yield* Populate.many(stored, TicketModel, {
        best: seats,
        spare: seats,
        rows: seats,
        all: seats,
        "extra.seat": seats
      })
      expect(free).toEqual(stored[0])
      expect(booked).toEqual({
        ...stored[1],
        best: Option.none(),
        spare: [seat],
        rows: [[null, seat], []],
        all: [seat],
        extra: Option.some({ seat })
      })
      const [holder] = yield* Populate.many([seat], SeatModel, {
        tickets: Populate.reverse(tickets, "all", { limit: 1 })
      })
      expect(holder?.tickets).toEqual([stored[1]])
    })
  )

  it.live(
    "pairs by the program's id where the reference is stored in another form",
    onDatabase(function* () {
      const { users, ada } = yield* blog
      const NoteModel = Model.make(
        Schema.Struct({ id: Model.id(Schema.Int), by: Model.ref(Schema.String, UserModel) }),
        { collection: "notes" }
      )
      const notes = yield* repositoryOf(NoteModel)
      const stored = yield* notes.createMany([
        { id: 1, by: ada.id },
        { id: 2, by: "no ObjectId" }
      ])
      expect((yield* Populate.many(stored, NoteModel, { by: users })).map(({ by }) => by)).toEqual([ada, null])
      expect((yield* Populate.one(ada, UserModel, { notes: Populate.reverse(notes, "by") })).notes).toEqual([stored[0]])
    })
  )

  it.live(
    "asks for many ids in chunks, and for each id once",
    onDatabase(function* () {
      const { users, ada, bob } = yield* blog
      const ids = Array.from({ length: 12_000 }, (_, at) => at.toString(16).padStart(24, "0"))
      const post = new Post({ title: "a", author: null, readers: [ada.id, ...ids, ...ids, bob.id] })
      const loading = Populate.one(post, PostModel, { readers: Populate.ref(users, { dangling: "skip" }) })
      expect((yield* loading).readers).toEqual([ada, bob])
      expect((yield* commandsOf(loading)).map(({ command }) => command.filter._id.$in.length)).toEqual([10_000, 2002])
    })
  )

  it.live(
    "loads a stream batch by batch, and no further than it is consumed",
    onDatabase(function* () {
      const { posts, users, ada } = yield* blog
      yield* posts.createMany(Array.from({ length: 30 }, () => ({ title: "a", author: ada.id })))
      const taking = posts
        .stream({}, { batchSize: 5 })
        .pipe(Populate.stream(PostModel, { author: users }), Stream.take(7), Stream.runCollect)
      expect((yield* taking).map(({ author }) => author)).toEqual(Array(7).fill(ada))
      expect((yield* commandsOf(taking)).filter(({ command }) => command.find === "users")).toHaveLength(2)
    })
  )
})

describe("the target's repository", () => {
  it.live(
    "hides deleted documents unless asked",
    onDatabase(function* () {
      const { posts, users, ada } = yield* blog
      const post = yield* posts.create({ title: "a", author: ada.id })
      yield* users.delete(ada.id)
      expect((yield* Populate.one(post, PostModel, { author: users })).author).toBeNull()
      expect((yield* Populate.one(post, PostModel, { author: users.withDeleted() })).author?.name).toBe("Ada")
    })
  )

  it.live(
    "runs its middleware and hooks, and joins the transaction",
    onDatabase(function* () {
      const { posts } = yield* blog
      const seen: Array<unknown> = []
      const users = yield* repositoryOf(
        UserModel,
        Layer.mergeAll(
          Middleware.layer((operation, next) => {
            if (operation.kind === "read") seen.push(operation.name, operation.filter)
            return next(operation)
          }),
          Hooks.layer(UserModel, { afterFind: ({ name }) => Effect.sync(() => seen.push(name)) })
        )
      )
      const { author } = yield* Transaction.run(
        Effect.gen(function* () {
          const { id } = yield* users.create({ name: "Dee" })
          return yield* Populate.one(yield* posts.create({ title: "a", author: id }), PostModel, {
            author: Populate.ref(users, {
              required: true,
              select: [],
              populate: { posts: Populate.reverse(posts, "author", { limit: 1 }) }
            })
          })
        })
      )
      expect(author.posts).toHaveLength(1)
      expect(seen).toEqual(["find", { id: Where.in([author.id]) }, "Dee"])
    })
  )

  it.live(
    "keeps another tenant's documents out, in both directions",
    onDatabase(function* () {
      class Tenant extends Context.Service<Tenant, string>()("test/Tenant") {}
      class ByTenant extends Middleware.Service<ByTenant, { requires: Tenant }>()("test/ByTenant") {}
      const Ref = Model.ref(Schema.Int, "tasks")
      const TaskModel = Model.make(
        Schema.Struct({
          id: Model.id(Schema.Int),
          org: Model.tenant(Schema.String),
          parent: Ref,
          links: Schema.Array(Ref)
        }),
        { collection: "tasks" }
      )
      class Tasks extends Repository.Service<Tasks>()("test/Tasks", TaskModel, { middleware: [ByTenant] }) {}
      yield* withDriver("tasks", (tasks) =>
        tasks.insertMany([
          { _id: 1, org: "b", parent: 2, links: [2] },
          { _id: 2, org: "a", parent: 1, links: [] },
          { _id: 3, org: "a", parent: 2, links: [2] }
        ])
      )
      const loaded = yield* Populate.one({ id: 2, parent: 1 }, TaskModel, {
        parent: Tasks,
        all: Populate.reverse(Tasks, "parent"),
        first: Populate.reverse(Tasks, "parent", { sort: { id: 1 }, limit: 1 }),
        linking: Populate.reverse(Tasks, "links", { sort: { id: 1 }, limit: 1 })
      }).pipe(
        Effect.provideService(Tenant, "a"),
        Effect.provide(Layer.provide(Tasks.layer, Layer.succeed(ByTenant, Tenancy.byField(Tenant))))
      )
      expect(loaded).toMatchObject({ parent: null, all: [{ id: 3 }], first: [{ id: 3 }], linking: [{ id: 3 }] })
    })
  )
})

describe("bad relations", () => {
  const anyhow = Populate as any
  const cases: ReadonlyArray<readonly [string, unknown, string]> = [
    ["an unknown path", { autor: Users }, "populate.autor: Unknown path"],
    ["a field that is no reference", { title: Users }, "populate.title: The field is not a reference"],
    ["another repository than the declared one", { author: Posts }, 'refers to "users", not to "posts"'],
    ["a position", { "comments.0.by": Users }, "whole arrays"],
    ["a model in place of a repository", { author: UserModel }, "Expected a repository"],
    ["no target", { author: undefined }, "Expected a repository"],
    ["a list of paths", ["author"], "Expected relations"],
    ["an unknown option", { author: anyhow.ref(Users, { limit: 1 }) }, "populate.author.limit: Unknown option"],
    ["an unknown way with gaps", { author: anyhow.ref(Users, { dangling: "drop" }) }, "populate.author.dangling"],
    [
      "a name that a field has",
      { author: anyhow.ref(Users, { as: "title" }) },
      "populate.author.as: The model has a field"
    ],
    [
      "one name twice",
      { author: anyhow.ref(Users, { as: "x" }), readers: anyhow.ref(Users, { as: "x" }) },
      "same name"
    ],
    [
      "an undefined in a filter",
      { author: anyhow.ref(Users, { where: { name: undefined } }) },
      "populate.author.where.name"
    ],
    ["a nested fault", { author: anyhow.ref(Users, { populate: { name: Users } }) }, "populate.author.populate.name"],
    [
      "a reverse relation that points elsewhere",
      { more: anyhow.reverse(Posts, "author") },
      'populate.more.by: The field refers to "users"'
    ],
    [
      "a fractional limit",
      { author: anyhow.ref(Users, { populate: { all: anyhow.reverse(Posts, "author", { limit: 1.5 }) } }) },
      "all.limit"
    ]
  ]
  it.live.each(cases)("refuses %s before anything is sent", ([, relations, message]) =>
    onDatabase(function* () {
      const { ada, provide } = yield* blog
      const failing = provide(
        Effect.flip(anyhow.one({ author: ada.id }, PostModel, relations) as Effect.Effect<unknown, Error>)
      )
      const error = yield* failing
      expect(error).toBeInstanceOf(Validation)
      expect(error.message).toContain(message)
      expect(yield* commandsOf(failing)).toEqual([])
    })()
  )

  it.live(
    "refuses a reference that is loaded already",
    onDatabase(function* () {
      const { users, bob } = yield* blog
      const load = Populate.one(UserModel, { boss: users })
      expect((yield* Effect.flip(Effect.flatMap(load(bob), load))).message).toContain(
        "populate.boss: A value holds something other"
      )
    })
  )

  it.live(
    "refuses what is not a value, and a row without the id that a reverse relation needs",
    onDatabase(function* () {
      const { users, posts } = yield* blog
      expect((yield* Effect.flip(Populate.many([null as never], PostModel, { author: users }))).message).toContain(
        "[0]: Expected a value"
      )
      const rootless = Populate.one({ name: "Ada" }, UserModel, { posts: Populate.reverse(posts, "author") })
      expect((yield* Effect.flip(rootless)).message).toContain('A value has no "id"')
    })
  )
})
