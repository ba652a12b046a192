// What the tests share: a server, a new database for each test, and factories.
import { Effect, Layer } from "effect"
import { Factory, TestDatabase } from "effect-mongo-repo/testing"
import { CustomerModel, ProductModel } from "../src/models.ts"
import { Customers, Products, RepositoriesLayer, Tenant } from "../src/repositories.ts"

export const ServerLayer = TestDatabase.layerServer({ uri: process.env.MONGODB_URI })

/** Runs a test in an empty shop, as the tenant "north". */
export const inShop = Effect.provide(
  Layer.mergeAll(RepositoriesLayer, Layer.succeed(Tenant, "north")).pipe(Layer.provideMerge(TestDatabase.layer()))
)

const customers = Factory.make(CustomerModel)
const products = Factory.make(ProductModel)

export const aCustomer = Effect.flatMap(customers.input(), (input) => Customers.use((all) => all.create(input)))

export const aProduct = (fields: { readonly stock: number; readonly cents?: number }) =>
  Effect.flatMap(products.input(fields), (input) => Products.use((all) => all.create(input)))
