import { expect, it } from "@effect/vitest"
import { OpenApi } from "effect/http-api"
import { ProductModel, ProductsApi, ShopApi } from "../../examples/rest/shop.ts"
import { onDatabase } from "../support/database.ts"
import { pathsIn, served } from "./serving.ts"

const { paths, components } = JSON.parse(JSON.stringify(OpenApi.fromApi(ShopApi)))
const parameter = (operation: any, name: string) => operation.parameters.find((each: any) => each.name === name).schema

it("the OpenAPI document says what a client may send", () => {
  expect(Object.keys(components.schemas.ProductCreate.properties)).toEqual([
    "sku",
    "name",
    "price",
    "stock",
    "tags",
    "description",
    "size"
  ])
  expect(components.schemas.ProductCreate.required).toEqual(["sku", "name", "price"])
  expect(components.schemas.ProductPatch.properties).not.toHaveProperty("sku")
  expect(components.schemas.ProductReplace.properties).toMatchObject({
    version: { readOnly: true },
    createdAt: { readOnly: true },
    sku: { description: "It cannot be changed" }
  })
  expect(parameter(paths["/products"].get, "limit")).toMatchObject({ type: "integer", minimum: 1 })
  const ifMatch = new RegExp(parameter(paths["/products/{id}"].delete, "if-match").pattern)
  expect(['"3"', "*", ""].map((tag) => ifMatch.test(tag))).toEqual([true, true, false])
})

it.live(
  "the requests that Schemathesis reported get a status that the document lists",
  onDatabase(function* () {
    const { send, local } = yield* served(ProductModel, ProductsApi)
    const { id } = yield* local.create({ sku: "TEA-1", name: "Tea", price: 1 })
    const at = `/products/${id}`
    const body = { name: "0", price: 0, size: {}, stock: 0, tags: [], "x-schemathesis-unknown-property": 42 }
    for (const method of ["DELETE", "PATCH", "PUT"]) {
      expect((yield* send(method, at, body, { "if-match": "" })).status).toBe(412)
      expect(paths["/products/{id}"][method.toLowerCase()].responses).toHaveProperty("412")
    }
    expect(
      pathsIn(yield* send("GET", "/products?sort=name&limit=1&after=&before=&offset=0&name=&name%5Bin%5D="))
    ).toEqual(["before"])
    expect(pathsIn(yield* send("PUT", at, { sku: "MUG-1", name: "Mug", price: 9 }))).toEqual(["sku"])
    expect((yield* local.findById(id)).version).toBe(0)
  })
)
