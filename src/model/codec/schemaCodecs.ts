import { Effect, Schema, SchemaGetter, SchemaIssue, SchemaParser } from "effect"
import { withinDepth } from "../bson/limits.ts"
import { planOf } from "../derive/derivePlan.ts"
import { annotate } from "../plan/annotations.ts"
import { isRefusal } from "../refusal.ts"
import { complete } from "./complete.ts"
import { decode } from "./decode.ts"
import { encode } from "./encode.ts"
import { roundsNumbers } from "./json.ts"
import { type Runner, walkOnce } from "./syncRunner.ts"

const asGetter = (walk: (input: unknown, run: Runner) => unknown): SchemaGetter.Getter<unknown, unknown> =>
  SchemaGetter.transformEffect((input) =>
    Effect.flatMap(
      walkOnce((run) => withinDepth(() => walk(input, run))),
      (result) => {
        if (!isRefusal(result)) return Effect.succeed(result)
        const [first, ...others] = result.issues.map(
          ({ path, message }) => new SchemaIssue.Pointer(path, new SchemaIssue.InvalidValue({ message }))
        )
        return Effect.fail(
          new SchemaIssue.Composite(Schema.Unknown.ast, [first ?? new SchemaIssue.InvalidValue(), ...others])
        )
      }
    )
  )

/** The type side of a schema, which checks a value but never drops its keys, as a struct would. */
const untouched = (schema: Schema.Top): Schema.Codec<unknown> =>
  Schema.declareConstructor<unknown>()(
    [Schema.toType(schema)],
    ([type]) =>
      (input, _, options) =>
        Effect.as(SchemaParser.decodeUnknownEffect(type)(input, options), input),
    { toEquivalence: ([equivalence]) => equivalence, toFormatter: ([formatter]) => formatter }
  )

/** The plan's `encode` and `decode` as a schema, whose type side is that of `schema`. */
export const storageCodec = (schema: Schema.Top): Schema.Top => {
  const plan = planOf(schema.ast)
  return Schema.Unknown.pipe(
    Schema.decodeTo(untouched(schema), {
      decode: asGetter((stored, run) => decode(plan, stored, run)),
      encode: asGetter((value, run) => encode(plan, complete(plan, value, run, false), run, 0))
    })
  )
}

const rounded = new SchemaIssue.InvalidValue({
  message: "The JSON has a number that a JavaScript number cannot hold exactly. Write it as a string"
})

export const jsonText = <S extends Schema.Top>(schema: S): Schema.decodeTo<Schema.String, S> => {
  const json = Schema.fromJsonString(Schema.toCodecJson(schema))
  // The services that these two need are those of `schema`, which the result's type already lists.
  const format = (value: S["Type"]) =>
    Schema.encodeUnknownEffect(json)(value) as Effect.Effect<string, Schema.SchemaError>
  const parse = (text: string) =>
    Schema.decodeEffect(json)(text, { errors: "all", onExcessProperty: "error" }) as Effect.Effect<
      S["Type"],
      Schema.SchemaError
    >
  return Schema.decodeTo<Schema.String, S>(annotate(Schema.String, { transparent: true }), {
    decode: SchemaGetter.transformEffect((value) => Effect.mapError(format(value), ({ issue }) => issue)),
    encode: SchemaGetter.transformEffect((text) =>
      Effect.mapError(parse(text), ({ issue }) => issue).pipe(
        Effect.tap(() => (roundsNumbers(text) ? Effect.fail(rounded) : Effect.void))
      )
    )
  })(schema)
}
