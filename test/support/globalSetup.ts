import { Effect, Exit, Scope } from "effect"
import { MongoClient } from "mongodb"
import type { TestProject } from "vitest/node"
import { replicaSet } from "./server.ts"

declare module "vitest" {
  interface ProvidedContext {
    /** The replica set that all test files share. Each test takes a database of its own on it. */
    readonly mongoUri: string
    /** The server behind the relay that plays mongos: the shared one, if a relay can stand in front of it. */
    readonly shardUri: string
    /** What the shared server says it is. */
    readonly deployment: Deployment
  }
}

interface Deployment {
  readonly sharded: boolean
  /** The relay reads plain bytes, and gives no credentials. */
  readonly relayable: boolean
}

const deploymentAt = async (uri: string): Promise<Deployment> => {
  await using client = await MongoClient.connect(uri)
  const sharded = (await client.db().admin().command({ hello: 1 })).msg === "isdbgrid"
  return { sharded, relayable: !sharded && !client.options.tls && client.options.credentials === undefined }
}

export default async function setup(project: TestProject): Promise<() => Promise<void>> {
  const scope = Scope.makeUnsafe()
  const embedded = async () => (await Effect.runPromise(Scope.provide(replicaSet(), scope))).uri
  const uri = process.env.MONGODB_URI || (await embedded())
  project.provide("mongoUri", uri)
  const deployment = await deploymentAt(uri)
  project.provide("deployment", deployment)
  project.provide("shardUri", deployment.relayable ? uri : await embedded())
  return () => Effect.runPromise(Scope.close(scope, Exit.void))
}
