// Node resolves and compiles each module by itself, which for this many files costs more than running them. So the
// entry points that Node loads are bundled, with shared chunks that keep one copy of each class. The plain modules
// stay for browsers' bundlers, which can then leave out all that needs the driver.
import { build } from "rolldown"

await build({
  input: {
    index: "src/index.ts",
    embedded: "src/embedded/index.ts",
    persistence: "src/persistence/index.ts",
    rest: "src/rest/index.ts",
    testing: "src/testing/index.ts",
    bin: "src/cli/bin.ts"
  },
  external: /^[^./]/,
  platform: "node",
  output: {
    dir: "dist/node",
    chunkFileNames: "shared-[hash].js",
    sourcemap: true,
    sourcemapExcludeSources: true,
    keepNames: true
  }
})
