// For the few tests that cannot hold on every server that MONGODB_URI may name.
import { inject, type TestContext } from "vitest"

export const deployment = inject("deployment")

/** The body of a test that is skipped behind mongos, with the reason. */
export const exceptOnShards =
  <A>(reason: string, body: () => A) =>
  (context: TestContext): A => {
    context.skip(deployment.sharded, reason)
    return body()
  }
