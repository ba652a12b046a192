import { createHash } from "node:crypto"
import { BSON } from "mongodb"
import type { Doc } from "../../model/bson/values.ts"
import { type Refusal, refuse } from "../../model/refusal.ts"

// Users store these, so the format is kept for good. Another format takes another prefix, and this one is still read.
//
//   c1.<position>.<check>
//
// position  the server's resume token, a BSON document, in base64url without padding
// check     the first 9 bytes of the SHA-256 of the UTF-8 text "<database>.<collection>\0<position>", in base64url
//
// The check is no secret. It catches a token that was cut short or belongs to another collection, which the server
// would otherwise take as some other point in time.

const checkOf = (namespace: string, position: string): string =>
  createHash("sha256").update(`${namespace}\0${position}`).digest().subarray(0, 9).toString("base64url")

export const writeToken = (namespace: string, resumeToken: Doc): string => {
  const position = Buffer.from(BSON.serialize(resumeToken)).toString("base64url")
  return `c1.${position}.${checkOf(namespace, position)}`
}

export const readToken = (namespace: string, token: unknown): Doc | Refusal => {
  const [, position, check] = (typeof token === "string" && /^c1\.([\w-]+)\.([\w-]{12})$/.exec(token)) || []
  const foreign = refuse("Expected the token of a change to this collection, in this database", ["after"])
  if (position === undefined || check !== checkOf(namespace, position)) return foreign
  try {
    return BSON.deserialize(Buffer.from(position, "base64url"))
  } catch {
    return foreign
  }
}
