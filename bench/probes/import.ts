// Prints the milliseconds that importing the root adds. The static imports are done before the clock starts.
import "effect"
import "mongodb"

const start = performance.now()
await import("../../dist/node/index.js")
console.log(String(performance.now() - start))
