// Stands in for the shop's first release, which left products with a price as text.
import { Effect } from "effect"
import { Mongo } from "effect-mongo-repo"

export const storeOldProducts = Mongo.Mongo.use(({ db }) =>
  Effect.promise(() =>
    db.collection("products").insertMany([
      { tenant: "north", name: "Tea", price: "4.50", stock: 100 },
      { tenant: "north", name: "Teapot", price: "29.99", stock: 3 },
      { tenant: "south", name: "Tea", price: "3.80", stock: 50 }
    ])
  )
)
