import { Option } from "effect"
import { isRecordLike, own } from "../bson/values.ts"
import { isPlain } from "../builtins.ts"
import { variantOf } from "../codec/encode.ts"
import { memberOf } from "../codec/sameValue.ts"
import type { Runner } from "../codec/syncRunner.ts"
import { isRefusal } from "../refusal.ts"
import type { PathStep, Route } from "./paths.ts"
/** Whether the value is of the member of a union that the step goes into. */
export const takesMember = ({ node, variant, member }: PathStep, value: unknown, run: Runner): boolean =>
  node.kind === "union" &&
  (node.variants ? variantOf(node.variants, value) === variant : memberOf(node, value, run) === member)

/** In untyped data, as on the server, a key also reaches into each element of an array. */
const inUntyped = (value: unknown, key: string): ReadonlyArray<unknown> =>
  Array.isArray(value)
    ? [...(/^\d+$/.test(key) ? [value[Number(key)]] : []), ...value.filter(isPlain).map((element) => own(element, key))]
    : isPlain(value)
      ? [own(value, key)]
      : []

const takeStep = (step: PathStep, value: unknown, run: Runner): ReadonlyArray<unknown> => {
  const { node, key } = step
  switch (node.kind) {
    case "document":
      return isRecordLike(value) ? [own(value, String(key))] : []
    case "list":
      return !Array.isArray(value) ? [] : key === undefined ? value : [value[Number(key)]]
    case "untyped":
      return inUntyped(value, String(key))
    case "union":
      return takesMember(step, value, run) ? [value] : []
    case "converted": {
      const inner = node.encode(value, run)
      // `Option.none` has no value inside, even where it is stored as a value of the inner type.
      return isRefusal(inner) || (Option.isOption(value) && Option.isNone(value) && inner !== null) ? [] : [inner]
    }
    case "scalar":
    case "maybe":
    case "fallback":
    case "lazy":
      return [value]
  }
}

/** The program values at the end of a route: several through an array, and none where something is absent. */
export const valuesAlong = ({ steps }: Route, value: unknown, run: Runner): ReadonlyArray<unknown> =>
  steps.reduce<ReadonlyArray<unknown>>(
    (values, step) => values.flatMap((each) => takeStep(step, each, run)).filter((each) => each !== undefined),
    value === undefined ? [] : [value]
  )
