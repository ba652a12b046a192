import { expect, it } from "@effect/vitest"
import { Effect, Stream } from "effect"
import { Spec, Validation, Where } from "effect-mongo-repo"
import { commandsOf, onDatabase } from "../../support/database.ts"
import { blog, PostModel, UserModel, Users } from "./blog.ts"

const popular = Spec.make(PostModel, { where: { score: Where.gte(3) } })
const even = Spec.make(PostModel, { where: { title: "even" } })
const bestTwo = Spec.make(PostModel, { sort: { score: -1 }, limit: 2 })
const ascending = Spec.make(PostModel, { sort: { score: 1 } })
const signed = Spec.make(PostModel, { populate: { author: Users } })

const scored = Effect.tap(blog, ({ posts, ada }) =>
  posts.createMany([2, 5, 0, 3, 1, 4].map((score) => ({ title: score % 2 ? "odd" : "even", score, author: ada.id })))
)

const scores = (rows: ReadonlyArray<{ readonly score: number }>) => rows.map(({ score }) => score)

it.live(
  "one specification serves every read",
  onDatabase(function* () {
    const { posts, ada, provide } = yield* scored
    const spec = Spec.and(popular, bestTwo, signed)
    const found = yield* provide(posts.find(spec))
    expect(found).toMatchObject([
      { score: 5, author: ada },
      { score: 4, author: ada }
    ])
    expect(yield* provide(Stream.runCollect(posts.stream(spec)))).toEqual(found)
    expect(yield* provide(posts.findOne(spec))).toEqual(found[0])
    expect([yield* posts.count(spec), yield* posts.exists(spec)]).toEqual([3, true])
    expect(yield* posts.distinct("score", spec)).toEqual([3, 4, 5])
    expect((yield* posts.explain(spec)).sortsInMemory).toBe(true)
    const first = yield* provide(posts.page(spec, { total: true }))
    expect(first).toMatchObject({ items: found, total: 3 })
    expect(yield* provide(posts.page(spec, { after: first.next }))).toMatchObject({
      items: [{ score: 3, author: ada }]
    })
  })
)

it.live(
  "filters combine, and a specification without one does not widen an or",
  onDatabase(function* () {
    const { posts } = yield* scored
    const find = (spec: Spec.Spec<typeof PostModel>) => Effect.map(posts.find(Spec.and(spec, ascending)), scores)
    expect(yield* find(Spec.and(popular, even))).toEqual([4])
    expect(yield* find(Spec.or(popular, even))).toEqual([0, 2, 3, 4, 5])
    expect(yield* find(Spec.not(Spec.or(popular, even)))).toEqual([1])
    expect(yield* find(Spec.or(popular, ascending))).toEqual([3, 4, 5])
  })
)

it.live(
  "sort keys add up, the later limit wins, and a call's options come last",
  onDatabase(function* () {
    const { posts } = yield* scored
    const spec = Spec.and(Spec.make(PostModel, { sort: { title: 1 }, limit: 5 }), bestTwo)
    expect(scores(yield* posts.find(spec))).toEqual([4, 2])
    expect(scores(yield* posts.find(spec, { limit: 3, skip: 1, sort: undefined }))).toEqual([2, 0, 5])
    expect(scores(yield* posts.find(spec, { sort: { score: 1 }, select: ["score"] }))).toEqual([0, 1])
  })
)

it.live(
  "a view of the repository takes it, and a write takes only its filter",
  onDatabase(function* () {
    const { posts } = yield* scored
    expect(yield* Effect.flip(posts.deleteMany(popular as never))).toBeInstanceOf(Validation)
    expect(yield* Effect.flip(posts.deleteMany(bestTwo.where))).toBeInstanceOf(Validation)
    expect(yield* posts.deleteMany(popular.where)).toBe(3)
    expect([yield* posts.count(popular), yield* posts.onlyDeleted().count(popular)]).toEqual([0, 3])
  })
)

it.live(
  "a faulty specification is Validation, also inside another, before anything is sent",
  onDatabase(function* () {
    const { posts, provide } = yield* blog
    const faulty = [
      ...[
        { wehre: {} },
        { where: null },
        { where: { title: undefined } },
        { sort: "score" },
        { limit: -1 },
        { populate: { title: Users } },
        { populate: 1 }
      ].map((parts) => Spec.make(PostModel, parts as never)),
      Spec.make(UserModel, {}),
      Spec.and(popular, undefined as never),
      Spec.not({ score: 1 } as never)
    ] as ReadonlyArray<typeof popular>
    const sent = yield* commandsOf(
      Effect.gen(function* () {
        for (const spec of faulty.flatMap((each) => [each, Spec.or(even, each)])) {
          for (const read of [posts.find(spec), posts.page(spec), Stream.runDrain(posts.stream(spec))])
            expect(yield* provide(Effect.flip<unknown, unknown, never>(read))).toBeInstanceOf(Validation)
        }
      })
    )
    expect(sent).toEqual([])
  })
)
