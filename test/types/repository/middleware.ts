import { Context, Effect, Layer, Schema } from "effect"
import {
  Bson,
  type DatabaseError,
  Hooks,
  Middleware,
  Model,
  type Mongo,
  type NotFound,
  Policies,
  Repository,
  Tenancy,
  type Transaction,
  Validation
} from "effect-mongo-repo"
import { failsWith, same } from "../support.ts"

class Note extends Schema.Class<Note>("Note")({
  id: Model.id(Bson.ObjectId),
  org: Model.tenant(Schema.String),
  text: Schema.String,
  ...Model.softDelete
}) {
  get length() {
    return this.text.length
  }
}
const NoteModel = Model.make(Note, { collection: "notes" })

class Tenant extends Context.Service<Tenant, string>()("Tenant") {}
class User extends Context.Service<User, { readonly admin: boolean }>()("User") {}
class Mailer extends Context.Service<Mailer, { readonly send: Effect.Effect<void> }>()("Mailer") {}
class Forbidden extends Schema.TaggedError<Forbidden>()("Forbidden", {}) {}

class ByTenant extends Middleware.Service<ByTenant, { requires: Tenant }>()("ByTenant") {}
class AdminsWrite extends Middleware.Service<AdminsWrite, { error: Forbidden; requires: User }>()("AdminsWrite") {}
class Notes extends Repository.Service<Notes>()("Notes", NoteModel, { middleware: [ByTenant, AdminsWrite] }) {}

declare const notes: Notes["Service"]

// Declared middleware is in the type of each method, and of the layer.
const found = notes.findById("x")
failsWith<NotFound | DatabaseError | Forbidden>()(found)
same<Effect.Services<typeof found>, Tenant | User>()
failsWith<NotFound | DatabaseError | Forbidden>()(notes.withDeleted().purge("x"))
same<Layer.Services<typeof Notes.layer>, Mongo.Mongo | ByTenant | AdminsWrite>()
// @ts-expect-error the current user is left out
Effect.runPromise(Effect.provideService(found, Tenant, "a"))
notes.create({ text: "x" })
// @ts-expect-error the tenant is stamped, not given
notes.create({ text: "x", org: "b" })
// @ts-expect-error nor patched
notes.update("x", { org: "b" })

Layer.succeed(ByTenant, Tenancy.byField(Tenant))
Layer.succeed(ByTenant, Tenancy.byDatabase(Tenant))
Layer.succeed(AdminsWrite, (operation, next) =>
  Effect.gen(function* () {
    if (operation.kind === "write" && !(yield* User).admin) return yield* new Forbidden()
    return yield* next(operation)
  })
)
// @ts-expect-error it needs a service that it does not declare
Layer.succeed(ByTenant, (operation, next) => Effect.andThen(User, next(operation)))

// Middleware from a layer takes its services there, and adds no error.
const plain = Middleware.layer((operation, next) => next(operation))
same<typeof plain, Layer.Layer<never>>()
const mailing = Middleware.layer(
  (operation, next) =>
    Effect.tap(
      next(operation),
      Mailer.use(({ send }) => send)
    ),
  (operation, next) => (operation.name === "purge" ? Middleware.reject("No") : next(operation))
)
same<typeof mailing, Layer.Layer<never, never, Mailer>>()
// @ts-expect-error an error that the methods do not list
Middleware.layer((operation, next) => Effect.andThen(new Forbidden(), next(operation)))
// @ts-expect-error it cannot make up a result
Middleware.layer(() => Effect.succeed(1))

const hooks = Hooks.layer(NoteModel, {
  beforeCreate: (note) => Effect.succeed({ ...note, text: note.text.trim() }),
  beforeUpdate: (next, previous) =>
    next.length < previous.length ? Effect.fail(new Validation({ issues: [] })) : Effect.succeed(next),
  afterDelete: () => Mailer.use(({ send }) => send)
})
same<typeof hooks, Layer.Layer<never, never, Mailer>>()
// @ts-expect-error a before-hook gives the value to store
Hooks.layer(NoteModel, { beforeCreate: () => Effect.void })
// @ts-expect-error an error of the user's own needs declared middleware
Hooks.layer(NoteModel, { beforeDelete: () => Effect.fail(new Forbidden()) })
// @ts-expect-error a misspelt hook
Hooks.layer(NoteModel, { afterCreate: () => Effect.void, beforeSave: () => Effect.void })

const audit = Policies.auditTrail(() => Mailer.use(({ send }) => send))
same<typeof audit, Layer.Layer<never, never, Mailer | Transaction.Transaction>>()
