import { Effect, type Option, Record, Schema, type Stream } from "effect"
import {
  type DatabaseError,
  Model,
  type NotFound,
  Populate,
  Repository,
  Spec,
  type Validation,
  Where
} from "effect-mongo-repo"
import { failsWith, same } from "../support.ts"

declare const result: <A, E, R>(effect: Effect.Effect<A, E, R>) => A
declare const flag: boolean

const User = Schema.Struct({
  id: Model.id(Schema.Int),
  name: Schema.String,
  age: Schema.Int.pipe(Schema.withConstructorDefault(Effect.succeed(0))),
  tags: Schema.Array(Schema.String),
  boss: Schema.optionalKey(Model.ref(Schema.Int, "users")),
  ...Model.version
})
type User = typeof User.Type
const UserModel = Model.make(User, { collection: "users" })
type UserModel = typeof UserModel
declare const users: Repository.Repository<UserModel>

// Lookups

const byId = result(Effect.forEach([1, 2], users.findByIdOption))
same<typeof byId, Array<Option.Option<User>>>()
failsWith<DatabaseError>()(users.findByIdOption(1))
const byFilter = result(Effect.forEach([{ name: "Ada" }], users.findOneOption))
same<typeof byFilter, Array<Option.Option<User>>>()
const selected = result(users.findOneOption({ name: "Ada" }, { select: ["age"] }))
same<typeof selected, Option.Option<{ readonly id: number; readonly age: number }>>()
failsWith<Validation | DatabaseError>()(users.findOneOption({}))
failsWith<Validation | DatabaseError | NotFound>()(
  users.findOneOption(Spec.make(UserModel, { populate: { boss: Populate.ref(users, { required: true }) } }))
)
const lists = result(Effect.forEach([[1], [2]], users.findByIds))
same<typeof lists, Array<Array<User>>>()
// @ts-expect-error "nmae" is not a path of this model
users.findOneOption({ nmae: "Ada" })
// @ts-expect-error a misspelt option
users.findOneOption({}, { srot: { age: 1 } })
// @ts-expect-error ids of another type
users.findByIds(["1"])

// A method from `extend` wins, and its service is still a repository.

class Own extends Repository.Service<Own>()("Own", UserModel, {
  extend: (all) => ({
    findByIds: (ids: ReadonlyArray<number>) => all.count({ id: Where.in(ids) }),
    findByIdOption: (name: string) => all.exists({ name })
  })
}) {}
declare const own: Own["Service"]
const counted = result(own.findByIds([1]))
same<typeof counted, number>()
const named = result(Effect.forEach(["Ada"], own.findByIdOption))
same<typeof named, Array<boolean>>()
// @ts-expect-error the method that took an id is gone
own.findByIdOption(1)
own satisfies Repository.Repository<UserModel>
own satisfies Repository.Crud<UserModel>
export const stubbed: Own["Service"] = { ...own, findByIds: () => Effect.succeed(1) }

export const generic = <M extends Model.Model, Extra extends object>(model: M, extra: Extra) => {
  class Plain extends Repository.Service<Plain>()("Plain", model, { extend: () => extra }) {}
  class Built extends Repository.Service<Built>()("Built", model, { extend: () => Effect.succeed(extra) }) {}
  const total = (repository: Repository.Repository<M>) => repository.count()
  Plain.use((all) => Effect.all([all.find(), all.estimatedCount(), total(all)]))
  Built.use((all) => Effect.all([all.find(), all.estimatedCount(), total(all)]))
}

// Totals

const totals = {
  asked: result(users.page({}, { total: true, limit: 5 })).total,
  perhaps: result(users.page({}, { total: flag })).total,
  orUndefined: result(users.page({}, { total: flag ? true : undefined })).total,
  unasked: result(users.page({}, { limit: 5 })).total
}
same<
  typeof totals,
  { asked: number; perhaps: number | undefined; orUndefined: number | undefined; unasked: number | undefined }
>()
// @ts-expect-error a misspelt option
users.page({}, { total: true, limti: 5 })

// Filters

const filter: Where.Filter<UserModel> = {}
if (flag) filter.name = Where.endsWith("a", { ignoreCase: true })
if (flag) filter.tags = Where.contains("a", { ignoreCase: true })
// @ts-expect-error a value of the wrong type
filter.age = "old"
// @ts-expect-error an unknown path
filter.nmae = "Ada"
users.find(filter)
users.find({
  name: Where.or(...["a", "b"].map(Where.contains), ...["a"].map(Where.startsWith), ...["a"].map(Where.endsWith))
})
users.find(Record.map({ name: "A" }, Where.startsWith))
// @ts-expect-error a number has no end
users.find({ age: Where.endsWith("1") })
// @ts-expect-error a misspelt option
Where.contains("a", { ignorecase: true })

// Inputs

const NewUser = Model.input(UserModel)
same<typeof NewUser.Type, Model.Input<UserModel>>()
users.create(Schema.decodeUnknownSync(NewUser)({}))
Schema.toStandardSchemaV1(NewUser)
users.create(NewUser.make({ id: 1, name: "Ada", tags: [] }))
// @ts-expect-error the name is missing
NewUser.make({ id: 1, tags: [] })

// Changes

type Given<S> = S extends Stream.Stream<infer A, unknown> ? A : never
const usual = result(users.watch({}, { left: false, preImages: true }))
same<Given<typeof usual>, Repository.Change<UserModel>>()
const leaving = result(users.watch({ name: "Ada" }, { left: flag }))
same<Given<typeof leaving>, Repository.Change<UserModel> | Repository.Left<UserModel>>()
const quiet = result(users.watch({}, { only: ["Created"], progress: "1 minute" }))
same<Given<typeof quiet>["_tag"], "Created" | "Progress">()
// @ts-expect-error no duration
users.watch({}, { progress: true })
// @ts-expect-error a misspelt option
users.watch({}, { lfet: true })
