import { describe, expect, it } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { Populate, Where } from "effect-mongo-repo"
import { commandsOf, onDatabase, repositoryOf, withDriver } from "../../support/database.ts"
import { blog, IndexedPostModel, PostModel, UserModel } from "./blog.ts"

const scores = (rows: ReadonlyArray<{ readonly posts: ReadonlyArray<{ readonly score: number }> }>) =>
  rows.map(({ posts }) => posts.map(({ score }) => score))

describe.each([
  ["without an index", PostModel],
  ["with an index", IndexedPostModel]
])("the reverse direction, %s", (_, model) => {
  /** Ada has the scores 0 to 9, Bob 0 to 2, and Cy no post. */
  const writers = Effect.gen(function* () {
    const { ada, bob, cy } = yield* blog
    const posts = yield* repositoryOf(model)
    const by = (author: string, all: ReadonlyArray<number>) =>
      all.map((score) => ({ title: `t${score}`, author, score }))
    yield* posts.createMany([...by(ada.id, [3, 9, 0, 5, 1]), ...by(bob.id, [1, 2, 0]), ...by(ada.id, [8, 2, 7, 4, 6])])
    return { posts, parents: [ada, bob, cy] }
  })

  it.live(
    "gives two children each to parents who have 10 and 3, and the server sends only those",
    onDatabase(function* () {
      const { posts, parents } = yield* writers
      const loading = Populate.many(parents, UserModel, {
        posts: Populate.reverse(posts, "author", { sort: { score: -1 }, limit: 2 })
      })
      expect(scores(yield* loading)).toEqual([[9, 8], [2, 1], []])
      const sent = yield* commandsOf(loading)
      expect(sent).toHaveLength(1)
      expect(yield* withDriver("posts", (all) => all.aggregate(sent[0]?.command.pipeline).toArray())).toHaveLength(4)
    })
  )

  it.live(
    "counts only live children that pass the filter towards the limit",
    onDatabase(function* () {
      const { posts, parents } = yield* writers
      yield* posts.deleteMany({ score: 9 })
      const relation = Populate.reverse(posts, "author", {
        where: { title: Where.notIn(["t7", "t2"]) },
        sort: { score: -1 },
        limit: 2,
        select: Schema.Struct({ score: Schema.Int })
      })
      const loaded = yield* Populate.many(parents, UserModel, { posts: relation })
      expect(loaded.map(({ posts }) => posts)).toEqual([[{ score: 8 }, { score: 6 }], [{ score: 1 }, { score: 0 }], []])
    })
  )

  it.live(
    "gives all children without a limit, some without a sort, and none for a limit of 0",
    onDatabase(function* () {
      const { posts, parents } = yield* writers
      const load = (options: { limit?: number; sort?: { score: 1 } }) =>
        Effect.map(Populate.many(parents, UserModel, { posts: Populate.reverse(posts, "author", options) }), scores)
      expect(yield* load({ sort: { score: 1 } })).toEqual([[0, 1, 2, 3, 4, 5, 6, 7, 8, 9], [0, 1, 2], []])
      expect((yield* load({ limit: 4 })).map(({ length }) => length)).toEqual([4, 3, 0])
      expect(yield* load({ limit: 0 })).toEqual([[], [], []])
    })
  )
})

it.live(
  "with an index, a limit keeps the server from reading the other children",
  onDatabase(function* () {
    const { ada, bob } = yield* blog
    const posts = yield* repositoryOf(IndexedPostModel)
    yield* posts.createMany(
      Array.from({ length: 600 }, (_, score) => ({ title: "a", score, author: score % 2 ? ada.id : bob.id }))
    )
    const relation = Populate.reverse(posts, "author", { sort: { score: -1 }, limit: 2 })
    const [sent] = yield* commandsOf(Populate.many([ada, bob], UserModel, { posts: relation }))
    const explained = yield* withDriver("posts", (all) =>
      all.aggregate(sent?.command.pipeline).explain("executionStats")
    )
    // mongos can give the plan under the name of the shard.
    const [{ stages }] = Object.values(explained.shards ?? [explained])
    const lookup = stages.find((stage: object) => "$lookup" in stage)
    expect(lookup).toMatchObject({ indexesUsed: ["author_id_1_s_-1"], collectionScans: 0 })
    expect(lookup.totalDocsExamined).toBeLessThanOrEqual(4)
    expect(stages[0].$cursor.executionStats.totalDocsExamined).toBe(1)
  })
)

it.live(
  "gives a child that names several parents, or one twice, to each once",
  onDatabase(function* () {
    const { posts, ada, bob, cy } = yield* blog
    const groups = [[ada, bob], [ada, ada], [bob], [cy, ada], [bob, ada]]
    yield* posts.createMany(
      groups.map((group, score) => ({
        title: "a",
        score,
        author: null,
        readers: group.map(({ id }) => id),
        comments: group.map(({ id }) => ({ text: "x", by: id }))
      }))
    )
    for (const by of ["readers", "comments.by"] as const) {
      const load = (limit?: number) =>
        Populate.many([ada, bob, cy], UserModel, {
          posts: Populate.reverse(posts, by, { sort: { score: -1 }, limit, select: ["score"] })
        })
      expect(scores(yield* load())).toEqual([[4, 3, 1, 0], [4, 2, 0], [3]])
      expect(scores(yield* load(3))).toEqual([[4, 3, 1], [4, 2, 0], [3]])
      expect(scores(yield* load(1))).toEqual([[4], [4], [3]])
    }
  })
)
