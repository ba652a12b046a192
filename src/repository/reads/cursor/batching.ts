import { Context, Effect, Exit, type Fiber } from "effect"
import { BSON, type ObjectId } from "mongodb"
import * as commands from "../../../database/commands/commands.ts"
import type { Target } from "../../../database/target.ts"
import { CurrentTransaction, type OpenTransaction } from "../../../database/transaction/openTransaction.ts"
import type { DatabaseError, Validation } from "../../../Errors.ts"
import { bsonTypeOf, fingerprint } from "../../../model/bson/values.ts"
import * as B from "../../../model/codec/fast/bytes.ts"
import { objectIdText } from "../../../model/codec/fast/strings.ts"
import { and, isInert, listedIn, type Predicate, test } from "../../../query/predicate/predicate.ts"
import { toMongo } from "../../../query/predicate/toMongo.ts"
import { withId } from "../../selection.ts"
import { fetchAll } from "./fetching.ts"

/** The bytes of a document, if there is one. */
type Lookup = Effect.Effect<Uint8Array | undefined, Validation | DatabaseError>

/** What is visible to a caller. Callers share a query only if their `key` is the same. */
export interface BatchScope {
  readonly predicate: Predicate
  readonly key: string
}

interface Request {
  readonly id: unknown
  readonly key: string
  /** Unset once the caller is interrupted. */
  resume: ((lookup: Lookup) => void) | undefined
}

interface Batch {
  readonly target: Target
  readonly scope: BatchScope
  readonly transaction: OpenTransaction | undefined
  readonly requests: Array<Request>
  waiting: number
  fiber: Fiber.Fiber<unknown> | undefined
}

// Together these keep a command far below 16 MiB.
export const MAX_IDS = 1000
const MAX_KEY_LENGTH = 2000

/** The batches that are still gathering, by collection, transaction and scope. Each lives for one microtask. */
const gathering = new WeakMap<Target, Map<OpenTransaction | undefined, Map<string, Batch>>>()

/** Two scopes have one key exactly when the server would get the same filter. */
export const batchScopeOf = (predicate: Predicate): BatchScope => {
  try {
    return {
      predicate,
      key: B.asBuffer(BSON.serialize(toMongo(predicate), { ignoreUndefined: false })).toString("latin1")
    }
  } catch {
    // A filter that cannot be serialized gets a batch of its own, so that only its own command fails.
    return { predicate, key: crypto.randomUUID() }
  }
}

const isObjectId = (id: unknown): id is ObjectId => bsonTypeOf(id) === "ObjectId"

const keyOf = (id: unknown): string => (isObjectId(id) ? id.toHexString() : `=${fingerprint(id)}`)

const ID = B.terminated("_id")

const keyIn = (document: Uint8Array): string | undefined => {
  const bytes = B.asBuffer(document)
  const element = B.locate(bytes, 0, bytes.length, ID)
  if (element < 0) return undefined
  const type = B.byte(bytes, element)
  const at = element + 1 + ID.length
  const end = B.endOf(bytes, type, at, bytes.length - 1)
  if (end < 0) return undefined
  return type === B.OBJECT_ID ? objectIdText(bytes, at) : keyOf(B.storedValue(bytes, type, at, end))
}

const aloneBy = (target: Target, { predicate }: BatchScope, identified: Predicate): Lookup =>
  Effect.suspend(() => commands.findById(target, toMongo(and([identified, predicate]))))

const alone = (target: Target, scope: BatchScope, id: unknown): Lookup => aloneBy(target, scope, withId(id))

const fetchByKey = (
  { target, scope }: Batch,
  requests: ReadonlyArray<Request>
): Effect.Effect<ReadonlyMap<string | undefined, Uint8Array>, Validation | DatabaseError> => {
  const ids = [...new Map(requests.map(({ key, id }) => [key, id])).values()]
  const query = toMongo(and([test("$in", ids, "_id"), scope.predicate]))
  return Effect.map(
    fetchAll(target, query, { batchSize: ids.length + 1 }),
    (found) => new Map(found.map((bytes) => [keyIn(bytes), bytes]))
  )
}

const answer = (request: Request, lookup: Lookup): void => {
  const { resume } = request
  request.resume = undefined
  resume?.(lookup)
}

const serve = Effect.fnUntraced(function* (batch: Batch, requests: ReadonlyArray<Request>) {
  const found = yield* fetchByKey(batch, requests)
  // The server may match an id that is spelt otherwise: by the collection's collation, or as another type of number.
  const unsure: Array<Request> = []
  for (const request of requests) {
    const bytes = found.get(request.key)
    if (bytes || found.size === 0 || isObjectId(request.id)) answer(request, Effect.succeed(bytes))
    else if (request.resume) unsure.push(request)
  }
  const respelt = unsure.length > 0 && (yield* fetchByKey(batch, unsure)).size > 0
  for (const request of unsure)
    answer(request, respelt ? alone(batch.target, batch.scope, request.id) : Effect.undefined)
})

const dispatch = (batch: Batch): void => {
  const requests = batch.requests.filter(({ resume }) => resume)
  const [first, second] = requests
  if (first && second) {
    // The query is shared: it takes only the transaction from the callers' contexts, and can outlive any one caller.
    batch.fiber = Effect.runForkWith(Context.make(CurrentTransaction, batch.transaction))(
      Effect.map(Effect.exit(serve(batch, requests)), (exit) => {
        if (Exit.isFailure(exit)) for (const request of requests) answer(request, Effect.failCause(exit.cause))
      })
    )
  } else if (first) answer(first, alone(batch.target, batch.scope, first.id))
}

const batchFor = (target: Target, transaction: OpenTransaction | undefined, scope: BatchScope): Batch => {
  const byTransaction = gathering.get(target) ?? new Map<OpenTransaction | undefined, Map<string, Batch>>()
  const byScope = byTransaction.get(transaction) ?? new Map<string, Batch>()
  const open = byScope.get(scope.key)
  if (open && open.requests.length < MAX_IDS) return open
  const batch: Batch = { target, scope, transaction, requests: [], waiting: 0, fiber: undefined }
  gathering.set(target, byTransaction.set(transaction, byScope.set(scope.key, batch)))
  // A microtask runs as soon as the fibers that are running now have paused, so a lone call waits for no timer.
  Promise.resolve().then(() => {
    byScope.delete(scope.key)
    if (byScope.size === 0 && byTransaction.get(transaction) === byScope) byTransaction.delete(transaction)
    dispatch(batch)
  })
  return batch
}

/** Finds a document by its stored id. Calls that are made together share one `$in` query; each decodes its own bytes. */
const lookUpOne = (target: Target, scope: BatchScope, id: unknown): Lookup => {
  const key = isInert(id) ? keyOf(id) : undefined
  if (key === undefined || key.length > MAX_KEY_LENGTH) return alone(target, scope, id)
  return Effect.withFiber((fiber) =>
    Effect.callback<Uint8Array | undefined, Validation | DatabaseError>((resume) => {
      const batch = batchFor(target, fiber.getRef(CurrentTransaction), scope)
      const request: Request = { id, key, resume }
      batch.requests.push(request)
      batch.waiting++
      return Effect.sync(() => {
        request.resume = undefined
        if (--batch.waiting === 0) batch.fiber?.interruptUnsafe()
      })
    })
  )
}

/** Finds the document that passes `identified`, which names each stored form of one id. */
export const lookUp = (target: Target, scope: BatchScope, identified: Predicate): Lookup => {
  if (identified.kind !== "test" || identified.operator === "$regex") return aloneBy(target, scope, identified)
  if (identified.operator === "$eq") return lookUpOne(target, scope, identified.operand)
  const forms = listedIn(identified)?.map((id) => lookUpOne(target, scope, id))
  return forms
    ? Effect.map(Effect.all(forms, { concurrency: "unbounded" }), (found) => found.find((bytes) => bytes !== undefined))
    : aloneBy(target, scope, identified)
}
