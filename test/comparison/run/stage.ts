// A world on a real collection: its repositories, and what the driver sees of it.
import { Cause, Clock, Effect, Exit, Layer } from "effect"
import { Hooks, Middleware, Mongo, Repository, Tenancy } from "effect-mongo-repo"
import * as Raw from "../bytes.ts"
import { type Stored, TENANT, type World } from "../cases.ts"
import { collations } from "../draw/worlds.ts"
import { collatorOf } from "../reference/values.ts"
import { inputOf, modelOf, plain } from "./adapter.ts"
import { restOf } from "./rest.ts"

/** The library did not do what the reference says. `what` is the same for failures of one kind. */
export class Mismatch {
  readonly what: string
  readonly detail: string
  constructor(what: string, detail = "") {
    this.what = what
    this.detail = detail
  }
}

export interface Tally {
  /** Answers, read values and stored documents that were held against the reference. */
  comparisons: number
  checks: number
  /** The checks that have an expression, by where it is. */
  readonly expressions: Map<string, number>
  readonly refusals: Map<string, number>
  readonly routes: Map<string, number>
}

export const emptyTally = (): Tally => ({
  comparisons: 0,
  checks: 0,
  expressions: new Map(),
  refusals: new Map(),
  routes: new Map()
})
export const countIn = (counts: Map<string, number>, name: string) => counts.set(name, (counts.get(name) ?? 0) + 1)

/** A value, or the tag and the message of an error. Defects have the tag "Defect". */
export interface Answer {
  readonly value?: any
  readonly error?: string
  readonly message?: string
}

export const answerOf = (call: () => Effect.Effect<unknown, unknown, any>): Effect.Effect<Answer, never, any> =>
  Effect.map(Effect.exit(Effect.suspend(call)), (exit) => {
    if (Exit.isSuccess(exit)) return { value: exit.value }
    const error: any = Cause.squash(exit.cause)
    if (Cause.hasDies(exit.cause)) return { error: "Defect", message: `${error?.stack ?? error}`.slice(0, 400) }
    return { error: error.reason?._tag ?? error._tag, message: error.issues?.[0]?.message ?? error.message }
  })

/** What became of the one input of a bulk write. */
export const onlyOutcome = (bulk: Effect.Effect<any, unknown, any>): Effect.Effect<any, unknown, any> =>
  Effect.flatMap(bulk, ([outcome]) =>
    outcome._tag === "Done" ? Effect.succeed(outcome.value) : Effect.fail(outcome.error)
  )

export const NOW = 1_800_000_000_000

/** Time stands still, so that every route stores the same timestamps. Waits are real. */
export const withFixedClock = <A, E, R>(effect: Effect.Effect<A, E, R>) =>
  Clock.clockWith((real) =>
    Effect.provideService(
      effect,
      Clock.Clock,
      Object.assign(Object.create(real), { currentTimeMillisUnsafe: () => NOW, currentTimeMillis: Effect.succeed(NOW) })
    )
  )

const collectionName = (lane: number, collation: World["options"]["collation"]) =>
  `lane${lane}${collation ? `_${collation.locale}${collation.strength}` : ""}`

/** Cases that run at the same time each have a lane, whose collections the next case reuses. */
export const prepareLane = (lane: number) =>
  Mongo.Mongo.use(({ db }) =>
    Effect.forEach([undefined, ...collations], (collation) =>
      Effect.promise(() => db.createCollection(collectionName(lane, collation), collation && { collation }))
    )
  )

class ByTenant extends Middleware.Service<ByTenant>()("comparison/ByTenant") {}

const repositoryOf = ({ options }: World, model: any, hooks: Layer.Layer<never, never, any>, scoped = true) => {
  const middleware = options.tenancy && scoped ? [ByTenant] : []
  const service = (Repository.Service as any)()("comparison/Tested", model, { middleware })
  const tenancy = Layer.succeed(ByTenant, Tenancy.byField(Effect.succeed(TENANT)) as never)
  // Nothing races here, so a second attempt means that a guard can never hold.
  const settings = Repository.layerSettings({ attempts: 2 })
  const built: Effect.Effect<any, unknown, any> = Effect.provide(
    Effect.service(service),
    Layer.provide(service.layer, [hooks, tenancy, settings])
  )
  const seesDeleted = scoped ? options.softDelete === "withDeleted" : options.softDelete !== undefined
  return Effect.map(built, (repository) => (seesDeleted ? repository.withDeleted() : repository))
}

export const openStage = Effect.fnUntraced(function* (drawn: World, lane: number, tally: Tally) {
  const { db } = yield* Mongo.Mongo
  const name = collectionName(lane, drawn.options.collation)
  const model = modelOf(drawn, name)
  const hooked = (hooks: object) => Effect.cached(repositoryOf(drawn, model, (Hooks.layer as any)(model, hooks)))
  const repository = yield* repositoryOf(drawn, model, Layer.empty)
  const unscoped = yield* repositoryOf(drawn, model, Layer.empty, false)

  const store = (documents: ReadonlyArray<Raw.Raw>) =>
    Effect.promise(async () => {
      await db.command({ delete: name, deletes: [{ q: {}, limit: 0 }] })
      if (documents.length === 0) return
      const reply = await db.command({
        insert: name,
        documents: documents.map((raw, at) => Raw.verbatim(raw, `${at}`))
      })
      if (reply.writeErrors) throw new Error(reply.writeErrors[0].errmsg)
    })
  const stored = Effect.promise(async () => {
    const documents = await db.collection(name).find({}, { raw: true }).toArray()
    return documents.map((bytes) => Raw.parse(Buffer.from(bytes as unknown as Uint8Array)))
  })

  // What `create` stores is from here on a stored document like the others.
  const documents: Array<Stored> = []
  for (const document of drawn.documents) {
    if (document.created) {
      yield* store([])
      const answer = yield* answerOf(() => repository.create(inputOf(drawn.root, document.value)))
      if (answer.error) return yield* Effect.fail(new Mismatch(`create: ${answer.error}`, answer.message))
      const { version, createdAt, updatedAt, deletedAt, tenant } = plain(answer.value)
      const value = { ...document.value, version, createdAt, updatedAt, deletedAt, tenant }
      documents.push({ raw: (yield* stored)[0]!, value })
    } else documents.push(document)
  }

  let isSeeded = false
  return {
    world: { ...drawn, documents } as World,
    collator: collatorOf(drawn.options),
    tally,
    model,
    repository,
    beforeHook: yield* hooked({ beforeUpdate: Effect.succeed, beforeDelete: () => Effect.void }),
    afterHook: yield* hooked({ afterUpdate: () => Effect.void }),
    rest: yield* restOf(drawn, model, repository),
    /** Every document of every tenant, deleted or not, as the library reads it. */
    readAll: answerOf(() => unscoped.find(undefined)),
    stored,
    /** Makes the collection hold the world's documents. */
    seed: Effect.suspend(() => {
      if (isSeeded) return Effect.void
      isSeeded = true
      return store(documents.map(({ raw }) => raw))
    }),
    /** For a check that writes: the next one must seed again. */
    spoil: (replacements?: ReadonlyArray<Raw.Raw>) => {
      isSeeded = false
      return replacements ? store(replacements) : Effect.void
    },
    expect: (holds: boolean, what: string, detail: () => string): Effect.Effect<void, Mismatch> => {
      tally.comparisons++
      return holds ? Effect.void : Effect.fail(new Mismatch(what, detail()))
    }
  }
})

export type Stage = Effect.Success<ReturnType<typeof openStage>>
