// This folder is also compiled in a project without Node's types, from which the driver takes some of its options.
import { Mongo } from "effect-mongo-repo"
import { Embedded } from "effect-mongo-repo/embedded"
import { TestDatabase } from "effect-mongo-repo/testing"
import type { MongoClientOptions } from "mongodb"

const uri = "mongodb://127.0.0.1/shop"

export const plain = Mongo.layer({ uri })
export const secure = Mongo.layer({ uri, tls: true, ca: "pem", family: 4, maxPoolSize: 5 })
export const configured = Mongo.layerConfig({ database: "shop" })
export const embedded = Embedded.layer({ database: "shop", members: 3, monitorCommands: true })
export const forTests = TestDatabase.layer({ maxPoolSize: 5 })
export const fromDriver = (options: MongoClientOptions) => Mongo.layer({ ...options, uri })

// @ts-expect-error the URI is required
Mongo.layer({ database: "shop" })
// @ts-expect-error the driver has no such option
Mongo.layer({ uri, poolSize: 5 })
// @ts-expect-error an option keeps its type
Mongo.layer({ uri, maxPoolSize: "5" })
