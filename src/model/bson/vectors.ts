// BSON's vector binary (subtype 9): a byte for the type of the elements, a byte that counts unused bits, then the elements.

import { Binary } from "mongodb"
import { isRefusal, type Refusal, refuse } from "../refusal.ts"
import { type Form, readBinary } from "./forms.ts"

/** The program value of each type of vector. A byte of `packedBit` holds eight dimensions. */
interface VectorValues {
  readonly float32: Float32Array
  readonly int8: Int8Array
  readonly packedBit: Uint8Array
}

type VectorType = keyof VectorValues

const SUBTYPE = 9
const HEADER = 2
const typeBytes: Readonly<Record<VectorType, number>> = { float32: 0x27, int8: 0x03, packedBit: 0x10 }
const vectorTypes = Object.keys(typeBytes) as ReadonlyArray<VectorType>

const typeIn = (bytes: Uint8Array): VectorType | undefined => vectorTypes.find((type) => typeBytes[type] === bytes[0])

const faultIn = (bytes: Uint8Array, type: VectorType): string | undefined => {
  const found = typeIn(bytes)
  if (found !== type) return `Expected a stored vector of ${type}, found one of ${found ?? "an unknown type"}`
  if (bytes.length < HEADER || (type === "float32" && (bytes.length - HEADER) % 4 !== 0))
    return "The stored vector is cut short"
  return bytes[1] === 0 ? undefined : "The stored vector does not fill its last byte"
}

/** The type of a stored vector that `vector` can read. */
export const vectorTypeOf = ({ sub_type: subtype, buffer, position }: Binary): VectorType | undefined => {
  const type = subtype === SUBTYPE ? typeIn(buffer) : undefined
  return type && faultIn(buffer.subarray(0, position), type) === undefined ? type : undefined
}

const readElements = (bytes: Uint8Array, type: VectorType): VectorValues[VectorType] => {
  if (type === "packedBit") return bytes.slice(HEADER)
  if (type === "int8") return new Int8Array(bytes.subarray(HEADER))
  const view = new DataView(bytes.buffer, bytes.byteOffset + HEADER)
  const floats = new Float32Array((bytes.length - HEADER) / 4)
  for (let at = 0; at < floats.length; at++) floats[at] = view.getFloat32(4 * at, true)
  return floats
}

export const vector = (type: VectorType): Form => {
  if (!vectorTypes.includes(type)) throw new Error(`The type of a vector is one of ${vectorTypes.join(", ")}`)
  return {
    kind: "vector",
    settings: type,
    name: `vector (${type})`,
    types: ["binData"],
    ordered: false,
    read: (stored): VectorValues[VectorType] | Refusal => {
      const bytes = readBinary(stored, SUBTYPE, "vector")
      if (isRefusal(bytes)) return bytes
      const fault = faultIn(bytes, type)
      return fault === undefined ? readElements(bytes, type) : refuse(fault)
    },
    write: (value: VectorValues[VectorType]) => {
      const bytes = new Uint8Array(HEADER + value.byteLength)
      bytes[0] = typeBytes[type]
      if (type === "float32") {
        const view = new DataView(bytes.buffer, HEADER)
        for (let at = 0; at < value.length; at++) view.setFloat32(4 * at, value[at] as number, true)
      } else bytes.set(value, HEADER)
      return new Binary(bytes, SUBTYPE)
    }
  }
}
