// Concurrent calls of `findById` share one `$in` query.

import { Effect } from "effect"
import type { ObjectId } from "mongodb"
import { answer, batching, type Request } from "../../../database/batching.ts"
import * as commands from "../../../database/commands/commands.ts"
import type { Target } from "../../../database/target.ts"
import type { DatabaseError, Validation } from "../../../Errors.ts"
import { bsonTypeOf, fingerprint } from "../../../model/bson/values.ts"
import * as B from "../../../model/codec/fast/bytes.ts"
import { objectIdText } from "../../../model/codec/fast/strings.ts"
import { and, isInert, listedIn, type Predicate, test } from "../../../query/predicate/predicate.ts"
import { toMongo } from "../../../query/predicate/toMongo.ts"
import { type BatchScope, withId } from "../../selection.ts"
import { fetchAll } from "./fetching.ts"

/** The bytes of a document, if there is one. */
type Lookup = Effect.Effect<Uint8Array | undefined, Validation | DatabaseError>

interface Wanted {
  readonly id: unknown
  readonly key: string
  readonly scope: BatchScope
}

type Requests = ReadonlyArray<Request<Wanted, Uint8Array | undefined, Validation | DatabaseError>>

const MAX_KEY_LENGTH = 2000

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

export const aloneBy = (target: Target, { predicate }: BatchScope, identified: Predicate): Lookup =>
  Effect.suspend(() => commands.findById(target, toMongo(and([identified, predicate]))))

const alone = (target: Target, { scope, id }: Wanted): Lookup => aloneBy(target, scope, withId(id))

const fetchByKey = (
  target: Target,
  requests: Requests
): Effect.Effect<ReadonlyMap<string | undefined, Uint8Array>, Validation | DatabaseError> => {
  const ids = [...new Map(requests.map(({ input }) => [input.key, input.id])).values()]
  const { scope } = (requests[0] as Requests[number]).input
  return Effect.map(
    fetchAll(target, toMongo(and([test("$in", ids, "_id"), scope.predicate])), { batchSize: ids.length + 1 }),
    (found) => new Map(found.map((bytes) => [keyIn(bytes), bytes]))
  )
}

const together = Effect.fnUntraced(function* (target: Target, requests: Requests) {
  const found = yield* fetchByKey(target, requests)
  // The server may match an id that is spelt otherwise: by the collection's collation, or as another type of number.
  const unsure: Array<Requests[number]> = []
  for (const request of requests) {
    const bytes = found.get(request.input.key)
    if (bytes || found.size === 0 || isObjectId(request.input.id)) answer(request, Effect.succeed(bytes))
    else if (request.resume) unsure.push(request)
  }
  const respelt = unsure.length > 0 && (yield* fetchByKey(target, unsure)).size > 0
  for (const request of unsure) answer(request, respelt ? alone(target, request.input) : Effect.undefined)
})

const submit = batching({ alone, together })

/** Finds a document by its stored id. Each caller decodes its own bytes. */
const lookUpOne = (target: Target, scope: BatchScope, id: unknown): Lookup => {
  const key = isInert(id) ? keyOf(id) : undefined
  return key === undefined || key.length > MAX_KEY_LENGTH
    ? aloneBy(target, scope, withId(id))
    : submit(target, scope.key, { id, key, scope }, 3 * key.length)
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
