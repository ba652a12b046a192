import { expect, it } from "@effect/vitest"
import { Schema } from "effect"
import { Rest } from "effect-mongo-repo/rest"
import { Decimal128 } from "mongodb"
import { onDatabase, storedIn } from "../support/database.ts"
import { modelOf, store } from "../support/things.ts"
import { served } from "./serving.ts"

it.live(
  "an element that is fetched and sent back keeps its undeclared fields and its decimal's zeros",
  onDatabase(function* () {
    const model = modelOf({ lines: Schema.Array(Schema.Struct({ price: Schema.BigDecimal })) })
    const { send } = yield* served(model, Rest.group("things", model))
    const line = { price: new Decimal128("9.90"), note: "kept" }
    const [sent, added] = [{ price: "1" }, { price: new Decimal128("1") }]
    for (const at of [0, 1]) {
      yield* store([{ _id: 1, lines: [line] }])
      const { json } = yield* send("GET", "/things/1")
      expect((yield* send("PATCH", "/things/1", { lines: json.lines.toSpliced(at, 0, sent) })).status).toBe(200)
      expect(yield* storedIn("things")).toEqual([{ _id: 1, lines: [line].toSpliced(at, 0, added) }])
    }
  })
)
