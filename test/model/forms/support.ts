import { readFileSync } from "node:fs"
import { expect } from "@effect/vitest"
import { BigDecimal, Chunk, DateTime, Duration, Effect, HashMap, HashSet, Option, Redacted, Schema } from "effect"
import { DatabaseError, Model, Validation } from "effect-mongo-repo"
import { BSON } from "mongodb"
import { repositoryOf, withDriver } from "../../support/database.ts"

export const decimal = BigDecimal.fromStringUnsafe
export const id = Model.id(Schema.Int)

/** A value as plain data that `toStrictEqual` can compare: it sees neither inside a Redacted nor past cached fields. */
export const plain = (value: unknown): unknown => {
  if (typeof value !== "object" || value === null) return value
  if (BigDecimal.isBigDecimal(value)) return { decimal: BigDecimal.format(BigDecimal.normalize(value)) }
  if (DateTime.isDateTime(value)) return { dateTime: DateTime.formatIsoOffset(value) }
  if (Duration.isDuration(value)) return { duration: Duration.toMillis(value) }
  if (Redacted.isRedacted(value)) return { redacted: plain(Redacted.value(value)) }
  if (Option.isOption(value)) return { option: Option.toArray(value).map(plain) }
  if (value instanceof Uint8Array) return { bytes: [...value] }
  if (value instanceof URL) return { url: value.href }
  if (value instanceof Date || value instanceof RegExp || "_bsontype" in value) return value
  if (Array.isArray(value)) return value.map(plain)
  if (
    value instanceof Set ||
    value instanceof Map ||
    HashMap.isHashMap(value) ||
    HashSet.isHashSet(value) ||
    Chunk.isChunk(value)
  )
    return {
      [Object.prototype.toString.call(value)]: Chunk.isChunk(value)
        ? [...value].map(plain)
        : [...(value as Set<unknown>)].map(plain).sort(byText)
    }
  const fields = Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))
  return { [Object.getPrototypeOf(value).constructor.name]: fields.map(([key, entry]) => [key, plain(entry)]) }
}

const text = (value: unknown): string =>
  JSON.stringify(value, (_, part) => (typeof part === "bigint" ? `${part}n` : part))
const byText = (a: unknown, b: unknown): number => (text(a) < text(b) ? -1 : 1)

export const expectSame = (actual: unknown, expected: unknown, message?: string): void =>
  expect(plain(actual), message).toStrictEqual(plain(expected))

/** For schemas and paths that are put together at run time, and for input that the types would refuse. */
export type Loose = Record<
  | "create"
  | "findById"
  | "findOne"
  | "find"
  | "page"
  | "count"
  | "distinct"
  | "update"
  | "updateMany"
  | "save"
  | "modify"
  | "explain"
  | "upsert",
  (...args: Array<any>) => Effect.Effect<any, unknown>
>

/** The repository of documents with a numeric id and these fields. */
export const looseRepository = (fields: Schema.Struct.Fields, options: Partial<Model.Options<any>> = {}) =>
  Effect.map(
    repositoryOf(Model.make(Schema.Struct({ id, ...fields }), { collection: "things", ...options } as never)),
    (repository) => repository as unknown as Loose
  )

export const insert = (collection: string, ...documents: Array<object>) =>
  withDriver(collection, (driver) => driver.insertMany(documents))

export const bytesIn = (collection: string) =>
  withDriver(collection, (driver) =>
    driver
      .find({}, { raw: true })
      .sort({ _id: 1 })
      .map((bytes) => Buffer.from(bytes))
      .toArray()
  )

/** What a collection holds, in canonical Extended JSON, which tells an int32 from an int64 and a double. */
export const canonicalIn = (collection: string) =>
  Effect.map(bytesIn(collection), (all) =>
    all.map((bytes) =>
      BSON.EJSON.serialize(BSON.deserialize(bytes, { promoteValues: false, bsonRegExp: true }), { relaxed: false })
    )
  )

export const fixture = (name: string): Record<string, any> =>
  JSON.parse(readFileSync(new URL(`../../fixtures/${name}.json`, import.meta.url), "utf8"))

export const fromCanonical = (json: object): BSON.Document => BSON.EJSON.deserialize(json, { relaxed: false })

export const idsOf = <E, R>(found: Effect.Effect<ReadonlyArray<{ readonly id: unknown }>, E, R>) =>
  Effect.map(found, (values) => values.map((value) => value.id))

/** The `Validation` that an effect fails with. */
export const refusal = <A, E, R>(effect: Effect.Effect<A, E, R>) =>
  Effect.map(Effect.flip(effect), (error) => {
    expect(error).toBeInstanceOf(Validation)
    return error as Validation
  })

/** The `Unreadable` reason that an effect fails with. */
export const unreadable = <A, E, R>(effect: Effect.Effect<A, E, R>) =>
  Effect.map(Effect.flip(effect), (error) => {
    if (error instanceof DatabaseError && error.reason._tag === "Unreadable") return error.reason
    throw new Error(`Expected Unreadable, got ${error}`)
  })
