import { Context, Effect, Layer, Schema, Stream } from "effect"
import { Bson, Middleware, Model, Pipeline, Repository, Tenancy, Update, Where } from "effect-mongo-repo"

export class Note extends Schema.Class<Note>("Note")({
  id: Model.id(Schema.Int),
  org: Model.tenant(Schema.String),
  text: Schema.NonEmptyString.pipe(Bson.storedAs("t")),
  hits: Schema.Int.pipe(Schema.withConstructorDefault(Effect.succeed(0))),
  meta: Schema.Struct({ by: Schema.String }).pipe(Schema.withConstructorDefault(Effect.succeed({ by: "x" }))),
  ...Model.version,
  ...Model.softDelete
}) {}

export const NoteModel = Model.make(Note, { collection: "notes", indexes: [{ keys: { text: 1 }, unique: true }] })

export class Tenant extends Context.Service<Tenant, string>()("test/Tenant") {}
export class ByTenant extends Middleware.Service<ByTenant, { requires: Tenant }>()("test/ByTenant") {}
export class Notes extends Repository.Service<Notes>()("test/Notes", NoteModel, { middleware: [ByTenant] }) {}

export const tenantNotes = (tenancy = Tenancy.byField(Tenant), more = Layer.empty) =>
  Effect.provide(Effect.service(Notes), Notes.layer.pipe(Layer.provide([Layer.succeed(ByTenant, tenancy), more])))

export const as = (tenant: string) => Effect.provideService(Tenant, tenant)

/** The members of a repository that are no operation. */
export const views = ["model", "withDeleted", "onlyDeleted"]

/**
 * One call of every operation, aimed at `note`; those that create use `fresh`.
 * A test holds this table to the methods that a repository has, so a new one cannot be left out.
 */
export const everyOperation = (
  notes,
  note,
  fresh,
  where = Where.or(
    { text: note.text },
    Where.raw({ _id: note.id }),
    Where.expr(NoteModel, (row) => row.eq(row.field("text"), note.text))
  )
) => {
  const patch = { hits: Update.inc(1), meta: { by: "y" } }
  const pipeline = Pipeline.from(notes.model).match(where).project(["text"])
  const edited = { ...note, hits: 7, meta: { by: "y" } }
  return {
    findById: notes.findById(note.id),
    findByIdOption: notes.findByIdOption(note.id),
    findByIds: notes.findByIds([note.id]),
    findOneOption: notes.findOneOption(where),
    estimatedCount: notes.estimatedCount(),
    findOne: notes.findOne(where),
    find: notes.find(where),
    stream: Stream.runCollect(notes.stream(where)),
    page: notes.page(where, { total: true }),
    count: notes.count(where),
    exists: notes.exists(where),
    distinct: notes.distinct("text", where),
    aggregate: notes.aggregate(pipeline),
    aggregateStream: Stream.runCollect(notes.aggregateStream(pipeline)),
    aggregatePage: notes.aggregatePage(pipeline, { total: true }),
    watch: Effect.asVoid(Effect.scoped(notes.watch())),
    explain: Effect.asVoid(notes.explain(where)),
    create: notes.create(fresh),
    createMany: notes.createMany([fresh]),
    update: notes.update(note.id, patch),
    updateOne: notes.updateOne(where, patch),
    updateMany: notes.updateMany(where, patch),
    upsert: notes.upsert(where, { create: fresh, update: patch }),
    save: notes.save(edited),
    saveMany: notes.saveMany([edited]),
    modify: notes.modify(note.id, (each) => ({ ...each, hits: 7, meta: { by: "y" } })),
    bulk: notes.bulk([{ update: note.id, patch }, { create: fresh }, { delete: note.id }], { ordered: false }),
    delete: notes.delete(note.id),
    deleteOne: notes.deleteOne(where),
    deleteMany: notes.deleteMany(where),
    restore: notes.restore(note.id),
    purge: notes.purge(note.id),
    withCollection: notes.withCollection((collection, options) => collection.countDocuments({ none: 1 }, options))
  }
}
