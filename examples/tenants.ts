import { Console, Context, Effect, Layer, Schema } from "effect"
import { Bson, Middleware, Model, Policies, Repository, Tenancy, Transaction } from "effect-mongo-repo"
import { scratchDatabase } from "./scratchDatabase.ts"

class Tenant extends Context.Service<Tenant, string>()("notes/Tenant") {}
class ByTenant extends Middleware.Service<ByTenant, { requires: Tenant }>()("notes/ByTenant") {}

class Note extends Schema.Class<Note>("Note")({
  id: Model.id(Bson.ObjectId),
  tenant: Model.tenant(Schema.String),
  title: Schema.NonEmptyString,
  ...Model.softDelete
}) {}

const NoteModel = Model.make(Note, { collection: "notes", indexes: [{ keys: { title: 1 }, unique: true }] })

class Notes extends Repository.Service<Notes>()("notes/Notes", NoteModel, { middleware: [ByTenant] }) {}

const Event = Schema.Struct({
  id: Model.id(Bson.ObjectId),
  tenant: Schema.String,
  operation: Schema.String,
  title: Schema.String
})

class Trail extends Repository.Service<Trail>()(
  "notes/Trail",
  Model.make(Event, { collection: "trail", appendOnly: true })
) {}

const AuditLayer = Policies.auditTrail(({ operation, before, after }) => {
  const { tenant, title } = { ...before, ...after }
  return Trail.use((trail) => trail.create({ tenant: String(tenant), operation, title: String(title) }))
})

const asTenant = (
  name: string
): (<A, E, R>(effect: Effect.Effect<A, E, R>) => Effect.Effect<A, E, Exclude<R, Tenant>>) =>
  Effect.provideService(Tenant, name)

const program = Effect.gen(function* () {
  const notes = yield* Notes
  const show = Effect.fn(function* (tenant: string) {
    const [live, deleted] = yield* asTenant(tenant)(
      Effect.all([notes.distinct("title"), notes.onlyDeleted().distinct("title")])
    )
    yield* Console.log(`  ${tenant} has [${live}], and [${deleted}] in the bin`)
  })

  yield* Console.log("Two tenants use the same title")
  const plan = yield* asTenant("north")(notes.create({ title: "Plan" }))
  yield* asTenant("south")(notes.createMany([{ title: "Plan" }, { title: "Budget" }]))
  yield* Effect.forEach(["north", "south"], show)

  yield* Console.log("South cannot delete north's note; north can, and can restore it")
  yield* asTenant("south")(notes.delete(plan.id)).pipe(
    Effect.catchTag("NotFound", (error) => Console.log(`  ${error.message}`))
  )
  yield* asTenant("north")(notes.delete(plan.id))
  yield* show("north")
  yield* asTenant("north")(notes.restore(plan.id))
  yield* show("north")

  yield* Console.log("The audit trail")
  const trail = yield* Trail
  for (const { tenant, operation, title } of yield* trail.find({}, { sort: { id: 1 } }))
    yield* Console.log(`  ${tenant}: ${operation} ${title}`)
})

const AppLayer = Notes.layer.pipe(
  Layer.provide([Layer.succeed(ByTenant, Tenancy.byField(Tenant)), AuditLayer]),
  Layer.provideMerge([Trail.layer, Transaction.layer()]),
  Layer.provide(scratchDatabase("tenants"))
)

await Effect.runPromise(Effect.provide(program, AppLayer))
