import { Effect, Exit, Scope } from "effect"
import type { TestProject } from "vitest/node"
import { replicaSet } from "./server.ts"

declare module "vitest" {
  interface ProvidedContext {
    /** The replica set that all test files share. Each test takes a database of its own on it. */
    readonly mongoUri: string
  }
}

export default async function setup(project: TestProject): Promise<() => Promise<void>> {
  const scope = Scope.makeUnsafe()
  const uri = process.env.MONGODB_URI || (await Effect.runPromise(Scope.provide(replicaSet(), scope))).uri
  project.provide("mongoUri", uri)
  return () => Effect.runPromise(Scope.close(scope, Exit.void))
}
