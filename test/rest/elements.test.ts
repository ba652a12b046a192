import { expect, it } from "@effect/vitest"
import { Effect, Option, Schema } from "effect"
import { Bson, Model } from "effect-mongo-repo"
import { Rest } from "effect-mongo-repo/rest"
import { ObjectId } from "mongodb"
import { onDatabase, storedIn } from "../support/database.ts"
import { pathsIn, served } from "./serving.ts"

const Line = Schema.Struct({
  name: Schema.String,
  data: Schema.Unknown,
  covert: Schema.optionalKey(Model.hidden(Schema.String))
})
const model = Model.make(
  Schema.Struct({
    id: Model.id(Schema.Int),
    lines: Schema.optionalKey(Schema.Array(Line)),
    any: Schema.optionalKey(Schema.Unknown),
    map: Schema.optionalKey(Schema.ReadonlyMap(Schema.String, Schema.Unknown)),
    set: Schema.optionalKey(Schema.ReadonlySet(Schema.Unknown)),
    option: Schema.optionalKey(Schema.Option(Schema.Unknown))
  }),
  { collection: "items" }
)
const api = served(model, Rest.group("items", model))

const typed = [new Date(0), new ObjectId("65f1a2b3c4d5e6f7a8b9c0de"), 2n ** 60n + 1n, new Uint8Array([1, 2])]

/** Each way to pick some of the positions, in any order. */
const selections = (positions: ReadonlyArray<number>): Array<Array<number>> => [
  [],
  ...positions.flatMap((first) =>
    selections(positions.filter((each) => each !== first)).map((rest) => [first, ...rest])
  )
]

it.live(
  "elements keep their stored types and secrets however they are reordered, removed and added to",
  onDatabase(function* () {
    const { send, local } = yield* api
    const lines = typed.map((value, at) => ({ name: `${at}`, data: { value }, covert: `covert ${at}` }))
    for (const [id, picked] of selections([0, 1, 2, 3]).entries()) {
      const before = yield* local.create({ id, lines, any: typed })
      const { json } = yield* send("GET", `/items/${id}`)
      // A new element in the place of a removed one is an edit, so only a whole array is added to.
      const added = picked.length === typed.length ? [{ name: "new", data: 1 }] : []
      const pick = (from: any) => [...added, ...picked.map((at) => from[at])]
      yield* send("PATCH", `/items/${id}`, { lines: pick(json.lines), any: pick(json.any) })
      expect(yield* local.findById(id), `${picked}`).toEqual({ id, lines: pick(before.lines), any: pick(before.any) })
    }
  })
)

it.live(
  "an element that is both moved and edited keeps the stored types of its other values",
  onDatabase(function* () {
    const { send, local } = yield* api
    const any = [0, 1, 2].map((n) => ({ n, m: n, k: n, at: new Date(n), shared: new Date(9) }))
    yield* local.create({ id: 1, any })
    const edit = (from: ReadonlyArray<object>) => from.slice(1).map((each) => ({ ...each, n: "x", m: "y", k: "z" }))
    yield* send("PATCH", "/items/1", { any: edit((yield* send("GET", "/items/1")).json.any) })
    expect(yield* storedIn("items")).toEqual([{ _id: 1, any: edit(any) }])
  })
)

it.live(
  "the untouched values of a map, a set and an Option keep their stored types",
  onDatabase(function* () {
    const { send, local } = yield* api
    const at = new Date(0)
    yield* local.create({ id: 1, map: new Map([["a", at]]), set: new Set([at]), option: Option.some({ at }) })
    const { json } = yield* send("GET", "/items/1")
    const patch = { map: [["b", "x"], ...json.map], set: ["x", ...json.set], option: { value: { n: "x" } } }
    expect((yield* send("PATCH", "/items/1", patch)).status).toBe(200)
    const { map, set, option } = yield* local.findById(1)
    expect([map?.get("a"), set, option]).toEqual([at, new Set(["x", at]), Option.some({ at, n: "x" })])
  })
)

it.live(
  "of elements that look alike, the neighbours say which one was removed",
  onDatabase(function* () {
    const { send, local } = yield* api
    yield* local.create({ id: 1, lines: [..."aba"].map((name, at) => ({ name, data: 0, covert: `${at}` })) })
    yield* send("PATCH", "/items/1", { lines: [..."ba"].map((name) => ({ name, data: 0 })) })
    expect((yield* local.findById(1)).lines?.map(({ covert }) => covert)).toEqual(["1", "2"])
  })
)

it.live(
  "an element with a secret that seems both moved and edited is refused, and one edited in place is not",
  onDatabase(function* () {
    const { send, local } = yield* api
    const line = (name: string, data: number) => ({ name, data })
    const lines = [line("a", 1), line("b", 2)].map((each) => ({ ...each, covert: each.name }))
    yield* local.create({ id: 1, lines })
    for (const [sent, paths] of [
      [
        [line("b", 7), line("a", 8)],
        ["lines.0", "lines.1"]
      ],
      [
        [line("b", 1), line("a", 2)],
        ["lines.0", "lines.1"]
      ],
      [[line("new", 0), line("a", 7), line("b", 2)], ["lines.1"]],
      [[line("b", 7)], ["lines.0"]],
      [[line("a", 7)], ["lines.0"]]
    ]) {
      const reply = yield* send("PATCH", "/items/1", { lines: sent })
      expect([pathsIn(reply), reply.json.detail]).toEqual([paths, expect.stringContaining("give them an id")])
    }
    expect((yield* local.findById(1)).lines).toEqual(lines)
    yield* send("PATCH", "/items/1", { lines: [line("a", 2), line("b", 3), line("new", 4)] })
    expect((yield* local.findById(1)).lines?.map(({ covert }) => covert)).toEqual(["a", "b", undefined])
  })
)

it.live(
  "ten thousand moved and edited elements are paired in seconds",
  onDatabase(function* () {
    const { send, local } = yield* api
    const any = Array.from({ length: 10_000 }, (_, n) => ({ n, at: new Date(n), same: true }))
    yield* local.create({ id: 1, any })
    const edited = any.map((each) => ({ ...each, same: false })).toReversed()
    yield* Effect.timeout(send("PATCH", "/items/1", { any: edited }), "20 seconds")
    expect(yield* storedIn("items")).toEqual([{ _id: 1, any: edited }])
  })
)

it.live(
  "untyped data behind a transformation is shown as text too, and keeps its stored types",
  onDatabase(function* () {
    const Wrapped = Schema.Struct({
      id: Model.id(Schema.Int),
      nullable: Schema.OptionFromNullOr(Schema.Unknown),
      absent: Schema.OptionFromOptionalKey(Schema.Unknown),
      defaulted: Schema.Array(Schema.Unknown).pipe(Schema.withDecodingDefaultKey(Effect.succeed([])))
    })
    const wrapped = Model.make(Wrapped, { collection: "wrapped" })
    const { send, local } = yield* served(wrapped, Rest.group("wrapped", wrapped))
    const [at, text] = [new Date(0), new Date(0).toISOString()]
    yield* local.create({ id: 1, nullable: Option.some({ at }), absent: Option.none(), defaulted: [at] })
    expect((yield* send("GET", "/wrapped/1")).json).toEqual({ id: 1, nullable: { at: text }, defaulted: [text] })
    yield* send("PATCH", "/wrapped/1", { nullable: { n: "x" }, defaulted: ["x", text] })
    expect(yield* storedIn("wrapped")).toEqual([{ _id: 1, nullable: { at, n: "x" }, defaulted: ["x", at] }])
  })
)

it.live(
  "text that moves to another slot of a tuple, or to another variant, takes the type of its new place",
  onDatabase(function* () {
    const Slots = Schema.Struct({
      id: Model.id(Schema.Int),
      pair: Schema.Tuple([Schema.BigInt, Schema.String]),
      variant: Schema.Union([
        Schema.TaggedStruct("Big", { v: Schema.BigInt, any: Schema.Unknown }),
        Schema.TaggedStruct("Text", { v: Schema.String, any: Schema.optionalKey(Schema.Unknown) })
      ])
    })
    const slots = Model.make(Slots, { collection: "slots" })
    const { send, local } = yield* served(slots, Rest.group("slots", slots))
    const any = new Date(0)
    yield* local.create({ id: 1, pair: [1n, "2"], variant: { _tag: "Big", v: 1n, any } })
    yield* send("PATCH", "/slots/1", { pair: ["2", "1"], variant: { _tag: "Text" } })
    expect(yield* local.findById(1)).toEqual({ id: 1, pair: [2n, "1"], variant: { _tag: "Text", v: "1", any } })
  })
)

it.live(
  "a patch changes the variant of a subdocument that has a computed field",
  onDatabase(function* () {
    const Box = Schema.TaggedStruct("Box", {
      side: Schema.Int,
      area: Schema.Int.pipe(Bson.computed(({ side }) => side * side))
    })
    const shape = Schema.Union([Box, Schema.TaggedStruct("Dot", {})])
    const shapes = Model.make(Schema.Struct({ id: Model.id(Schema.Int), shape }), { collection: "items" })
    const { send, local } = yield* served(shapes, Rest.group("items", shapes))
    yield* local.create({ id: 1, shape: { _tag: "Box", side: 2 } })
    expect((yield* send("PATCH", "/items/1", { shape: { side: 3 } })).json.shape).toEqual({
      _tag: "Box",
      side: 3,
      area: 9
    })
    expect((yield* send("PATCH", "/items/1", { shape: { _tag: "Dot", side: null } })).json.shape).toEqual({
      _tag: "Dot"
    })
  })
)
