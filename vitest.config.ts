import { availableParallelism } from "node:os"
import { fileURLToPath } from "node:url"
import { defineConfig } from "vitest/config"

const src = fileURLToPath(new URL("src", import.meta.url))

export default defineConfig({
  resolve: {
    alias: [{ find: /^effect-mongo-repo(\/(?:embedded|persistence|rest|testing))?$/, replacement: `${src}$1/index.ts` }]
  },
  test: {
    include: ["test/**/*.test.ts"],
    globalSetup: "test/support/globalSetup.ts",
    // Most tests wait for a server, so more workers than cores still help.
    maxWorkers: Math.max(3, availableParallelism() - 1),
    // Loading effect, the driver and src anew for each file would take seconds each time.
    isolate: false,
    // Tests start real servers, on machines that may have two busy cores.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    unstubEnvs: true
  }
})
