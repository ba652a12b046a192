import { Clock, DateTime, Effect, Schema } from "effect"
import { ObjectId } from "mongodb"
import { Validation } from "../Errors.ts"
import type { Form } from "./bson/forms.ts"
import { isRecordLike } from "./bson/values.ts"
import { completeInput, prepare } from "./codec/documents.ts"
import { plainSync, walkOnce } from "./codec/syncRunner.ts"
import { define, isModel, layoutFor, type Model, type Options } from "./definition.ts"
import { inputSchemaOf } from "./derive/inputSchema.ts"
import { type Marked, mark, markWithDefault, ownMarks } from "./plan/annotations.ts"
import { managedFields } from "./plan/layout.ts"
import { isRefusal } from "./refusal.ts"
import type { At, Given, Has, KeysMarked, PathOf, TypeOf } from "./types.ts"

export type { Model, Options, Upgrade } from "./definition.ts"
export type { Index } from "./indexTypes.ts"
export type { Marked } from "./plan/annotations.ts"

/**
 * The type of a model's documents, as reads give them.
 *
 * @example
 * type OrderValue = Model.Value<typeof OrderModel>
 */
export type Value<M extends Model> = M["schema"]["Type"]

/** The type of a model's id. */
export type Id<M extends Model> = TypeOf<At<M["schema"], KeysMarked<M["schema"], "id"> & string>>

/**
 * The type that `create` takes. Fields with a default are optional, and those that the repository sets are left out.
 */
export type Input<M extends Model> = Given<M["schema"], "input", "managed" | "deleted" | "tenant">

/** The type that `save` takes: a value of the model, or a plain copy such as `{ ...user, name }`. */
export type Data<M extends Model> = Given<M["schema"], "data">

/** The dotted paths of a model, like `"address.city"`, by the names in its schema. */
export type Path<M extends Model> = PathOf<M["schema"]>

/**
 * Makes a model from a schema and the name of its collection, like `mongoose.model`. The schema is a `Schema.Struct`, a
 * `Schema.Class` or a tagged union of them. Pass the model to `Repository.Service`.
 *
 * Throws an `Error` that says why if the model cannot work: it has no id, two fields share a stored name, or an index
 * names an unknown path.
 *
 * @example
 * const Account = Schema.Struct({ id: Model.id(Bson.ObjectId), email: Schema.String, ...Model.timestamps })
 * const AccountModel = Model.make(Account, {
 *   collection: "accounts",
 *   indexes: [{ keys: { email: 1 }, unique: true }]
 * })
 */
export const make = <S extends Schema.Top>(schema: S, options: Options<NoInfer<S>>): Model<S> => define(schema, options)

/**
 * Checks an input or a whole value as a write would, like Mongoose's `validate`, and gives the value that would be
 * stored. It needs no server, and so does not check unique indexes. Fails with `Validation`.
 */
export const validate = <M extends Model>(
  model: M,
  input: unknown
): Effect.Effect<Value<M>, Validation, M["schema"]["DecodingServices"] | M["schema"]["EncodingServices"]> =>
  Effect.flatMap(Clock.currentTimeMillis, (now) => {
    const layout = layoutFor(model)
    // A whole value brings its own version and timestamps.
    const whole = isRecordLike(input) && managedFields(layout).some(({ name }) => input[name] !== undefined)
    const unmanaged = { ...layout, version: undefined, createdAt: undefined, updatedAt: undefined, deleted: undefined }
    return Effect.flatMap(
      walkOnce((run) => prepare(layout, completeInput(whole ? unmanaged : layout, input, now, run), run)),
      (result) =>
        isRefusal(result) ? Effect.fail(new Validation({ issues: result.issues })) : Effect.succeed(result.value)
    )
  })

/**
 * The schema of what `create` takes, for forms, RPC and Standard Schema. Fields with a default are optional, and those
 * that the repository sets or computes are left out. The model's checks hold.
 *
 * @example
 * const NewUser = Model.input(UserModel)
 * const signUp = (body: unknown) => Effect.flatMap(Schema.decodeUnknownEffect(NewUser)(body), users.create)
 */
export const input = <M extends Model>(
  model: M
): Schema.Codec<Input<M>, unknown, M["schema"]["DecodingServices"], M["schema"]["EncodingServices"]> & {
  readonly "~type.make.in": Input<M>
  readonly "~type.make": Input<M>
} => {
  if (!isModel(model)) throw new Error("Model.input needs a model. Give its schema to Model.make first")
  // The schema is derived from an untyped AST. This cast gives it the types of the model.
  return inputSchemaOf(model.schema.ast, layoutFor(model).tenant?.name) as never
}

const generatorFor = (form: Form | undefined): (() => string) | undefined =>
  form?.kind === "objectId"
    ? () => new ObjectId().toHexString()
    : form?.kind === "uuid"
      ? () => crypto.randomUUID()
      : undefined

/**
 * Marks the id, which is stored as `_id` and never changes. An ObjectId or a UUID is generated when it is left out; for
 * any other generator, give the schema a `Schema.withConstructorDefault`.
 *
 * @example
 * Schema.Struct({ id: Model.id(Bson.ObjectId), name: Schema.String })
 */
export const id = <S extends Schema.Top>(
  schema: S
): Marked<S, "id", Has<S, "generated"> extends true ? "with-default" : S["~type.constructor.default"]> => {
  const generate = schema.ast.context?.constructorDefault ? undefined : generatorFor(formOf(schema.ast))
  return markWithDefault(schema, generate && plainSync(generate), { role: "id", immutable: true })
}

const formOf = (ast: Schema.Top["ast"]): Form | undefined =>
  ownMarks(ast).form ?? (ast._tag === "String" && ast.encoding ? formOf(ast.encoding[0].to) : undefined)

/**
 * Marks a field, or a whole subdocument, that no write can change after `create`. A write that tries is `Validation`.
 */
export const immutable = <S extends Schema.Top>(schema: S): Marked<S, "immutable"> => mark(schema, { immutable: true })

/**
 * Marks a field that the REST API neither sends nor accepts. Unlike Mongoose's `select: false`, it does not hide the
 * field from the repository's own reads.
 */
export const hidden = <S extends Schema.Top>(schema: S): Marked<S, "hidden"> => mark(schema, { hidden: true })

/**
 * Marks the field that names a document's tenant. It never changes, and is part of each unique index. `create` does not
 * take it, since `Tenancy.byField` fills it in.
 */
export const tenant = <S extends Schema.Top>(schema: S): Marked<S, "tenant"> =>
  mark(schema, { role: "tenant", immutable: true })

/**
 * Marks an id that refers to another model, like Mongoose's `ref`, so that `Populate` can load it. No write checks that
 * the document exists. For a model that is not declared yet, such as the field's own, give the name of its collection.
 *
 * @example
 * const Post = Schema.Struct({
 *   id: Model.id(Bson.ObjectId),
 *   author: Model.ref(Bson.ObjectId, UserModel),
 *   parent: Schema.NullOr(Model.ref(Bson.ObjectId, "posts"))
 * })
 */
export const ref = <S extends Schema.Top>(schema: S, target: Model | string): Marked<S, "ref"> =>
  mark(schema, { ref: typeof target === "string" ? target : target.collection })

type Managed<S extends Schema.Top, Mark extends string = "managed"> = Marked<S, Mark, "with-default">

/**
 * Spread this into a schema to add `createdAt` and `updatedAt`, which the repository sets from Effect's `Clock`. They
 * are stored as `created_at` and `updated_at`. For documents that Mongoose wrote, rename each with `Bson.storedAs`.
 *
 * @example
 * Schema.Struct({ id: Model.id(Bson.ObjectId), ...Model.timestamps })
 * Schema.Struct({ createdAt: Model.timestamps.createdAt.pipe(Bson.storedAs("createdAt")) })
 */
export const timestamps: {
  /** When the document was created. */
  readonly createdAt: Managed<Schema.DateTimeUtc>
  /** When the document was last written. */
  readonly updatedAt: Managed<Schema.DateTimeUtc>
} = {
  createdAt: markWithDefault(Schema.DateTimeUtc, DateTime.now, { role: "createdAt", storedAs: "created_at" }),
  updatedAt: markWithDefault(Schema.DateTimeUtc, DateTime.now, { role: "updatedAt", storedAs: "updated_at" })
}

/**
 * Spread this into a schema for optimistic locking. It adds `version`, stored as `__v`, which is 0 on create and rises
 * with each write. `save` then fails with `Conflict` (`StaleVersion`) if another write came first.
 *
 * @example
 * Schema.Struct({ id: Model.id(Bson.ObjectId), ...Model.version })
 */
export const version: {
  /** How many times the document has been written since it was created. */
  readonly version: Managed<Schema.Int>
} = {
  version: markWithDefault(Schema.Int, Effect.succeed(0), {
    role: "version",
    storedAs: "__v",
    fallback: { value: 0, onNull: false, omit: "never" }
  })
}

/**
 * Spread this into a schema for soft delete. `delete` then sets `deletedAt`, stored as `deleted_at`, and reads leave
 * the document out. The repository gains `restore`, `purge`, `withDeleted` and `onlyDeleted`.
 *
 * @example
 * Schema.Struct({ id: Model.id(Bson.ObjectId), ...Model.softDelete })
 */
export const softDelete: {
  /** When the document was deleted, or `null` if it is not. */
  readonly deletedAt: Managed<Schema.NullOr<Schema.DateTimeUtc>, "deleted">
} = {
  deletedAt: markWithDefault(Schema.NullOr(Schema.DateTimeUtc), Effect.succeed(null), {
    role: "deletedAt",
    storedAs: "deleted_at",
    fallback: { value: null, onNull: true, omit: "equal" }
  })
}

/**
 * Works as `Model.softDelete` does, with a boolean field under a name of your choice in place of the date.
 *
 * @example
 * Schema.Struct({ id: Model.id(Bson.ObjectId), archived: Model.softDeleteFlag })
 */
export const softDeleteFlag: Managed<Schema.Boolean, "deleted"> = markWithDefault(
  Schema.Boolean,
  Effect.succeed(false),
  {
    role: "deletedFlag",
    fallback: { value: false, onNull: true, omit: "never" }
  }
)
