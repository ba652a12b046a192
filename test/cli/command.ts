import { spawn } from "node:child_process"
import { once } from "node:events"
import { resolve } from "node:path"
import { text } from "node:stream/consumers"
import { Effect } from "effect"

/** Runs the command as a process of its own, with no `MONGODB_URI` but the one in `env`. */
export const mongoRepo = (cwd: string, args: ReadonlyArray<string>, env: Record<string, string> = {}) =>
  Effect.promise(async () => {
    const child = spawn(process.execPath, [resolve("src/cli/bin.ts"), ...args], {
      cwd,
      env: { ...process.env, MONGODB_URI: undefined, FORCE_COLOR: undefined, ...env },
      timeout: 100_000
    })
    const [stdout, stderr, [code]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, "close")])
    return { stdout, stderr, code }
  })

export const models = `
import { Schema } from "effect"
import { Bson, Model, Repository, Where } from "effect-mongo-repo"

enum Role { Admin = "admin", Guest = "guest" }

class User extends Schema.Class<User>("User")({
  id: Model.id(Schema.String),
  email: Model.immutable(Schema.String),
  name: Schema.NonEmptyString.pipe(Bson.storedAs("full name")),
  role: Schema.optionalKey(Schema.Enum(Role))
}) {}

const UserModel = Model.make(User, {
  collection: "users",
  indexes: [{ keys: { email: 1 }, unique: true }],
  upgrades: [({ title, ...user }) => ({ "full name": title, ...user })]
})

export class Users extends Repository.Service<Users>()("Users", UserModel) {}

class Comment extends Schema.Class<Comment>("Comment")({
  text: Schema.String,
  replies: Schema.Array(Schema.suspend((): Schema.Codec<Comment> => Comment))
}) {}

export default Model.make(
  Schema.Struct({
    id: Model.id(Bson.ObjectId),
    author: Model.ref(Schema.String, UserModel),
    readers: Schema.Array(Model.ref(Schema.String, UserModel)),
    votes: Schema.Record(Schema.String, Schema.Int.check(Schema.isGreaterThan(0))),
    body: Schema.Union([Schema.TaggedStruct("Text", { text: Schema.String }), Schema.TaggedStruct("Link", { url: Schema.String })]),
    comment: Schema.NullOr(Comment),
    ...Model.timestamps
  }),
  { collection: "posts", indexes: [{ keys: { author: 1, createdAt: -1 }, where: { author: Where.gt("a") } }] }
)
`
