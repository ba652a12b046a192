import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { Migration, Populate } from "effect-mongo-repo"
import { Binary, Decimal128, Long } from "mongodb"
import { onDatabase, repositoryOf } from "../../support/database.ts"
import { holding, oid, times } from "./databases.ts"
import { discovered, loaded } from "./support.ts"

/** Discovers the collections, and makes sure that the models read them. */
const readable = Effect.fnUntraced(function* (collections: Record<string, ReadonlyArray<object>>) {
  const found = yield* discovered(holding(collections))
  const { models } = yield* loaded(found.models)
  expect((yield* Migration.check(models)).flatMap(({ groups }) => groups)).toEqual([])
  return { ...found, loaded: models }
})

it.live(
  "a map whose keys are ids, `*` or emoji is a Record, and no id is in the source",
  onDatabase(function* () {
    const { expectCode, of } = yield* readable({
      users: [{ _id: "ada" }, { _id: "grace" }],
      posts: times(6, (at) => ({
        acl: { "*": { read: true }, xWMyZ4YEGZ: { read: true, write: true } },
        open: { "*": true },
        reactions: { "👍": 1, "🇳🇴": 2, "1️⃣": 3 },
        seen: { [`${oid(1)}`]: new Date(0) },
        roles: { "ada@example.com": "owner" },
        votes: { [at % 2 ? "ada" : "grace"]: 1 },
        unread: { total: 1, updated: new Date(0), [`${oid(at)}`]: 1 },
        [`${oid(at)}`]: true
      }))
    })
    expectCode(
      "posts",
      "acl: Schema.Record(Schema.String, Schema.Struct({ read: Schema.Boolean, write: Schema.optionalKey(Schema.Boolean) }))",
      "open: Schema.Record(Schema.String, Schema.Boolean)",
      "reactions: Schema.Record(Schema.String, Bson.Int32)",
      "seen: Schema.Record(Schema.String, Schema.DateTimeUtc)",
      "roles: Schema.Record(Schema.String, Schema.String)",
      "votes: Schema.Record(Schema.String, Bson.Int32)",
      "entries: Bson.inline(Schema.Record(Schema.String, Bson.Int32))",
      "entries: Bson.inline(Schema.Record(Schema.String, Schema.Boolean))"
    )
    expect(JSON.stringify(of("posts"))).not.toMatch(/aaaa|xWMy|\bada\b|grace|👍/)
  })
)

it.live(
  "a random id that happens to read like words is an entry too, among others of its length",
  onDatabase(function* () {
    const ids = ["xWMyZ4YEGZ", "k3Jd9QpL2x", "Zq8Rt5Vb7N", "TabeRunoK4"]
    const chats = ids.map((id) => ({ unread: { lastSeenAt: new Date(0), [id]: 1 } }))
    const { expectCode } = yield* readable({ chats })
    expectCode("chats", "lastSeenAt: Schema.DateTimeUtc, // Holds the keys that look like data")
  })
)

it.live(
  "names with digits or abbreviations stay fields",
  onDatabase(function* () {
    const names =
      "address1 address2 sha256Sum utf8Text oauth2Id ipv4Addr x509Cert s3Url pm2d5Avg h264Url i18nKey".split(" ")
    const fields = (at: number) =>
      Object.fromEntries(names.filter((_, index) => index !== at).map((name) => [name, "x"]))
    const { expectCode } = yield* readable({ files: times(20, fields) })
    expectCode("files", ...names.map((name) => `${name}: Schema.optionalKey(Schema.String)`))
  })
)

it.live(
  "GeoJSON gets its tags and tuples, unless its coordinates are malformed",
  onDatabase(function* () {
    const point = { type: "Point", coordinates: [10.5, 59.5] }
    const polygon = {
      type: "Polygon",
      coordinates: [
        [
          [0, 0],
          [1.5, 0],
          [1, 1],
          [0, 0]
        ]
      ]
    }
    const { expectCode } = yield* readable({
      places: [
        { at: point, area: polygon, either: point, odd: { type: "Point", coordinates: [] } },
        {
          at: point,
          area: polygon,
          either: { ...point, type: "LineString", coordinates: [[1.5, 2.5, 3.5]] },
          odd: point
        }
      ]
    })
    expectCode(
      "places",
      'at: Schema.Struct({ type: Schema.tag("Point"), coordinates: Schema.Tuple([Bson.Double, Bson.Double]) })',
      'type: Schema.tag("Polygon"), coordinates: Schema.Array(Schema.Array(Schema.Tuple([Schema.Number, Schema.Number])))',
      'either: Schema.Union([ Schema.Struct({ type: Schema.tag("LineString"), coordinates: Schema.Array(Schema.Tuple([Bson.Double, Bson.Double, Bson.Double]))',
      'odd: Schema.Struct({ type: Schema.tag("Point"), coordinates: Schema.Array(Bson.Double) })'
    )
  })
)

it.live(
  "a subdocument that repeats is one named schema, wide enough for each place",
  onDatabase(function* () {
    const address = { street: "a", zip: "1", floor: 1 }
    const { expectCode, of } = yield* readable({
      orders: [
        {
          billingAddress: address,
          shippingAddresses: [{ ...address, zip: null, floor: 1.5 }],
          other: { street: 1, zip: 1, floor: 1 }
        }
      ]
    })
    expectCode(
      "orders",
      "const Address = Schema.Struct({ street: Schema.String, zip: Schema.optionalKey(Schema.NullOr(Schema.String)), floor: Schema.Number })",
      "billingAddress: Address, shippingAddresses: Schema.Array(Address), other: Schema.Struct({"
    )
    expect(of("orders").source.match(/street:/g)).toHaveLength(2)
  })
)

it.live(
  "text that is the id of another collection is a reference, which can be populated",
  onDatabase(function* () {
    const { expectCode, loaded } = yield* readable({
      accounts: times(5, (at) => ({ _id: oid(at) })),
      posts: times(5, (at) => ({
        author: `${oid(at)}`,
        label: ["red", "green", "blue"][at % 3],
        trace: `${oid(at + 9)}`,
        word: at ? `w${at}` : "red"
      })),
      tags: [{ _id: "red" }, { _id: "green" }, { _id: "blue" }]
    })
    expectCode(
      "posts",
      'author: Model.ref(Schema.String, "accounts")',
      'label: Model.ref(Schema.String, "tags")',
      "trace: Schema.String",
      "word: Schema.String"
    )
    const [accounts, posts] = yield* Effect.forEach(loaded, (model) => repositoryOf(model))
    const post = yield* posts!.findOne({ word: "w1" } as never)
    expect(yield* Populate.one(post as never, loaded[1]!, { author: accounts } as never)).toMatchObject({
      author: { id: `${oid(1)}` }
    })
  })
)

it.live(
  "a field that is always null is optional, whole prices get a note, and vectors their form",
  onDatabase(function* () {
    const { expectCode, of } = yield* readable({
      items: [
        {
          retired: null,
          unit_price: 5,
          fees: [Long.fromInt(1)],
          price_cents: 500,
          cost: Decimal128.fromString("1"),
          stock: 3,
          embedding: Binary.fromFloat32Array(Float32Array.of(1)),
          bits: Binary.fromBits([1, 0, 1])
        }
      ]
    })
    expectCode(
      "items",
      "retired: Schema.optionalKey(Schema.Unknown)",
      "use Schema.Number. unitPrice: Bson.Int32",
      'embedding: Bson.Vector("float32")',
      "bits: Schema.Unknown"
    )
    expect(of("items").notes.map((note) => note.split(":")[0])).toEqual(["unitPrice", "fees", "bits", "retired"])
  })
)
