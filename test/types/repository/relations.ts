import { Context, Effect, type Option, Schema, Stream } from "effect"
import {
  Bson,
  type DatabaseError,
  Middleware,
  Model,
  type NotFound,
  Populate,
  Repository,
  Spec,
  type Validation,
  Where
} from "effect-mongo-repo"
import { failsWith, same } from "../support.ts"

const UserId = Bson.ObjectId.pipe(Schema.brand("UserId"))
const PostId = Bson.ObjectId.pipe(Schema.brand("PostId"))
type UserId = typeof UserId.Type

class Forbidden extends Schema.TaggedError<Forbidden>()("Forbidden", {}) {}
class Viewer extends Context.Service<Viewer, string>()("Viewer") {}
class Guard extends Middleware.Service<Guard, { error: Forbidden; requires: Viewer }>()("Guard") {}

class User extends Schema.Class<User>("User")({
  id: Model.id(UserId),
  name: Schema.String,
  boss: Schema.NullOr(Model.ref(UserId, "users"))
}) {}
const UserModel = Model.make(User, { collection: "users" })
class Users extends Repository.Service<Users>()("Users", UserModel, { middleware: [Guard] }) {}

const UserRef = Model.ref(UserId, UserModel)
class Post extends Schema.Class<Post>("Post")({
  id: Model.id(PostId),
  title: Schema.String,
  score: Schema.Int,
  author: UserRef,
  editor: Schema.optionalKey(UserRef),
  sponsor: Schema.OptionFromNullOr(UserRef),
  readers: Schema.Array(UserRef),
  comments: Schema.Array(Schema.Struct({ text: Schema.String, by: UserRef })),
  review: Schema.NullOr(Schema.Struct({ by: UserRef }))
}) {
  get loud(): string {
    return this.title.toUpperCase()
  }
}
const PostModel = Model.make(Post, { collection: "posts" })
class Posts extends Repository.Service<Posts>()("Posts", PostModel) {}

declare const posts: Posts["Service"]
declare const users: Users["Service"]
declare const post: Post
declare const user: User
declare const result: <A, E, R>(effect: Effect.Effect<A, E, R>) => A

// The type shows what was loaded, and leaves the rest.
const loading = Populate.one(post, PostModel, {
  author: Users,
  editor: Users,
  sponsor: Users,
  readers: Users,
  "comments.by": Users,
  "review.by": Users
})
const loaded = result(loading)
same<typeof loaded.author, User | null>()
same<typeof loaded.editor, User | null | undefined>()
same<typeof loaded.sponsor, Option.Option<User>>()
same<typeof loaded.readers, ReadonlyArray<User | null>>()
same<typeof loaded.comments, ReadonlyArray<{ readonly text: string; readonly by: User | null }>>()
same<typeof loaded.review, { readonly by: User | null } | null>()
same<typeof loaded.loud, string>()

// The target's declared middleware is in the type.
failsWith<Validation | DatabaseError | Forbidden>()(loading)
same<Effect.Services<typeof loading>, Users | Viewer>()
const direct = Populate.one(post, PostModel, { author: users })
same<Effect.Services<typeof direct>, Viewer>()

const insisting = Populate.many([post], PostModel, {
  author: Populate.ref(Users, { dangling: "fail", as: "writer", select: ["name"] }),
  editor: Populate.ref(Users, { required: true, populate: { boss: Users } }),
  readers: Populate.ref(Users, { dangling: "skip", where: { name: Where.startsWith("A") } })
})
const sure = result(insisting)[0]!
same<typeof sure.author, UserId>()
same<typeof sure.writer, { readonly id: UserId; readonly name: string }>()
same<typeof sure.editor.boss, User | null>()
same<typeof sure.readers, ReadonlyArray<User>>()
failsWith<NotFound | Validation | DatabaseError | Forbidden>()(insisting)

const writing = Populate.one(user, UserModel, {
  posts: Populate.reverse(Posts, "author", { sort: { score: -1 }, limit: 2 }),
  discussed: Populate.reverse(Posts, "comments.by", { populate: { author: Users } })
})
const writer = result(writing)
same<typeof writer.posts, Array<Post>>()
same<(typeof writer.discussed)[number]["author"], User | null>()
same<Effect.Services<typeof writing>, Posts | Users | Viewer>()

// In a pipe, and on selected rows.
const piped = result(
  Effect.flatMap(posts.find({}, { select: ["author"] }), Populate.many(PostModel, { author: Users }))
)
same<typeof piped, Array<{ readonly id: Post["id"]; readonly author: User | null }>>()
const streamed = result(posts.stream().pipe(Populate.stream(PostModel, { author: Users }), Stream.runCollect))
same<(typeof streamed)[number]["author"], User | null>()

// @ts-expect-error not a reference
Populate.one(post, PostModel, { title: Users })
// @ts-expect-error a misspelt path
Populate.one(post, PostModel, { author: Users, "comments.bye": Users })
// @ts-expect-error another model's repository
Populate.one(post, PostModel, { author: Posts })
// @ts-expect-error a nested path is one of the target
Populate.ref(Users, { populate: { author: Users } })
// @ts-expect-error so is the filter
Populate.ref(Users, { where: { title: "x" } })
// @ts-expect-error a misspelt option
Populate.ref(Users, { dangling: "skip", requierd: true })
// @ts-expect-error not a reference
Populate.reverse(Posts, "title")
// @ts-expect-error it refers to users
Populate.one(post, PostModel, { others: Populate.reverse(Posts, "author") })
// @ts-expect-error the name is taken
Populate.one(user, UserModel, { name: Populate.reverse(Posts, "author") })

// Specifications.
const popular = Spec.make(PostModel, { where: { score: Where.gt(10) }, sort: { score: -1 }, limit: 5 })
const signed = Spec.make(PostModel, { populate: { author: Users } })
const both = Spec.and(popular, signed, Spec.not(Spec.make(PostModel, { where: { title: "" } })))

const plain = posts.find(popular)
same<typeof plain, Effect.Effect<Array<Post>, Validation | DatabaseError>>()
const untyped = posts.find(JSON.parse("{}"))
same<typeof untyped, typeof plain>()
const optional = post.title ? { title: post.title } : {}
const either = posts.find(optional)
same<typeof either, typeof plain>()
const found = posts.find(both, { select: ["author"] })
same<Effect.Success<typeof found>, Array<{ readonly id: Post["id"]; readonly author: User | null }>>()
failsWith<Validation | DatabaseError | Forbidden>()(found)
same<Effect.Services<typeof found>, Users | Viewer>()
const counted = posts.count(both)
same<typeof counted, Effect.Effect<number, Validation | DatabaseError>>()
const paged = result(posts.page(Spec.or(popular, signed), { total: true }))
same<(typeof paged.items)[number]["author"], User | null>()
const flowing = result(Stream.runCollect(posts.stream(both)))
same<(typeof flowing)[number]["author"], User | null>()
const first = result(posts.findOne(both))
same<typeof first.author, User | null>()
posts.deleteMany(popular.where)
const named: Spec.Spec<typeof PostModel> = popular
posts.find(named)

// @ts-expect-error a misspelt path
Spec.make(PostModel, { where: Where.or({ score: 1 }, { titel: "x" }) })
// @ts-expect-error a misspelt part
Spec.make(PostModel, { wehre: { score: 1 } })
// @ts-expect-error not a reference
Spec.make(PostModel, { populate: { title: Users } })
// @ts-expect-error another model's repository
users.find(popular)
// @ts-expect-error two models
Spec.and(popular, Spec.make(UserModel, {}))
// @ts-expect-error a write would ignore its limit
posts.deleteMany(popular)
