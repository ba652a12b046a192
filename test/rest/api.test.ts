import { expect, it } from "@effect/vitest"
import { BigDecimal, DateTime, Effect, Option, Schema } from "effect"
import { Bson, Model, Update, Where } from "effect-mongo-repo"
import { Rest } from "effect-mongo-repo/rest"
import { ObjectId } from "mongodb"
import { onDatabase, storedIn, withDriver } from "../support/database.ts"
import { pathsIn, served } from "./serving.ts"

class Item extends Schema.Class<Item>("Item")({
  id: Model.id(Bson.ObjectId),
  sku: Model.immutable(Schema.String),
  name: Schema.NonEmptyString.pipe(Bson.storedAs("n")),
  slug: Schema.String.pipe(Bson.computed((item: { name: string }) => item.name.toLowerCase())),
  total: Schema.Int.check(Schema.isGreaterThanOrEqualTo(0)).pipe(Schema.withConstructorDefault(Effect.succeed(0))),
  maker: Schema.NullOr(Schema.String).pipe(Schema.withConstructorDefault(Effect.succeed("us"))),
  nick: Schema.OptionFromNullOr(Schema.String).pipe(Schema.withConstructorDefault(Effect.succeedNone)),
  note: Schema.optional(Schema.String),
  either: Schema.optionalKey(Schema.NullOr(Schema.Int)),
  price: Schema.optionalKey(Schema.BigDecimal),
  big: Schema.optionalKey(Schema.BigInt),
  at: Schema.optionalKey(Schema.DateTimeUtc),
  owner: Schema.optionalKey(Bson.ObjectId),
  size: Schema.optionalKey(Schema.Struct({ w: Schema.Int, h: Schema.Int }).pipe(Schema.encodeKeys({ w: "width" }))),
  labels: Schema.optionalKey(Schema.Record(Schema.String, Schema.String)),
  lines: Schema.optionalKey(Schema.Array(Schema.Struct({ qty: Schema.Int }))),
  extra: Schema.optionalKey(Schema.Unknown),
  ...Model.timestamps,
  ...Model.version,
  ...Model.softDelete
}) {
  get loud(): string {
    return this.name.toUpperCase()
  }
}

const model = Model.make(Item, { collection: "items", indexes: [{ keys: { sku: 1 }, unique: true }] })
const group = Rest.group("items", model, {
  filterBy: ["name", "total", "maker", "nick", "price", "big", "at", "owner", "size.w", "lines.qty"],
  sortBy: ["name", "total"],
  maxPageSize: 3,
  maxBodyBytes: 30_000
})
const pen = { sku: "p", name: "Pen" }

const withPen = Effect.gen(function* () {
  const api = yield* served(model, group)
  const created = yield* api.send("POST", "/items", {
    ...pen,
    note: "blue",
    size: { w: 1, h: 2 },
    labels: { a: "1", b: "2" }
  })
  return { ...api, created, at: `/items/${created.json.id}` }
})

it.live(
  "create gives 201 with Location and ETag, in program names and JSON forms",
  onDatabase(function* () {
    const { send } = yield* served(model, group.prefix("/v1"))
    const given = {
      ...pen,
      price: "9.5",
      big: "9007199254740993",
      at: "2024-01-02T03:04:05.000Z",
      size: { w: 1, h: 2 }
    }
    const { status, headers, json } = yield* send("POST", "/v1/items?x=1", given)
    expect([status, headers.get("location"), headers.get("etag")]).toEqual([201, `/v1/items/${json.id}`, '"0"'])
    expect(json).toMatchObject({ ...given, slug: "pen", total: 0, nick: null, version: 0 })
    expect((yield* send("GET", `/v1/items/${json.id}`)).json).toEqual(json)
    expect(yield* storedIn("items")).toMatchObject([{ n: "Pen", size: { width: 1 } }])
  })
)

it.live(
  "a client cannot set what the server sets, nor change what is immutable",
  onDatabase(function* () {
    const { send, at, created } = yield* withPen
    const time = "2000-01-01T00:00:00.000Z"
    for (const [key, value] of Object.entries({
      id: "0".repeat(24),
      createdAt: time,
      updatedAt: time,
      deletedAt: time,
      n: "x",
      _id: "x"
    }))
      for (const [method, path] of [
        ["POST", "/items"],
        ["PUT", at],
        ["PATCH", at]
      ] as const)
        expect(pathsIn(yield* send(method, path, { ...pen, [key]: value })), `${method} ${key}`).toEqual([key])
    expect(pathsIn(yield* send("POST", "/items", { ...pen, version: 1, slug: "x" }))).toEqual(["slug", "version"])
    expect(pathsIn(yield* send("PATCH", at, { version: 1, slug: "x" }))).toEqual(["slug", "version"])
    for (const method of ["PUT", "PATCH"])
      expect(pathsIn(yield* send(method, at, { ...pen, sku: "q" }))).toEqual(["sku"])
    expect((yield* send("GET", at)).json).toEqual(created.json)
  })
)

it.live(
  "a patch merges: absent is unchanged, and null removes or is a value",
  onDatabase(function* () {
    const { send, at } = yield* withPen
    const patch = { note: null, maker: null, size: { h: 5 }, labels: { a: null, "c.d": "3" } }
    const { json } = yield* send("PATCH", at, patch, { "content-type": "application/merge-patch+json" })
    expect([json.name, "note" in json, json.maker, json.size, json.labels]).toEqual([
      "Pen",
      false,
      null,
      { w: 1, h: 5 },
      { b: "2", "c.d": "3" }
    ])
    expect(pathsIn(yield* send("PATCH", at, { name: null, total: null, nope: null, size: { w: null } }))).toEqual([
      "name",
      "nope",
      "size.w",
      "total"
    ])
    expect(pathsIn(yield* send("PATCH", at, { total: { $inc: 1 }, "size.w": 3 }))).toEqual(["size.w", "total"])
    expect((yield* send("PATCH", at, {})).json).toEqual(json)
  })
)

it.live(
  "a replace drops what it leaves out, takes a response back, and keeps unknown stored fields",
  onDatabase(function* () {
    const { send, at, created } = yield* withPen
    yield* withDriver("items", (items) => items.updateOne({}, { $set: { later: 1 } }))
    expect((yield* send("PUT", at, { ...created.json, name: "Ink", total: 4 })).json).toMatchObject({
      slug: "ink",
      total: 4,
      version: 1
    })
    expect((yield* send("PUT", at, created.json)).json).toMatchObject({ status: 409, reason: { _tag: "StaleVersion" } })
    const { json } = yield* send("PUT", at, pen)
    expect([json.total, json.note, json.size, json.createdAt]).toEqual([
      0,
      undefined,
      undefined,
      created.json.createdAt
    ])
    expect(yield* storedIn("items")).toMatchObject([{ later: 1 }])
  })
)

it.live(
  "If-None-Match gives 304, and a stale If-Match 412",
  onDatabase(function* () {
    const { send, at } = yield* withPen
    for (const [tag, status] of [
      ['"0"', 304],
      ['"7", W/"0"', 304],
      ["*", 304],
      ['"1"', 200]
    ] as const)
      expect((yield* send("GET", at, undefined, { "if-none-match": tag })).status).toBe(status)
    for (const method of ["PUT", "PATCH", "DELETE"])
      for (const tag of ['"1"', 'W/"0"', "0", ""])
        expect((yield* send(method, at, pen, { "if-match": tag })).status).toBe(412)
    const racing = [1, 2, 3, 4].map((total) => send("PATCH", at, { total }, { "if-match": '"0"' }))
    expect((yield* Effect.all(racing, { concurrency: 4 })).map(({ status }) => status).sort()).toEqual([
      200, 412, 412, 412
    ])
    expect((yield* send("DELETE", at, undefined, { "if-match": '"5", "1"' })).status).toBe(204)
    for (const method of ["PUT", "PATCH", "DELETE"])
      expect((yield* send(method, at, pen, { "if-match": "*" })).status).toBe(404)
  })
)

it.live(
  "query text is decoded by the field's schema, and stays data",
  onDatabase(function* () {
    const { send, local, remote } = yield* served(model, group)
    const owner = "a".repeat(24)
    yield* local.createMany([
      {
        sku: "a",
        name: "a.b",
        total: 9,
        maker: "null",
        price: BigDecimal.fromStringUnsafe("9.5"),
        big: 2n ** 60n,
        lines: [{ qty: 7 }]
      },
      {
        sku: "b",
        name: "axb",
        total: 10,
        maker: null,
        nick: Option.some("x"),
        owner,
        size: { w: 3, h: 1 },
        at: DateTime.makeUnsafe(0)
      }
    ])
    const expected = {
      "total[gt]=9": "b",
      "total[gte]=-1.5&total[lt]=10": "a",
      "total[eq]=9": "a",
      "name[startsWith]=a.": "a",
      "name[contains]=.*": "",
      "name[in]=axb&name[in]=z": "b",
      "name[notIn]=axb": "a",
      'name={"$ne":null}': "",
      "maker=null": "a",
      "maker[null]=true": "b",
      "nick=x": "b",
      "nick[null]=true": "a",
      "price[lt]=10.25": "a",
      [`big=${2n ** 60n}`]: "a",
      "at[lt]=1971-01-01": "b",
      [`owner=${owner}`]: "b",
      "owner[exists]=false": "a",
      "size.w=3": "b",
      "lines.qty[gt]=6": "a",
      "sort=-total,name": "ba"
    }
    for (const [query, skus] of Object.entries(expected)) {
      const { json, text } = yield* send("GET", `/items?${query}`)
      expect(json.items?.map(({ sku }: Item) => sku).join(""), query + text).toBe(skus)
    }
    expect(yield* remote.count({ maker: null, nick: Option.some("x"), at: Where.lt(DateTime.makeUnsafe(1)) })).toBe(1)
    const refused = [
      "sku=a",
      "name[$ne]=a",
      "name=a&name=b",
      "total[gt]=ten",
      "owner=z",
      "sort=sku",
      "sort=",
      "limit=0",
      "limit=1.5",
      "offset=-1",
      "offset=1e30",
      "after=x",
      "after=x&offset=1",
      "total=9",
      "__proto__=1",
      "big=99999999999999999999",
      "price=1e999999999",
      "at=never"
    ]
    for (const query of refused) expect((yield* send("GET", `/items?${query}`)).status, query).toBe(422)
  })
)

it.live(
  "a page is never larger than the maximum",
  onDatabase(function* () {
    const { send, local } = yield* served(model, group)
    yield* local.createMany(["a", "b", "c", "d"].map((sku) => ({ sku, name: sku })))
    const { json } = yield* send("GET", "/items?limit=1000&total=true&sort=name")
    expect([json.items.length, json.total]).toEqual([3, 4])
    expect((yield* send("GET", `/items?sort=name&after=${json.next}`)).json.items).toMatchObject([{ sku: "d" }])
  })
)

it.live(
  "each failure is a problem with its own status",
  onDatabase(function* () {
    const { send, at } = yield* withPen
    const large = JSON.stringify({ ...pen, note: "x".repeat(40_000) })
    const post = (body: unknown, headers?: Record<string, string>) => send("POST", "/items", body, headers)
    const other = (more: object) => post({ sku: "z", name: "z", ...more })
    const cases = [
      [404, send("GET", "/items/nonsense")],
      [404, send("DELETE", `/items/${"0".repeat(24)}`)],
      [409, post(pen)],
      [400, post("{")],
      [400, post("")],
      [400, post(new Uint8Array([34, 0xe9, 34]))],
      [400, post(Buffer.from("{}", "utf16le"))],
      [413, post(large)],
      [413, post(new Blob([large]).stream())],
      [415, post(pen, { "content-type": "text/plain" })],
      [415, post(pen, { "content-type": "application/json; charset=latin1" })],
      [422, post("null")],
      [422, post([])],
      [422, send("PATCH", at, "null")],
      [422, send("PATCH", at, [])],
      [422, post(`{"extra":${"[".repeat(10_000)}${"]".repeat(10_000)}}`)],
      [422, post('{"sku":"z","name":"z","__proto__":{}}')],
      [422, other({ name: "\ud800" })],
      [422, other({ labels: { "\0": "" } })],
      [422, other({ extra: { _bsontype: "Long" } })],
      [422, other({ big: "1".repeat(30) })],
      [422, other({ price: "1e999999999" })],
      [422, other({ at: "never" })]
    ] as const
    for (const [index, [status, request]] of cases.entries()) {
      const reply = yield* request
      expect([reply.status, reply.headers.get("content-type"), reply.json.status], `case ${index}`).toEqual([
        status,
        "application/problem+json",
        status
      ])
      expect(reply.text).not.toMatch(/E11000|node_modules|\.ts:/)
    }
    expect(pathsIn(yield* post({ name: "", total: -1, lines: [{ qty: 1 }, { qty: "2" }] }))).toEqual([
      "lines.1.qty",
      "name",
      "sku",
      "total"
    ])
    expect(
      (yield* post(`\ufeff${JSON.stringify({ ...pen, sku: "bom" })}`, {
        "content-type": 'Application/JSON; charset="UTF-8"'
      })).status
    ).toBe(201)
  })
)

it.live(
  "a remote repository gives class instances, and can store null where a key may be absent",
  onDatabase(function* () {
    const { remote, local } = yield* served(model, group)
    const { id, loud } = yield* remote.create({
      ...pen,
      note: undefined,
      lines: [{ qty: 1 }, { qty: 2 }],
      nick: Option.some("n")
    })
    expect(loud).toBe("PEN")
    const changed = yield* remote.update(id, { either: null, "lines.1.qty": 5, "labels.k": "v" } as never)
    expect(changed).toStrictEqual(yield* local.findById(id))
    expect(changed).toMatchObject({ either: null, lines: [{ qty: 1 }, { qty: 5 }], labels: { k: "v" } })
    expect((yield* remote.update(id, { nick: Update.unset })).nick).toEqual(Option.none())
    expect((yield* Effect.flip(remote.update(id, { total: Update.inc(1) as never }))).message).toMatch(/takes values/)
    expect((yield* Effect.flip(remote.find({ sku: "p" }))).message).toMatch(/no filter on this path/)
  })
)

it.live(
  "a union with ids of the client's choice and no version works",
  onDatabase(function* () {
    const id = Model.id(Schema.String)
    const Pet = Schema.Union([
      Schema.TaggedStruct("Cat", { id, lives: Schema.Int }),
      Schema.TaggedStruct("Dog", { id, trick: Schema.String })
    ])
    const pets = Model.make(Pet, { collection: "pets" })
    const { send, remote } = yield* served(
      pets,
      Rest.group("pets", pets, { filterBy: ["_tag"], operations: ["list", "create", "get", "patch"] })
    )
    const { headers } = yield* send("POST", "/pets", { _tag: "Cat", id: "a/b c?é", lives: 9 })
    const at = headers.get("location") as string
    expect([headers.get("etag"), (yield* send("GET", at)).json.lives]).toEqual([null, 9])
    expect(pathsIn(yield* send("PATCH", at, { trick: "sit" }))).toEqual(["trick"])
    expect((yield* send("PATCH", at, {}, { "if-match": '"0"' })).status).toBe(412)
    yield* send("PATCH", at, { _tag: "Dog", lives: null, trick: "sit" })
    expect(yield* remote.find({ _tag: "Dog" })).toEqual([{ _tag: "Dog", id: "a/b c?é", trick: "sit" }])
    expect(yield* Effect.flip(remote.delete("a"))).toMatchObject({ reason: { _tag: "Unsupported" } })
    expect(Object.keys((yield* send("GET", "/openapi.json")).json.paths["/pets/{id}"])).toEqual(["get", "patch"])
  })
)

it.live(
  "untyped values that JSON lacks are shown as text, and a write beside them leaves them as they are",
  onDatabase(function* () {
    const { send, at } = yield* withPen
    const extra = {
      when: new Date(0),
      id: new ObjectId("a".repeat(24)),
      list: [Number.NaN, 2n ** 60n, new Uint8Array([1])]
    }
    yield* withDriver("items", (items) => items.updateOne({}, { $set: { extra } }))
    const [before] = yield* storedIn("items")
    const { json } = yield* send("PATCH", at, { extra: { more: 1 } })
    expect(json.extra).toEqual({
      when: "1970-01-01T00:00:00.000Z",
      id: "a".repeat(24),
      list: [null, `${2n ** 60n}`, "AQ=="],
      more: 1
    })
    expect((yield* send("PUT", at, { ...json, name: "Ink" })).status).toBe(200)
    expect((yield* storedIn("items"))[0]?.extra).toEqual({ ...before?.extra, more: 1 })
  })
)

it("options that cannot work are refused, with the reason", () => {
  const log = Model.make(Schema.Struct({ id: Model.id(Bson.ObjectId) }), { collection: "log", appendOnly: true })
  expect(() => Rest.group("log", log)).toThrow(/append-only/)
  expect(() => Rest.group("items", model, { filterBy: ["nmae" as never] })).toThrow(/Unknown path/)
  expect(() => Rest.group("items", model, { filterBy: ["size"] })).toThrow(/not a single value/)
  expect(() => Rest.group("items", model, { sortBy: ["size"] })).toThrow(/cannot work/)
  expect(() => Rest.group("items", model, { maxPageSize: 0 })).toThrow(/maxPageSize is a whole number/)
})

it.live(
  "a patch gives defaults to a new subdocument, and does not bring back a field that was removed",
  onDatabase(function* () {
    const one = Schema.withConstructorDefault<any>(Effect.succeed(1))
    const Box = Schema.Struct({
      id: Model.id(Bson.ObjectId),
      n: one(Schema.optionalKey(Schema.Int)),
      lid: Schema.optionalKey(Schema.Struct({ m: one(Schema.Int) }))
    })
    const boxes = Model.make(Box, { collection: "boxes" })
    const { send } = yield* served(boxes, Rest.group("boxes", boxes))
    const { id } = (yield* send("POST", "/boxes", {})).json
    expect((yield* send("PATCH", `/boxes/${id}`, { lid: {} })).json).toEqual({ id, n: 1, lid: { m: 1 } })
    expect((yield* send("PATCH", `/boxes/${id}`, { n: null })).json).toEqual({ id, lid: { m: 1 } })
  })
)
