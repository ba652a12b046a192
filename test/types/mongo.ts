import { Mongo } from "effect-mongo-repo"
import type { MongoClientOptions } from "mongodb"
import { expectTypeOf } from "vitest"

expectTypeOf<Mongo.Options>().toExtend<MongoClientOptions>()
expectTypeOf<MongoClientOptions>().toExtend<Omit<Mongo.Options, "uri">>()

// @ts-expect-error with Node's types, a socket option keeps its type
Mongo.layer({ uri: "mongodb://127.0.0.1", servername: 1 })
