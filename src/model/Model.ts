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

/** The values of a model. */
export type Value<M extends Model> = M["schema"]["Type"]

/** The type of a model's id. */
export type Id<M extends Model> = TypeOf<At<M["schema"], KeysMarked<M["schema"], "id"> & string>>

/** What `create` takes: the constructor's input, less the fields that the repository sets. */
export type Input<M extends Model> = Given<M["schema"], "input", "managed" | "deleted" | "tenant">

/** What `save` takes: a value, or a spread of one, which lacks its class's getters and methods. */
export type Data<M extends Model> = Given<M["schema"], "data">

/** The dotted paths of a model, in program names. */
export type Path<M extends Model> = PathOf<M["schema"]>

/**
 * Makes a model of a `Schema.Struct`, a `Schema.Class` or a tagged union of them.
 * Throws an `Error` that says why if the model cannot work: no id, two fields with one stored name, an index on an
 * unknown path.
 *
 * @example Model.make(Account, { collection: "accounts", indexes: [{ keys: { email: 1 }, unique: true }] })
 */
export const make = <S extends Schema.Top>(schema: S, options: Options<NoInfer<S>>): Model<S> => define(schema, options)

/**
 * Checks an input or a whole value as a write would, with no server, and gives the value that would be stored.
 * Fails with `Validation`.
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
 * @example Schema.toStandardSchemaV1(Model.input(UserModel))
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
 * Marks the id, which is stored as `_id` and never changes. An ObjectId or a UUID is generated when it is left out;
 * for any other generator, give the schema a `Schema.withConstructorDefault`.
 */
export const id = <S extends Schema.Top>(
  schema: S
): Marked<S, "id", Has<S, "generated"> extends true ? "with-default" : S["~type.constructor.default"]> => {
  const generate = schema.ast.context?.constructorDefault ? undefined : generatorFor(formOf(schema.ast))
  return markWithDefault(schema, generate && plainSync(generate), { role: "id", immutable: true })
}

const formOf = (ast: Schema.Top["ast"]): Form | undefined =>
  ownMarks(ast).form ?? (ast._tag === "String" && ast.encoding ? formOf(ast.encoding[0].to) : undefined)

/** Marks a field, or a whole subdocument, that no write changes after `create`. */
export const immutable = <S extends Schema.Top>(schema: S): Marked<S, "immutable"> => mark(schema, { immutable: true })

/** Marks a field that the REST API neither sends nor accepts. */
export const hidden = <S extends Schema.Top>(schema: S): Marked<S, "hidden"> => mark(schema, { hidden: true })

/**
 * Marks the field that says whose a document is. It never changes, is part of each unique index, and is left out of the
 * input of `create`, for `Tenancy.byField` to stamp.
 */
export const tenant = <S extends Schema.Top>(schema: S): Marked<S, "tenant"> =>
  mark(schema, { role: "tenant", immutable: true })

/**
 * Marks an id that refers to another model, for `Populate`. Name the collection where the model is not declared yet,
 * as with a reference to the field's own model.
 *
 * @example author: Model.ref(UserId, UserModel), parent: Schema.NullOr(Model.ref(PostId, "posts"))
 */
export const ref = <S extends Schema.Top>(schema: S, target: Model | string): Marked<S, "ref"> =>
  mark(schema, { ref: typeof target === "string" ? target : target.collection })

type Managed<S extends Schema.Top, Mark extends string = "managed"> = Marked<S, Mark, "with-default">

/**
 * Spread into a schema: when the document was created and last written, by Effect's `Clock`.
 * To rename one: `made: Model.timestamps.createdAt.pipe(Bson.storedAs("createdAt"))`.
 */
export const timestamps: {
  readonly createdAt: Managed<Schema.DateTimeUtc>
  readonly updatedAt: Managed<Schema.DateTimeUtc>
} = {
  createdAt: markWithDefault(Schema.DateTimeUtc, DateTime.now, { role: "createdAt", storedAs: "created_at" }),
  updatedAt: markWithDefault(Schema.DateTimeUtc, DateTime.now, { role: "updatedAt", storedAs: "updated_at" })
}

/** Spread into a schema: 0 on create and one more with each write, stored as `__v`. It lets `save` see a lost update. */
export const version: { readonly version: Managed<Schema.Int> } = {
  version: markWithDefault(Schema.Int, Effect.succeed(0), {
    role: "version",
    storedAs: "__v",
    fallback: { value: 0, onNull: false, omit: "never" }
  })
}

/** Spread into a schema: `delete` then sets `deletedAt` and hides the document, until `restore` or `purge`. */
export const softDelete: { readonly deletedAt: Managed<Schema.NullOr<Schema.DateTimeUtc>, "deleted"> } = {
  deletedAt: markWithDefault(Schema.NullOr(Schema.DateTimeUtc), Effect.succeed(null), {
    role: "deletedAt",
    storedAs: "deleted_at",
    fallback: { value: null, onNull: true, omit: "equal" }
  })
}

/** Soft delete as a boolean, under a name of your choice: `archived: Model.softDeleteFlag`. */
export const softDeleteFlag: Managed<Schema.Boolean, "deleted"> = markWithDefault(
  Schema.Boolean,
  Effect.succeed(false),
  {
    role: "deletedFlag",
    fallback: { value: false, onNull: true, omit: "never" }
  }
)
