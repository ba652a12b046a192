import { execFile } from "node:child_process"
import { promisify } from "node:util"
import { expect, layer } from "@effect/vitest"
import { Effect } from "effect"
import { Mongo } from "effect-mongo-repo"
import { TestDatabase } from "effect-mongo-repo/testing"
import { storeOldProducts } from "../src/firstRelease.ts"
import { Products } from "../src/repositories.ts"
import { inShop, ServerLayer } from "./support.ts"

const run = promisify(execFile)

/** Runs `mongo-repo` on the test's database, as a deploy script would, and gives what it prints. */
const mongoRepo = Effect.fn(function* (...args: ReadonlyArray<string>) {
  const { uri } = yield* TestDatabase.Server
  const { db } = yield* Mongo.Mongo
  const flags = ["--models", "src/models.ts", "--db", db.databaseName]
  const env = { ...process.env, MONGODB_URI: uri }
  const { stdout } = yield* Effect.promise(() => run("node_modules/.bin/mongo-repo", [...args, ...flags], { env }))
  return stdout
})

layer(ServerLayer, { timeout: "2 minutes" })("mongo-repo", (it) => {
  it.effect("backfills the first release's products, so that filters find them", () =>
    Effect.gen(function* () {
      const products = yield* Products
      yield* storeOldProducts
      expect((yield* products.findOne({ name: "Teapot" })).cents).toBe(2999)
      expect(yield* products.count({ cents: 2999 })).toBe(0)

      yield* mongoRepo("migrate", "--backfill")

      expect(yield* products.count({ cents: 2999 })).toBe(1)
      expect(yield* mongoRepo("check")).toContain("products: 3 documents, none unreadable")
    }).pipe(inShop)
  )
})
