import { describe, expect, it } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { Model, Populate, Spec } from "effect-mongo-repo"
import { commandsOf, onDatabase, repositoryOf } from "../../support/database.ts"

const id = Model.id(Schema.Int)
const ImageModel = Model.make(Schema.Struct({ id, width: Schema.Int }), { collection: "images" })
const VideoModel = Model.make(Schema.Struct({ id, seconds: Schema.Int }), { collection: "videos" })
const [image, video] = [Model.ref(Schema.Int, ImageModel), Model.ref(Schema.Int, VideoModel)]
const PostModel = Model.make(
  Schema.Union([
    Schema.TaggedStruct("Photo", { id, media: image }),
    Schema.TaggedStruct("Clip", { id, media: video }),
    Schema.TaggedStruct("Album", { id, media: Schema.Array(image) }),
    Schema.TaggedStruct("Text", { id })
  ]),
  { collection: "posts" }
)
const Block = Schema.Union([
  Schema.Struct({ kind: Schema.Literal("image"), media: image }),
  Schema.Struct({ kind: Schema.Literal("video"), media: video })
])
const Untagged = Schema.Union([
  Schema.Struct({ a: Schema.Int, media: image }),
  Schema.Struct({ b: Schema.Int, media: video })
])
const PageModel = Model.make(Schema.Struct({ id, blocks: Schema.Array(Block), loose: Schema.optionalKey(Untagged) }), {
  collection: "pages"
})

// The two targets share an id, so only the variant tells which is meant.
const [picture, film] = [
  { id: 1, width: 640 },
  { id: 1, seconds: 30 }
]
const setUp = Effect.gen(function* () {
  const [images, videos, posts] = [
    yield* repositoryOf(ImageModel),
    yield* repositoryOf(VideoModel),
    yield* repositoryOf(PostModel)
  ]
  yield* images.create(picture)
  yield* videos.create(film)
  const values = yield* posts.createMany([
    { _tag: "Photo", id: 1, media: 1 },
    { _tag: "Clip", id: 2, media: 1 },
    { _tag: "Album", id: 3, media: [9, 1] },
    { _tag: "Text", id: 4 }
  ])
  return { images, videos, posts, values }
})

describe("a field that refers to different models", () => {
  it.live(
    "loads each variant from its own target, with one query for each",
    onDatabase(function* () {
      const { images, videos, values } = yield* setUp
      const loading = Populate.many(values, PostModel, { media: [images, videos] })
      const loaded = yield* loading
      expect(loaded.map(({ media }) => media)).toEqual([picture, film, [null, picture], undefined])
      expect(loaded[3]).toStrictEqual(values[3])
      expect((yield* commandsOf(loading)).map(({ command }) => command.find).sort()).toEqual(["images", "videos"])
      expect(yield* commandsOf(Populate.one(values[0], PostModel, { media: [images, videos] }))).toHaveLength(1)
    })
  )

  it.live(
    "takes options for each target, and selected rows",
    onDatabase(function* () {
      const { images, videos, posts } = yield* setUp
      const media = [
        Populate.ref(images, { as: "file", dangling: "skip" }),
        Populate.ref(videos, { as: "file", required: true })
      ]
      const rows = yield* posts.find(Spec.make(PostModel, { sort: { id: 1 }, populate: { media } }), {
        select: ["media"]
      })
      expect(rows.map(({ file }) => file)).toEqual([picture, film, [picture], undefined])
    })
  )

  it.live(
    "tells the elements of an array apart",
    onDatabase(function* () {
      const { images, videos } = yield* setUp
      const pages = yield* repositoryOf(PageModel)
      yield* pages.create({
        id: 1,
        blocks: [
          { kind: "video", media: 1 },
          { kind: "image", media: 1 }
        ]
      })
      const spec = Spec.make(PageModel, { populate: { "blocks.media": [images, videos] } })
      for (const options of [{}, { select: ["blocks.media"] }])
        expect((yield* pages.findOne(spec, options)).blocks.map(({ media }) => media)).toEqual([film, picture])
    })
  )

  it.live(
    "refuses a list that does not fit, and a value whose variant is unknown",
    onDatabase(function* () {
      const { images, videos, posts, values } = yield* setUp
      const load = (media) => Populate.many(values, PostModel, { media })
      for (const [loading, message] of [
        [load(images), "List a repository for each"],
        [load([images]), "List a repository for each"],
        [load([]), "Expected a list"],
        [load([images, VideoModel]), "Expected a list"],
        [load([images, videos, images]), "two targets"],
        [load([images, videos, posts]), 'not to "posts"'],
        [load([images, Populate.ref(videos, { as: "file" })]), 'the same "as"'],
        [Populate.many([], PageModel, { "loose.media": [images, videos] }), "a tag"],
        [Populate.one({ id: 1, media: 1 }, PostModel, { media: [images, videos] }), 'no "_tag"']
      ])
        expect(yield* Effect.flip(loading)).toMatchObject({
          _tag: "Validation",
          message: expect.stringContaining(message)
        })
    })
  )
})
