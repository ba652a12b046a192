// Schemas for the typed arrays that hold vectors, which Effect has only for `Uint8Array`. In JSON, each is an array of numbers.

import { Schema, SchemaTransformation } from "effect"
import { isFloat32Array, isInt8Array } from "../builtins.ts"

const typedArray = <A extends Float32Array | Int8Array>(
  expected: string,
  is: (value: unknown) => value is A,
  element: Schema.Codec<number>,
  decode: (numbers: ReadonlyArray<number>) => A
): Schema.declare<A> =>
  Schema.declare(is, {
    expected,
    toCodecJson: () =>
      Schema.link<A>()(
        Schema.Array(element),
        SchemaTransformation.transform<A, ReadonlyArray<number>>({ decode, encode: (value) => Array.from(value) })
      ),
    toEquivalence: () => (left, right) =>
      left.length === right.length && left.every((part, at) => part === right[at] || Object.is(part, right[at]))
  })

const withinFloat32 = Schema.makeFilter(
  (value: number) => !Number.isFinite(value) || Number.isFinite(Math.fround(value)),
  {
    expected: "a number within the range of a float32"
  }
)

export const float32Array = (): Schema.declare<Float32Array> =>
  typedArray("Float32Array", isFloat32Array, Schema.Number.check(withinFloat32), (all) => Float32Array.from(all))

export const int8Array = (): Schema.declare<Int8Array> =>
  typedArray("Int8Array", isInt8Array, Schema.Int.check(Schema.isBetween({ minimum: -128, maximum: 127 })), (all) =>
    Int8Array.from(all)
  )
