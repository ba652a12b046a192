// Databases to discover, written as other programs would write them.
import { readFileSync } from "node:fs"
import { Binary, BSON, BSONRegExp, type Db, Decimal128, Double, Long, ObjectId, Timestamp, UUID } from "mongodb"

export type Seed = (db: Db) => Promise<unknown>

export const times = <A>(count: number, make: (at: number) => A): Array<A> =>
  Array.from({ length: count }, (_, at) => make(at))

export const oid = (at: number) => new ObjectId(at.toString(16).padStart(24, "a"))

export const holding =
  (collections: Record<string, ReadonlyArray<object>>): Seed =>
  (db) =>
    Promise.all(
      Object.entries(collections).map(([name, documents]) =>
        db.collection(name).insertMany(documents.map((each) => ({ ...each })))
      )
    )

export const otherClients: Seed = holding(
  BSON.EJSON.parse(readFileSync(new URL("../../fixtures/other-clients.json", import.meta.url), "utf8"), {
    relaxed: false
  })
)

const awkwardKeys = [
  ...[
    "first name",
    "a.b",
    'say "hi"',
    "it's",
    "`tick`",
    "$price",
    "2fa",
    "7",
    "class",
    "default",
    "имя",
    "名前",
    "Name",
    "name"
  ],
  ...[
    "id",
    "",
    " ",
    "😀",
    "__proto__",
    "constructor",
    "toString",
    "pipe",
    "_schema",
    "_tag",
    "a\\b",
    "*/",
    "line\nbreak",
    "\u2028"
  ],
  ...["\u001b[31m", "first_name", "firstName", "$" + "{process.exit(3)}", "Bson.x"]
]

export const awkwardCollections = [
  ...[
    "order items",
    "a.b",
    'say "hi"',
    "`tick`",
    "2024",
    "class",
    "заказы",
    "注文",
    "Users",
    "users",
    "user",
    "a/../../escape"
  ],
  ...["/abs", "models", "schemas", "objects", "con", "😀", "x\u001b[31m\ny", "-rf", "types.d", "a".repeat(150)]
]

export const awkward: Seed = async (db) => {
  const fields = Object.fromEntries(awkwardKeys.map((key, at) => [key, at]))
  await holding(Object.fromEntries(awkwardCollections.map((name) => [name, [{ n: 1 }]])))(db)
  await holding({ keys: [{ ...fields, inner: fields }], sparse_keys: [{ ...fields, inner: fields }, { inner: {} }] })(
    db
  )
  await db.collection("keys").createIndex(
    new Map([
      ["first name", 1],
      ["7", -1],
      ["inner.имя", 1],
      ["__proto__", 1]
    ] as const),
    { name: 'odd "name"\n' }
  )
}

const nested = (depth: number): object => (depth === 0 ? { end: true } : { next: nested(depth - 1) })

export const shop: Seed = async (db) => {
  await holding({
    customers: times(20, (at) => ({
      _id: oid(at),
      email: `c${at}@example.com`,
      ...(at % 2 ? { nick_name: "n" } : {}),
      phone: at % 3 ? "1" : null,
      zip: at % 2 ? "0150" : 150,
      address: { city: "Oslo", place: { type: "Point", coordinates: [10.5, 59.5] } },
      visits_by_day: { [`2026-01-${10 + at}`]: at },
      scores: { [`game${at}`]: { best: 1 } },
      token: new UUID(),
      active: true,
      rank: at,
      weight: at + (at % 2) / 2,
      created_at: new Date(at),
      updated_at: new Date(at),
      ...(at % 2 ? { __v: 1 } : {})
    })),
    countries: [{ _id: "NO" }, { _id: "SE" }],
    orders: times(20, (at) => ({
      buyer: oid(at),
      watchers: [oid(1), oid(2)],
      trace: new ObjectId(),
      country_code: "NO",
      language: "en",
      region: "SE",
      status: at % 2 ? "open" : "paid",
      note: "text",
      at: new Date(at),
      lines: [{ unit_price: Decimal128.fromString("1.50"), sku: "a" }],
      payment: at % 2 ? { kind: "card", last4: "1234" } : { kind: "bank", iban: "x" }
    })),
    shapes: times(12, (at) => (at % 2 ? { type: "circle", radius: 1.5 } : { type: "square", side: 2 })),
    animals: [{ _t: ["Animal", "Cat"], lives: 9 }, { _t: ["Animal", "Dog"] }, { legs: 4 }],
    oddities: [
      {
        _id: { region: "a", at: 1 },
        stamp: new Timestamp({ t: 1, i: 1 }),
        pattern: new BSONRegExp("a", "x"),
        md5: new Binary(new Uint8Array(16), 5),
        nan: Decimal128.fromString("NaN"),
        wide: Long.MAX_VALUE,
        infinite: new Double(Number.POSITIVE_INFINITY),
        link: { $ref: "customers", $id: oid(1) },
        deep: nested(40),
        matrix: [[1], [], [null, "a", { b: 1 }]],
        nothing: null,
        none: [],
        blank: {}
      },
      { _id: 5, wide: 0.5, nan: 1, matrix: "flat", deleted_at: new Date(0) }
    ]
  })(db)
  const [customers, orders] = [db.collection("customers"), db.collection("orders")]
  await customers.createIndexes([
    { key: { email: 1 }, unique: true, collation: { locale: "en", strength: 2 } },
    { key: { nick_name: 1, created_at: -1 }, sparse: true, name: "by_nick" },
    { key: { "address.place": "2dsphere" } },
    { key: { token: "hashed" }, hidden: true },
    { key: { "scores.$**": 1 } },
    { key: { never_seen: 1 } },
    { key: { rank: 1 }, partialFilterExpression: { active: true, rank: { $gt: 5 }, nick_name: { $exists: true } } },
    { key: { phone: 1 }, partialFilterExpression: { phone: { $type: "string" }, created_at: { $gt: new Date(5) } } }
  ])
  await orders.createIndexes([
    { key: { status: 1, note: "text", "lines.sku": "text" }, weights: { note: 5 }, default_language: "german" },
    { key: { at: 1 }, expireAfterSeconds: 2_000_000_000 },
    { key: { "lines.unit_price": -1 }, partialFilterExpression: { buyer: oid(1) } },
    { key: { region: 1 }, partialFilterExpression: { status: { $in: ["open", "paid"] } } },
    { key: { "payment.kind": 1, "payment.iban": 1 } },
    { key: { "$**": 1 } }
  ])
  const words = await db.createCollection("words", { collation: { locale: "de", strength: 1 } })
  await words.createIndexes([{ key: { word: 1 } }, { key: { code: 1 }, collation: { locale: "simple" } }])
}

/** Collections of random documents, drawn from few keys so that types clash and variants appear. */
export const random =
  (seed: number, count: number): Seed =>
  (db) => {
    let state = seed
    const below = (limit: number) => {
      state = (Math.imul(state, 1664525) + 1013904223) >>> 0
      return Math.floor((state / 2 ** 32) * limit)
    }
    const pick = <A>(items: ReadonlyArray<A>) => items[below(items.length)] as A
    const scalars = [
      ...[
        null,
        true,
        "a",
        "b",
        "",
        1,
        2 ** 40,
        0.5,
        -0,
        Number.NaN,
        Long.fromInt(3),
        Long.MIN_VALUE,
        new Date(0),
        oid(1)
      ],
      ...[
        Decimal128.fromString("1.10"),
        Decimal128.fromString("1E+6000"),
        new Binary(new Uint8Array(16), 4),
        new Binary(new Uint8Array(2))
      ]
    ]
    const keys = [
      "a",
      "A",
      "a_b",
      "aB",
      "id",
      "type",
      "__t",
      "_t",
      "_tag",
      "__v",
      "version",
      "createdAt",
      "created_at",
      "1",
      "x.y",
      "_schema"
    ]
    const tags = ["a", "b", "Base", "A"]
    const documentOf = (own: ReadonlyArray<string>, depth: number): object =>
      Object.fromEntries(
        own
          .filter(() => below(5) > 0)
          .map((key) => [
            key,
            /^(type|_+t)/.test(key) && below(10) > 0 ? pick(tags) : /^created/.test(key) ? new Date(1) : any(own, depth)
          ])
      )
    const any = (own: ReadonlyArray<string>, depth: number): unknown => {
      const kind = depth === 0 ? 9 : below(6)
      return kind === 0
        ? documentOf(own, depth - 1)
        : kind === 1
          ? times(below(3), () => any(own, depth - 1))
          : pick(scalars)
    }
    const collections = times(count, (at) => {
      const own = times(1 + below(5), () => pick(keys))
      return [`random${at}`, times(1 + below(8), () => documentOf(own, 3))] as const
    })
    return holding(Object.fromEntries(collections))(db)
  }
