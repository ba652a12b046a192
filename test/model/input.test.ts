import { describe, expect, it } from "@effect/vitest"
import { Effect, Option, Schema } from "effect"
import { Bson, Model } from "effect-mongo-repo"
import { onDatabase, repositoryOf } from "../support/database.ts"

const orDefault = (value) => Schema.withConstructorDefault(Effect.succeed(value))

class Line extends Schema.Class<Line>("Line")({
  id: Model.id(Bson.ObjectId),
  sku: Schema.NonEmptyString,
  quantity: Schema.Int.pipe(orDefault(1))
}) {}

class Order extends Schema.Class<Order>("Order")(
  Schema.Struct({
    id: Model.id(Bson.ObjectId),
    name: Schema.Trim.pipe(Bson.storedAs("n")),
    key: Schema.String.pipe(Bson.computed((order: { name: string }) => order.name.toLowerCase())),
    lines: Schema.Array(Line).check(Schema.isMaxLength(2)),
    limit: Schema.FiniteFromString.pipe(orDefault(5)),
    coupon: Schema.NullOr(Schema.String).pipe(orDefault("WELCOME")),
    due: Schema.optionalKey(Schema.Date),
    note: Schema.OptionFromOptionalKey(Schema.String),
    ...Model.timestamps,
    ...Model.version,
    ...Model.softDelete
  }).check(
    Schema.makeFilter(({ lines, limit }) => lines.reduce((sum, line) => sum + line.quantity, 0) <= limit, {
      message: "Over the limit"
    })
  )
) {}
const OrderModel = Model.make(Order, { collection: "orders" })
const OrderInput = Model.input(OrderModel)

const issuesOf = (schema, input) => Schema.toStandardSchemaV1(schema)["~standard"].validate(input).issues
const inputOf = (schema) => Model.input(Model.make(schema, { collection: "things" }))
const id = Model.id(Bson.ObjectId)

describe("Model.input", () => {
  it.live(
    "decodes what create takes, without the fields that the repository sets",
    onDatabase(function* () {
      const input = yield* Schema.decodeUnknownEffect(OrderInput)({
        name: " Ada ",
        lines: [{ sku: "A" }],
        limit: "3",
        version: 7,
        key: "x"
      })
      expect(input).toStrictEqual({ name: "Ada", lines: [{ sku: "A" }], limit: 3, note: Option.none() })
      const order = yield* (yield* repositoryOf(OrderModel)).create(input)
      expect(order).toMatchObject({ key: "ada", version: 0, coupon: "WELCOME", lines: [{ quantity: 1 }] })
    })
  )

  it("goes through JSON, and keeps undefined apart from null", () => {
    const json = Schema.fromJsonString(Schema.toCodecJson(OrderInput))
    const sent = (input) => Schema.decodeSync(json)(Schema.encodeSync(json)(input))
    const input = { name: "Ada", lines: [], due: new Date(5), limit: 2, note: Option.some("x") }
    expect(sent({ ...input, coupon: undefined })).toStrictEqual(input)
    expect(sent({ ...input, coupon: null })).toStrictEqual({ ...input, coupon: null })
  })

  it("holds the checks of fields, and those of the whole with its defaults filled in", () => {
    const order = (...lines) => issuesOf(OrderInput, { name: "Ada", lines })
    expect(order({ sku: "A", quantity: 4 }, { sku: "B" })).toBeUndefined()
    expect(order({ sku: "A", quantity: 5 }, { sku: "B" })).toMatchObject([{ message: "Over the limit" }])
    expect(order({ sku: "" })).toMatchObject([{ path: ["lines", 0, "sku"] }])
    expect(order({ sku: "A" }, { sku: "B" }, { sku: "C" })).toMatchObject([{ path: ["lines"] }])
  })

  it("leaves the tenant, and a check that reads it, to create", () => {
    const schema = inputOf(
      Schema.Struct({ id, org: Model.tenant(Schema.String), path: Schema.String }).check(
        Schema.makeFilter(({ org, path }) => path.startsWith(org)),
        Schema.makeFilter(({ path }) => path.includes("/"))
      )
    )
    expect(Schema.decodeSync(schema)({ org: "b", path: "a/1" })).toEqual({ path: "a/1" })
    expect(issuesOf(schema, { path: "a" })).toHaveLength(1)
  })

  it("never guesses the variant of a union", () => {
    const schema = inputOf(
      Schema.Union([Schema.TaggedStruct("Cat", { id }), Schema.TaggedStruct("Dog", { id, breed: Schema.String })])
    )
    expect(Schema.decodeSync(schema)({ _tag: "Dog", breed: "pug" })).toEqual({ _tag: "Dog", breed: "pug" })
    expect(issuesOf(schema, { breed: "pug" })).toHaveLength(1)
  })

  it("follows recursive schemas and records, and uses program names", () => {
    const Tree = Schema.Struct({
      size: Schema.Int.pipe(orDefault(0)),
      children: Schema.Array(Schema.suspend(() => Tree))
    }).annotate({ identifier: "Tree" })
    const schema = inputOf(
      Schema.Struct({ id, trees: Schema.Record(Schema.String, Tree) }).pipe(Schema.encodeKeys({ trees: "t" }))
    )
    const input = { trees: { oak: { children: [{ children: [] }] } } }
    expect(Schema.decodeSync(schema)(input)).toEqual(input)
    expect(Object.keys(Schema.toJsonSchemaDocument(schema).definitions)).toEqual(["TreeInput"])
  })

  it("describes itself in JSON Schema under a name of its own", () => {
    const { OrderInput: described } = Schema.toJsonSchemaDocument(OrderInput).definitions
    expect(Object.keys(described.properties)).toEqual(["id", "name", "lines", "limit", "coupon", "due", "note"])
    expect(described).toMatchObject({ required: ["name", "lines"], properties: { lines: { maxItems: 2 } } })
  })

  it("says so when it is given a schema", () => {
    expect(() => Model.input(Order)).toThrow("needs a model")
  })
})

it("the input leaves out defaults inside a map, a set and an Option", () => {
  const Item = Schema.Struct({ k: Schema.Int.pipe(Schema.withConstructorDefault(Effect.succeed(1))) })
  const fields = {
    map: Schema.ReadonlyMap(Schema.String, Item),
    set: Schema.ReadonlySet(Item),
    option: Schema.Option(Item)
  }
  const model = Model.make(Schema.Struct({ id: Model.id(Schema.Int), ...fields }), { collection: "things" })
  const input = { id: 1, map: new Map([["a", {}]]), set: new Set([{}]), option: Option.some({}) }
  expect(Schema.decodeUnknownSync(Model.input(model))(input)).toEqual(input)
  expect(Schema.is(Model.input(model))({ ...input, map: new Map([["a", { k: "1" }]]) })).toBe(false)
})
