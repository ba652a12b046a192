// Finds out whether the driver encrypts fields of a collection. The server cannot compare or compute with such a field.

import type { Db } from "mongodb"
import { asDoc, type Doc, own } from "../model/bson/values.ts"

export interface Encryption {
  /** Queryable Encryption, which also limits the commands that touch no encrypted field. */
  readonly queryable: boolean
  /** Whether the top-level field of this stored path holds anything encrypted. */
  readonly covers: (path: string) => boolean
}

export const encryptsAutomatically = ({ client }: Db): boolean => {
  const { autoEncryption } = client.options
  return autoEncryption !== undefined && autoEncryption.bypassAutoEncryption !== true
}

const topOf = (path: string): string => path.split(".")[0] ?? path

const valuesOf = (doc: unknown): ReadonlyArray<unknown> => Object.values(asDoc(doc) ?? {})

const encryptsUnnamed = ({ patternProperties, additionalProperties }: Doc): boolean =>
  [...valuesOf(patternProperties), additionalProperties].some(encryptsAny)

const encryptsAny = (given: unknown): boolean => {
  const schema = asDoc(given)
  return (
    schema !== undefined &&
    (schema.encrypt !== undefined || valuesOf(schema.properties).some(encryptsAny) || encryptsUnnamed(schema))
  )
}

/** Like the driver, it prefers the client's own maps to the options that the collection has on the server. */
export const encryptionOf = (db: Db, collection: string, onServer: unknown): Encryption | undefined => {
  const { encryptedFieldsMap, schemaMap } = db.client.options.autoEncryption ?? {}
  const namespace = `${db.databaseName}.${collection}`
  const { fields } = asDoc(encryptedFieldsMap?.[namespace] ?? asDoc(onServer)?.encryptedFields) ?? {}
  if (Array.isArray(fields))
    return { queryable: true, covers: (path) => fields.some((field) => topOf(field.path) === topOf(path)) }
  const schema = asDoc(schemaMap?.[namespace] ?? asDoc(asDoc(onServer)?.validator)?.$jsonSchema)
  if (schema === undefined || !encryptsAny(schema)) return undefined
  return {
    queryable: false,
    covers: (path) => encryptsUnnamed(schema) || encryptsAny(own(asDoc(schema.properties) ?? {}, topOf(path)))
  }
}
