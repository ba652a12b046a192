import { expect, it } from "@effect/vitest"
import { Effect, Option, Redacted, Schema } from "effect"
import { Bson, Model } from "effect-mongo-repo"
import { Rest } from "effect-mongo-repo/rest"
import { onDatabase, storedIn } from "../support/database.ts"
import { pathsIn, served } from "./serving.ts"

// Each secret has "covert" in its name and in its value.
const hidden = Model.hidden(Schema.String)
const Part = Schema.Struct({ name: Schema.String, covert: hidden })
const part = (name: string) => ({ name, covert: `covert ${name}` })
class Boxed extends Schema.Class<Boxed>("Boxed")({ name: Schema.String, covert: Schema.Redacted(Schema.String) }) {}
interface Tree {
  readonly name: string
  readonly covert: string
  readonly children: ReadonlyArray<Tree>
}
const Tree: Schema.Codec<Tree> = Schema.Struct({ ...Part.fields, children: Schema.Array(Schema.suspend(() => Tree)) })

const User = Schema.Struct({
  id: Model.id(Bson.ObjectId),
  name: Schema.String,
  covertPlain: hidden,
  covertOptional: Schema.optional(hidden),
  covertConverted: hidden.pipe(Schema.decodeTo(Schema.NonEmptyString)),
  covertRedacted: Schema.Redacted(Schema.String, { disallowJsonEncode: true }),
  covertFromValue: Schema.NullOr(Schema.RedactedFromValue(Schema.String)),
  covertList: Schema.Array(Schema.Redacted(Schema.String)),
  covertText: Bson.JsonText(Part),
  nested: Part,
  renamed: Part.pipe(Schema.encodeKeys({ covert: "c" })),
  defaulted: Part.pipe(Schema.withDecodingDefaultKey(Effect.succeed(part("default")))),
  boxed: Boxed,
  list: Schema.Array(Part),
  tuple: Schema.Tuple([Schema.Int, Part]),
  record: Schema.Record(Schema.String, Part),
  map: Schema.ReadonlyMap(Schema.String, Part),
  set: Schema.ReadonlySet(Part),
  option: Schema.OptionFromNullOr(Part),
  open: Schema.StructWithRest(Part, [Schema.Record(Schema.String, Schema.String)]),
  union: Schema.Union([Schema.TaggedStruct("A", Part.fields), Schema.TaggedStruct("B", { name: Schema.String })]),
  tree: Tree,
  ...Model.version
})
const model = Model.make(User, { collection: "users", indexes: [{ keys: { covertPlain: 1, name: 1 }, unique: true }] })
const group = Rest.group("users", model, { filterBy: ["nested.name"], sortBy: ["name"] })
const redacted = Redacted.make("covert")
const user = (name: string): Model.Input<typeof model> => ({
  name,
  covertPlain: "covert",
  covertOptional: "covert",
  covertConverted: "covert",
  covertRedacted: redacted,
  covertFromValue: redacted,
  covertList: [redacted],
  covertText: JSON.stringify(part("text")),
  nested: part("old"),
  renamed: part("old"),
  defaulted: part("old"),
  boxed: { name: "old", covert: redacted },
  list: [part("old"), part("b"), part("c")],
  tuple: [1, part("old")],
  record: { k: part("old") },
  map: new Map([["k", part("old")]]),
  set: new Set([part("old")]),
  option: Option.some(part("old")),
  open: { ...part("old"), more: "x" },
  union: { _tag: "A", ...part("old") },
  tree: { ...part("old"), children: [{ ...part("old"), children: [] }] }
})

const withUser = Effect.gen(function* () {
  const api = yield* served(model, group)
  const { id } = yield* api.local.create(user("Ada"))
  return { ...api, id, at: `/users/${id}` }
})

it.live(
  "no response, cursor, problem or OpenAPI document holds a secret or its name",
  onDatabase(function* () {
    const { send, local, at } = yield* withUser
    yield* local.create(user("Bob"))
    const page = yield* send("GET", "/users?limit=1&sort=name")
    const replies = [
      page,
      yield* send("GET", at),
      yield* send("PATCH", at, { name: "Al" }),
      yield* send("PATCH", at, { name: "Bob" }),
      yield* send("PATCH", at, { record: { fresh: { name: "n" } } }),
      yield* send("GET", "/openapi.json")
    ]
    expect(replies.map(({ status }) => status)).toEqual([200, 200, 200, 409, 422, 200])
    for (const text of [...replies.map((reply) => reply.text), Buffer.from(page.json.next, "base64url").toString()])
      expect(text).not.toMatch(/covert/i)
    expect(page.json.items[0]).toMatchObject({
      option: { name: "old" },
      renamed: { name: "old" },
      open: { more: "x" },
      tree: { children: [{ name: "old" }] }
    })
  })
)

it.live(
  "secrets survive a replace at any depth",
  onDatabase(function* () {
    const { send, at } = yield* withUser
    const before = JSON.stringify(yield* storedIn("users"))
    const edited = (yield* send("GET", at)).text.replaceAll('"old"', '"new"')
    expect((yield* send("PUT", at, edited)).text).toContain('"version":1')
    expect(yield* Effect.map(storedIn("users"), (found) => JSON.parse(JSON.stringify(found)))).toEqual(
      JSON.parse(before.replaceAll('"old"', '"new"').replace('"__v":0', '"__v":1'))
    )
  })
)

it.live(
  "a secret follows its element when an array is reordered or shortened",
  onDatabase(function* () {
    const { remote, local, id } = yield* withUser
    yield* remote.update(id, { list: [{ name: "c" }, { name: "b" }] } as never)
    expect((yield* local.findById(id)).list).toEqual([part("c"), part("b")])
  })
)

it.live(
  "a client cannot write, filter or sort by a secret",
  onDatabase(function* () {
    const { send, at } = yield* withUser
    const before = yield* storedIn("users")
    for (const patch of [
      { covertPlain: "x" },
      { covertOptional: null },
      { covertRedacted: "x" },
      { nested: { covert: "x" } },
      { list: [part("x")] }
    ])
      expect(pathsIn(yield* send("PATCH", at, patch)), JSON.stringify(patch)).toHaveLength(1)
    yield* send("PATCH", at, { open: { covert: "x" } })
    for (const query of ["covertPlain=covert", "nested.covert=x", "sort=covertPlain"])
      expect((yield* send("GET", `/users?${query}`)).status).toBe(422)
    expect(yield* storedIn("users")).toEqual(before)
  })
)

it("a group that would filter or sort by a secret is refused", () => {
  const paths = [
    "covertPlain",
    "covertRedacted",
    "covertList",
    "covertText.name",
    "nested",
    "renamed.covert",
    "list.covert",
    "list.0.covert",
    "record.k.covert",
    "map.k.covert",
    "option.covert",
    "boxed.covert",
    "union.covert",
    "tree.children.covert"
  ]
  for (const path of paths)
    for (const option of ["filterBy", "sortBy"])
      expect(() => Rest.group("users", model, { [option]: [path] }), path).toThrow(/hidden or Redacted/)
})

it.live(
  "elements that trade places keep their own secrets, also where parts of them look alike",
  onDatabase(function* () {
    class Label extends Schema.Class<Label>("Label")({ text: Schema.String, at: Schema.Date }) {}
    const Wallet = Schema.Struct({
      id: Model.id(Bson.ObjectId),
      named: Schema.Array(Schema.Struct({ id: Schema.Int, card: Part })),
      nameless: Schema.Array(Schema.Struct({ label: Label, card: Part }))
    })
    const wallets = Model.make(Wallet, { collection: "wallets" })
    const { send, local } = yield* served(wallets, Rest.group("wallets", wallets))
    const card = (n: number) => ({ name: "visa", covert: `covert ${n}` })
    const { id, named, nameless } = yield* local.create({
      named: [1, 2].map((n) => ({ id: n, card: card(n) })),
      nameless: [1, 2].map((n) => ({ label: { text: `${n}`, at: new Date(0) }, card: card(n) }))
    })
    const { json } = yield* send("GET", `/wallets/${id}`)
    yield* send("PUT", `/wallets/${id}`, { named: json.named.toReversed(), nameless: json.nameless.toReversed() })
    expect(yield* local.findById(id)).toEqual({ id, named: named.toReversed(), nameless: nameless.toReversed() })
    const stranger = yield* send("PATCH", `/wallets/${id}`, { named: [{ id: 3, card: { name: "visa" } }] })
    expect(pathsIn(stranger)).toEqual(["named.0.card"])
  })
)

it.live(
  "of elements that look alike, each keeps its own secret when one is edited",
  onDatabase(function* () {
    const lists = Model.make(Schema.Struct({ id: Model.id(Schema.Int), list: Schema.Array(Part) }), {
      collection: "lists"
    })
    const { send, local } = yield* served(lists, Rest.group("lists", lists))
    yield* local.create({ id: 1, list: ["1", "2", "3"].map((covert) => ({ name: "a", covert })) })
    expect((yield* send("PATCH", "/lists/1", { list: [..."aza"].map((name) => ({ name })) })).status).toBe(200)
    expect((yield* local.findById(1)).list.map(({ name, covert }) => name + covert)).toEqual(["a1", "z2", "a3"])
  })
)
