import { Effect, Layer, Schema } from "effect"
import { Bson, Model, Repository } from "effect-mongo-repo"

export class User extends Schema.Class<User>("User")({
  id: Model.id(Bson.ObjectId),
  name: Schema.String.pipe(Bson.storedAs("n")),
  boss: Schema.optionalKey(Model.ref(Bson.ObjectId, "users")),
  ...Model.softDelete
}) {}
export const UserModel = Model.make(User, { collection: "users" })
export class Users extends Repository.Service<Users>()("test/Users", UserModel) {}

const UserRef = Model.ref(Bson.ObjectId, UserModel)
const none = Effect.succeed([])

export class Post extends Schema.Class<Post>("Post")({
  id: Model.id(Bson.ObjectId),
  title: Schema.String,
  score: Schema.Int.pipe(Schema.withConstructorDefault(Effect.succeed(0)), Bson.storedAs("s")),
  author: Schema.NullOr(UserRef).pipe(Bson.storedAs("author_id")),
  readers: Schema.Array(UserRef).pipe(Schema.withConstructorDefault(none)),
  comments: Schema.Array(Schema.Struct({ text: Schema.String, by: UserRef.pipe(Bson.storedAs("b")) })).pipe(
    Schema.withConstructorDefault(none)
  ),
  ...Model.softDelete
}) {
  get loud(): string {
    return this.title.toUpperCase()
  }
}
export const PostModel = Model.make(Post, { collection: "posts" })
export class Posts extends Repository.Service<Posts>()("test/Posts", PostModel) {}

export const IndexedPostModel = Model.make(Post, { collection: "posts", indexes: [{ keys: { author: 1, score: -1 } }] })

/** An id that no document has. */
export const GONE = "ffffffffffffffffffffffff"

/** Both repositories, with three users; `provide` gives their services to an effect. */
export const blog = Effect.gen(function* () {
  const context = yield* Layer.build(Layer.mergeAll(Users.layer, Posts.layer))
  const provide = Effect.provideContext(context)
  const [users, posts] = yield* provide(Effect.all([Users, Posts]))
  const ada = yield* users.create({ name: "Ada" })
  const bob = yield* users.create({ name: "Bob", boss: ada.id })
  const cy = yield* users.create({ name: "Cy", boss: bob.id })
  return { users, posts, ada, bob, cy, provide }
})
