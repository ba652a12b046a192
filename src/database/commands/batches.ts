// Takes a whole batch of raw documents from a cursor at once.

import type { AbstractCursor } from "mongodb"

/** The reply that a cursor holds. This is not the driver's public API, so each part may be missing. */
interface Reply {
  readonly iterated?: number
  readonly batch?: { readonly toBytes?: () => Uint8Array }
  readonly clear?: () => void
}

const DOCUMENT = 3

/** The documents of a BSON array, as views of it; `undefined` if it holds anything else. */
const documentsIn = (array: Buffer): Array<Uint8Array> | undefined => {
  const documents: Array<Uint8Array> = []
  for (let at = 4; at < array.length - 1; ) {
    if (array[at] !== DOCUMENT) return undefined
    while (array[++at]);
    const from = at + 1
    at = from + 4 < array.length ? from + array.readInt32LE(from) : 0
    if (at < from + 5 || at >= array.length) return undefined
    documents.push(array.subarray(from, at))
  }
  return documents
}

/**
 * The bytes of the next documents of a raw cursor, or an empty array at its end. The driver indexes the fields of each
 * document that it hands out, which takes a fifth of the time of a large read. So this splits the reply's bytes itself
 * where it can.
 */
export const takeBatch = async (cursor: AbstractCursor): Promise<ReadonlyArray<Uint8Array>> => {
  const first = await cursor.next()
  if (first === null) return []
  const reply = (cursor as unknown as { readonly documents?: Reply }).documents
  const bytes = reply?.iterated === 1 && reply.clear ? reply.batch?.toBytes?.() : undefined
  const documents = Buffer.isBuffer(bytes) ? documentsIn(bytes) : undefined
  if (documents?.length !== cursor.bufferedCount() + 1) return [first, ...cursor.readBufferedDocuments()]
  reply?.clear?.()
  return documents
}
