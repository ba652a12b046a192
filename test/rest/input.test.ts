import { describe, expect, it } from "@effect/vitest"
import { BigDecimal, Effect, Option, Schema } from "effect"
import { Bson, Model } from "effect-mongo-repo"
import { Rest } from "effect-mongo-repo/rest"
import { ObjectId } from "mongodb"
import { vi } from "vitest"
import { onDatabase, storedIn } from "../support/database.ts"
import { pathsIn, served } from "./serving.ts"

/** An API whose items have the same optional fields at the top and in an array, and filters on some of them. */
const apiOf = (
  fields: Record<string, Schema.Top>,
  filterBy: ReadonlyArray<string> = [],
  id: Schema.Top = Schema.Int
) => {
  const optional = Object.fromEntries(Object.entries(fields).map(([name, type]) => [name, Schema.optionalKey(type)]))
  const Item = Schema.Struct({
    id: Model.id(id),
    ...optional,
    deep: Schema.optionalKey(Schema.Array(Schema.Struct(optional)))
  })
  const model: any = Model.make(Item as never, { collection: "items" })
  return Effect.map(served(model, Rest.group("items", model, { filterBy } as never)), (api) => ({
    ...api,
    remote: api.remote as any
  }))
}

const query = (name: string, text: string) => `/items?${new URLSearchParams({ [name]: text })}`

describe("dates", () => {
  const fields = {
    date: Schema.Date,
    utc: Schema.DateTimeUtc,
    text: Schema.DateFromString,
    utcText: Schema.DateTimeUtcFromString,
    fromDate: Schema.DateTimeUtcFromDate,
    nullable: Schema.NullOr(Schema.Date),
    option: Schema.OptionFromNullOr(Schema.Date)
  }
  const names = Object.keys(fields)
  const everywhere = (text: string) => Object.fromEntries(names.map((name) => [name, text]))
  const ten = "2021-03-01T10:00:00.000Z"

  const readable: Record<string, ReadonlyArray<string>> = {
    [ten]: [
      ten,
      "2021-03-01T10:00",
      "2021-03-01 10:00",
      "2021-03-01t10:00:00z",
      "2021-03-01T11:00:00+01:00",
      "2021-03-01T04:30:00-0530",
      "2021-03-01 11:00:00+01",
      "2021-03-01 10:00:00 +0000 UTC",
      "2021/3/1 10:00:00",
      "Mon, 01 Mar 2021 10:00:00 GMT",
      "Mon, 1 Mar 2021 05:00:00 EST",
      "1 Mar 2021 12:00 +0200",
      "Monday, 01-Mar-21 10:00:00 GMT",
      "Mon Mar  1 10:00:00 2021",
      "Mon Mar 01 10:00:00 +0000 2021",
      "Mon Mar 01 2021 11:00:00 GMT+0100 (Central European Standard Time)",
      "March 1, 2021, 10:00 AM"
    ],
    "2021-03-01T00:00:00.000Z": [
      "2021-03-01",
      "2021-03",
      " 2021-03-01 ",
      "March 1, 2021",
      "2021-02-28T24:00:00Z",
      "1 Mar 2021 GMT+0"
    ],
    "2021-12-25T22:00:00.000Z": ["12/25/2021, 10:00:00\u202fPM"],
    "2020-02-29T00:00:00.123Z": ["2020-02-29T00:00:00.123456Z"],
    "0001-01-01T00:00:00.000Z": ["0001-01-01T00:00:00"],
    "+012021-03-01T00:00:00.000Z": ["+012021-03-01T00:00:00.000Z"]
  }
  const misread = [
    ...["2021-02-30", "2021-02-29T10:00:00Z", "April 31, 2021", "Tue, 01 Mar 2021 10:00:00 GMT"],
    ...["01.02.2021", "01/02/2021", "1-2-21", "01-Mar-21", "March 1", "1", "44256", "item 1", "", " "],
    ...["2021-03-01T25:00", "2021-03-01-05:00", "2021-03-01 10:00 (CET)", "1 marraskuuta 2021", "9".repeat(5000)]
  ]

  it.live(
    "a date with one meaning is read, and as UTC if it has no zone",
    onDatabase(function* () {
      vi.stubEnv("TZ", "Asia/Tokyo")
      expect(new Date(0).getHours()).toBe(9)
      const { send } = yield* apiOf(fields, names)
      yield* send("POST", "/items", { id: 1 })
      for (const [iso, texts] of Object.entries(readable))
        for (const text of texts) {
          const { json } = yield* send("PATCH", "/items/1", { ...everywhere(text), deep: [everywhere(text)] })
          expect(json, text).toEqual({ id: 1, ...everywhere(iso), deep: [everywhere(iso)] })
          const found = yield* send("GET", `/items?${new URLSearchParams(everywhere(text))}`)
          expect(found.json.items, text).toHaveLength(1)
        }
    })
  )

  it.live(
    "a date that does not exist or has two meanings is 422, with the forms that work",
    onDatabase(function* () {
      const { send } = yield* apiOf(fields, names)
      yield* send("POST", "/items", { id: 1 })
      for (const text of misread) {
        const body = { ...everywhere(text), deep: [everywhere(text)] }
        for (const reply of [
          yield* send("POST", "/items", { id: 2, ...body }),
          yield* send("PUT", "/items/1", body),
          yield* send("PATCH", "/items/1", body)
        ])
          expect(pathsIn(reply), text).toEqual([...names, ...names.map((name) => `deep.0.${name}`)].sort())
        for (const name of ["date[gte]", "utc[in]", "option"])
          expect((yield* send("GET", query(name, text))).json.detail, text).toContain('like "2021-03-01"')
      }
      expect(yield* storedIn("items")).toEqual([{ _id: 1 }])
    })
  )

  it.live(
    "dates are checked in maps, recursive schemas and zoned text, and a union with String keeps other text",
    onDatabase(function* () {
      const Tree: Schema.Codec<unknown> = Schema.Struct({
        at: Schema.Date,
        below: Schema.Array(Schema.suspend(() => Tree))
      }) as never
      const { send } = yield* apiOf({
        map: Schema.ReadonlyMap(Schema.String, Schema.Date),
        tree: Tree,
        zoned: Schema.DateTimeZonedFromString,
        either: Schema.Union([Schema.Date, Schema.String])
      })
      const bad = "2021-02-30T10:00:00+01:00"
      const tree = { at: ten, below: [{ at: bad, below: [] }] }
      const refused = yield* send("POST", "/items", { id: 1, map: [["k", bad]], tree, zoned: `${bad}[Europe/Paris]` })
      expect(pathsIn(refused)).toEqual(["map.0.1", "tree.below.0.at", "zoned"])
      const { json } = yield* send("POST", "/items", {
        id: 1,
        zoned: "2021-03-01T10:00[Europe/Paris]",
        either: "item 1"
      })
      expect(json).toEqual({ id: 1, zoned: "2021-03-01T10:00:00.000+01:00[Europe/Paris]", either: "item 1" })
    })
  )

  it.live(
    "a date in the path does not reach the item of another day",
    onDatabase(function* () {
      const { send } = yield* apiOf({}, [], Schema.Date)
      yield* send("POST", "/items", { id: "2021-03-02" })
      expect(pathsIn(yield* send("DELETE", "/items/2021-02-30"))).toEqual(["id"])
      expect((yield* send("GET", "/items/nonsense")).status).toBe(404)
      expect((yield* send("GET", "/items/2021-03-02")).status).toBe(200)
    })
  )

  it.live(
    "a plus sign that the query string turned into a space is named as the cause",
    onDatabase(function* () {
      const { send } = yield* apiOf({ ...fields, n: Schema.Finite }, ["date", "utc", "n"])
      for (const parameter of [
        "date[gte]=2021-03-01T10:00:00+01:00",
        "utc=2021-03-01+10:00+01:00",
        "date[in]=2021-03-01&date[in]=Mon,+01+Mar+2021+10:00:00++0100",
        "n=1e+21"
      ]) {
        const { status, json } = yield* send("GET", `/items?${parameter}`)
        expect([status, json.issues.length, json.detail], parameter).toEqual([422, 1, expect.stringContaining("%2B")])
        expect(json.detail).not.toContain("2021")
      }
      expect((yield* send("GET", "/items?date=2021-03-01T10:00:00%2B01:00")).status).toBe(200)
    })
  )
})

describe("numbers", () => {
  const texts = {
    decimal: Schema.BigDecimal,
    scaled: Bson.Scaled(2),
    written: Bson.DecimalText({ point: "," }),
    decimalText: Schema.BigDecimalFromString,
    positive: Schema.BigDecimal.check(Schema.isGreaterThanBigDecimal(BigDecimal.fromBigInt(-1n))),
    big: Schema.BigInt,
    bigText: Schema.BigIntFromString,
    numberText: Schema.NumberFromString,
    finiteText: Schema.FiniteFromString
  }
  const fields = { ...texts, n: Schema.Number, int: Bson.Int64, any: Schema.Unknown }
  const filters = [...Object.keys(texts), "n", "int"]

  it.live(
    "blank text is no number",
    onDatabase(function* () {
      const { send } = yield* apiOf(fields, filters)
      yield* send("POST", "/items", { id: 1 })
      for (const name of filters)
        for (const text of ["", " ", "\t\n", "many"]) {
          expect(pathsIn(yield* send("PATCH", "/items/1", { deep: [{ [name]: text }] }))).toContain(`deep.0.${name}`)
          expect(pathsIn(yield* send("POST", "/items", { id: 2, [name]: text }))).toContain(name)
          expect(pathsIn(yield* send("GET", query(name, text)))).toContain(name)
        }
    })
  )

  it.live(
    "a huge exponent is answered at once, and never with 500",
    onDatabase(function* () {
      const { send } = yield* apiOf(fields, filters)
      yield* send("POST", "/items", { id: 1 })
      for (const name of filters) {
        for (const text of ["1e999999999", "1e-999999999", "1e10000", "-1e-10000", `1e${"9".repeat(400)}`]) {
          const statuses = [
            (yield* send("PATCH", "/items/1", { [name]: text })).status,
            (yield* send("GET", query(name, text))).status
          ]
          for (const status of statuses)
            expect(text.includes("10000") ? [200, 422] : [422], name + text).toContain(status)
          expect(pathsIn(yield* send("PATCH", "/items/1", `{"${name}":${text}}`))).toEqual([name])
        }
      }
    })
  )

  it.live(
    "a number that parsing would round is 422, with its path and the remedy",
    onDatabase(function* () {
      const { send } = yield* apiOf(fields, filters)
      yield* send("POST", "/items", { id: 1 })
      for (const literal of [
        "9007199254740993",
        "-9007199254740993.0",
        "9.007199254740993e15",
        "12345678901234567890",
        "1.0000000000000001",
        "0.12345678901234567890123",
        "1e400",
        "1e-400"
      ]) {
        const body = `{"any":{"a\\"[,":["9007199254740993\\\\",{},${literal}]},"deep":[{"n":1},{"n":${literal}}]}`
        for (const reply of [yield* send("PATCH", "/items/1", body), yield* send("PUT", "/items/1", body)])
          expect(pathsIn(reply), literal).toEqual(['any.a"[,.2', "deep.1.n"])
        for (const reply of [
          yield* send("POST", "/items", { id: 2, numberText: literal }),
          yield* send("GET", query("n[in]", literal)),
          yield* send("GET", query("offset", literal)),
          yield* send("GET", `/items/${literal}`)
        ]) {
          expect([reply.status, reply.json.detail], literal).toEqual([422, expect.stringContaining("or a string")])
          expect(reply.text).not.toContain(literal)
        }
      }
      expect(yield* storedIn("items")).toEqual([{ _id: 1 }])
    })
  )

  it.live(
    "a double is read however many digits another language prints of it",
    onDatabase(function* () {
      const { send } = yield* apiOf(fields, filters)
      yield* send("POST", "/items", { id: 1 })
      for (const literal of [
        ...["0.1", "0.10000000000000001", "0.30000000000000004", "0.1000000000000000055511", "1.50000000000000000000"],
        ...["9007199254740992", "1152921504606846976", "1152921504606847000", "9.9999999999999992e+22", "1.0E23"],
        ...["1.7976931348623157e308", "4.9e-324", "0e-999", "0.000000000000000000001"]
      ]) {
        const { json } = yield* send("PATCH", "/items/1", `{"n":${literal},"numberText":"${literal}"}`)
        expect(json, literal).toMatchObject({ n: Number(literal), numberText: String(Number(literal)) })
        expect((yield* send("GET", query("n", literal))).json.items, literal).toHaveLength(1)
      }
    })
  )
})

describe("ids in upper case", () => {
  const oid = "65f1a2b3c4d5e6f7a8b9c0de"
  const uuid = "0f8fad5b-d9cb-469f-a165-70867728950e"
  const [OID, UUID] = [oid.toUpperCase(), uuid.toUpperCase()]
  const fields = {
    owner: Model.ref(Bson.ObjectId, "users"),
    key: Schema.NullOr(Bson.Uuid("csharpLegacy")),
    tags: Schema.Array(Bson.Uuid()),
    option: Schema.OptionFromNullOr(Bson.ObjectId),
    map: Schema.ReadonlyMap(Schema.String, Bson.ObjectId),
    byId: Schema.Record(Bson.ObjectId, Schema.Int),
    variant: Schema.Union([
      Schema.TaggedStruct("Text", { to: Schema.String }),
      Schema.TaggedStruct("Link", { to: Bson.ObjectId })
    ]),
    either: Schema.Union([Bson.ObjectId, Schema.String]),
    text: Schema.String
  }
  const item = (oid: string, uuid: string) => ({
    owner: oid,
    key: uuid,
    tags: [uuid],
    option: oid,
    map: [[OID, oid]],
    byId: { [oid]: 1 },
    variant: { _tag: "Link", to: oid },
    either: OID,
    text: UUID
  })

  it.live(
    "are read as the lower-case ones where the schema says ObjectId or Uuid, and nowhere else",
    onDatabase(function* () {
      const { send } = yield* apiOf(fields, ["owner", "key", "tags", "option", "text", "either"], Bson.ObjectId)
      const [upper, lower] = [item(OID, UUID), item(oid, uuid)]
      const { json } = yield* send("POST", "/items", { ...upper, deep: [upper] })
      expect(json).toEqual({ id: json.id, ...lower, deep: [lower] })
      const at = `/items/${json.id.toUpperCase()}`
      expect((yield* send("PUT", at, { ...upper, id: json.id.toUpperCase(), deep: [upper] })).json).toEqual(json)
      expect((yield* send("PATCH", at, upper)).json).toEqual(json)
      const filters = `owner[in]=${OID}&key=${UUID}&tags[contains]=${UUID}&option=${OID}&text=${UUID}&either=${OID}`
      for (const filter of filters.split("&"))
        expect((yield* send("GET", `/items?${filter}`)).json.items, filter).toEqual([json])
      expect((yield* send("PATCH", at, { variant: { to: OID } })).json).toEqual(json)
      const changed = yield* send("PATCH", at, { byId: { [OID]: null }, variant: { _tag: "Text", to: OID } })
      expect([changed.json.byId, changed.json.variant.to]).toEqual([{}, OID])
      expect((yield* send("DELETE", at)).status).toBe(204)
    })
  )

  it.live(
    "name an item of a remote repository, as does the driver's ObjectId",
    onDatabase(function* () {
      const { remote } = yield* apiOf({ option: fields.option }, [], Bson.ObjectId)
      for (const spell of [(id: string) => id.toUpperCase(), (id: string) => new ObjectId(id)]) {
        const { id } = yield* remote.create({}) as Effect.Effect<{ id: string }>
        expect(yield* remote.findById(spell(id))).toEqual({ id })
        expect(yield* remote.update(spell(id), { option: Option.some(oid) })).toEqual({ id, option: Option.some(oid) })
        yield* remote.delete(spell(id))
      }
      expect(yield* storedIn("items")).toEqual([])
    })
  )
})

it.live(
  "a body that is nearly JSON is told what JSON lacks, and is not quoted",
  onDatabase(function* () {
    const { send } = yield* apiOf({ n: Schema.Number })
    for (const body of ['{"id":777,"n":NaN}', '{"id":777,}', '// note\n{"id":777}', '```json\n{"id":777}\n```']) {
      const { status, text } = yield* send("POST", "/items", body)
      expect([status, text]).toEqual([400, expect.stringContaining("no comments, trailing commas, NaN")])
      expect(text).not.toContain("777")
    }
  })
)
