import { Context, Effect, Schema } from "effect"
import { Bson, Middleware, Model, Repository } from "effect-mongo-repo"

export const UserId = Bson.ObjectId.pipe(Schema.brand("UserId"))

export class User extends Schema.Class<User>("User")({
  id: Model.id(UserId),
  name: Schema.String.pipe(Bson.storedAs("full_name")),
  secret: Schema.optionalKey(Model.hidden(Schema.String)),
  ...Model.softDelete
}) {}
export const UserModel = Model.make(User, { collection: "users" })

export class Post extends Schema.Class<Post>("Post")({
  id: Model.id(Bson.Uuid()),
  tenant: Model.tenant(Schema.String),
  author: Model.ref(UserId, UserModel),
  score: Bson.Int32,
  tags: Schema.Array(Schema.String),
  ...Model.timestamps,
  ...Model.version
}) {}
export const PostModel = Model.make(Post, { collection: "posts", indexes: [{ keys: { score: -1 } }] })

export class Cat extends Schema.TaggedClass<Cat>()("Cat", { id: Model.id(Schema.Int), lives: Schema.Int }) {}
export class Dog extends Schema.TaggedClass<Dog>()("Dog", { id: Model.id(Schema.Int) }) {}
export const PetModel = Model.make(Schema.Union([Cat, Dog]), { collection: "pets" })

export class Tenant extends Context.Service<Tenant, string>()("Tenant") {}
export class Guard extends Middleware.Service<Guard, { requires: Tenant }>()("Guard") {}

export class Users extends Repository.Service<Users>()("Users", UserModel, {
  extend: (users) => Effect.succeed({ named: (name: string) => users.findOne({ name }) })
}) {}
export class Posts extends Repository.Service<Posts>()("Posts", PostModel, { middleware: [Guard] }) {}
export class Pets extends Repository.Service<Pets>()("Pets", PetModel) {}
export class Directory extends Context.Service<Directory, Repository.Crud<typeof UserModel>>()("Directory") {}
