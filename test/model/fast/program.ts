// Writes and reads enough documents for code to be generated, and prints them.
import { Schema } from "effect"
import { BSON } from "mongodb"
import { Bson, Model } from "../../../src/index.ts"
import type { Prepared } from "../../../src/model/codec/documents.ts"
import { generate } from "../../../src/model/codec/fast/generate.ts"
import { fastReader } from "../../../src/model/codec/fast/reader.ts"
import { inputPreparer } from "../../../src/model/codec/prepareInput.ts"
import { immediateRunner } from "../../../src/model/codec/syncRunner.ts"
import { layoutFor } from "../../../src/model/definition.ts"

class Order extends Schema.Class<Order>("Order")({
  id: Model.id(Schema.Int),
  note: Schema.optionalKey(Schema.String.pipe(Bson.storedAs("n"))),
  items: Schema.Array(Schema.Struct({ sku: Schema.String }))
}) {}

const layout = layoutFor(Model.make(Order, { collection: "orders" }))
const inputs = Array.from({ length: 120 }, (_, id) => ({
  id,
  ...(id % 2 === 0 && { note: "å" }),
  items: [{ sku: `s${id}` }]
}))
const prepare = inputPreparer(layout, inputs.length, 0)
const prepared = inputs.map((input) => prepare(input, immediateRunner) as Prepared)

console.log(
  JSON.stringify({
    generates: generate({}, ["return true"]) ?? false,
    written: prepared.map(({ value }) => value),
    read: prepared.map(({ stored }) => fastReader(layout)(BSON.serialize(stored), immediateRunner))
  })
)
