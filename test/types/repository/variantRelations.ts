import { type Effect, Schema } from "effect"
import {
  Bson,
  type DatabaseError,
  Model,
  type NotFound,
  Populate,
  Repository,
  type Validation
} from "effect-mongo-repo"
import { failsWith, same } from "../support.ts"

const ImageId = Bson.ObjectId.pipe(Schema.brand("ImageId"))
const VideoId = Bson.ObjectId.pipe(Schema.brand("VideoId"))
const PostId = Bson.ObjectId.pipe(Schema.brand("PostId"))
class Image extends Schema.Class<Image>("Image")({ id: Model.id(ImageId), width: Schema.Int }) {}
class Video extends Schema.Class<Video>("Video")({ id: Model.id(VideoId), seconds: Schema.Int }) {}
class Images extends Repository.Service<Images>()("Images", Model.make(Image, { collection: "images" })) {}
class Videos extends Repository.Service<Videos>()("Videos", Model.make(Video, { collection: "videos" })) {}
const [image, video, id] = [Model.ref(ImageId, "images"), Model.ref(VideoId, "videos"), Model.id(PostId)]

const Post = Schema.Union([
  Schema.TaggedStruct("Photo", { id, media: image }),
  Schema.TaggedStruct("Clip", { id, media: Schema.optionalKey(video) }),
  Schema.TaggedStruct("Album", { id, media: Schema.Array(image) }),
  Schema.TaggedStruct("Text", { id })
])
const PostModel = Model.make(Post, { collection: "posts" })
class Posts extends Repository.Service<Posts>()("Posts", PostModel) {}
declare const post: typeof Post.Type
declare const videos: Videos["Service"]

type Of<Loading, Tag> = Extract<Effect.Success<Loading>, { _tag: Tag }>

const plain = Populate.one(post, PostModel, { media: [Images, Videos] })
same<Of<typeof plain, "Photo">["media"], Image | null>()
same<Of<typeof plain, "Clip">["media"], Video | null | undefined>()
same<Of<typeof plain, "Album">["media"], ReadonlyArray<Image | null>>()
same<keyof Of<typeof plain, "Text">, "_tag" | "id">()
same<Effect.Services<typeof plain>, Images | Videos>()
failsWith<Validation | DatabaseError>()(plain)

const tuned = Populate.one(post, PostModel, {
  media: [
    Populate.ref(Images, { as: "file", required: true }),
    Populate.ref(videos, { as: "file", select: ["seconds"] })
  ]
})
same<Of<typeof tuned, "Photo">["file"], Image>()
same<Of<typeof tuned, "Photo">["media"], typeof ImageId.Type>()
same<keyof NonNullable<Of<typeof tuned, "Clip">["file"]>, "id" | "seconds">()
same<Effect.Services<typeof tuned>, Images>()
failsWith<Validation | DatabaseError | NotFound>()(tuned)

const Block = Schema.Union([
  Schema.TaggedStruct("Photo", { media: image }),
  Schema.TaggedStruct("Clip", { media: video })
])
const PageModel = Model.make(Schema.Struct({ id, blocks: Schema.Array(Block) }), { collection: "pages" })
declare const page: Model.Value<typeof PageModel>
const nested = Populate.one(page, PageModel, { "blocks.media": [Images, Videos] })
same<Extract<Effect.Success<typeof nested>["blocks"][number], { _tag: "Clip" }>["media"], Video | null>()

// @ts-expect-error "media" also refers to a model that is not in the list
Populate.one(post, PostModel, { media: [Images] })
// @ts-expect-error "media" does not refer to every model in the list
Populate.one(post, PostModel, { media: [Images, Videos, Posts] })
// @ts-expect-error Name the repository service here, not its model
Populate.one(post, PostModel, { media: [Images, Videos.model] })
// @ts-expect-error "id" is not a field marked with Model.ref
Populate.one(post, PostModel, { id: [Posts] })
