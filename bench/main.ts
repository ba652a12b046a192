// npm run bench -- [--tiny] [part of a task's name ...]
import { cpus } from "node:os"
import { parseArgs } from "node:util"
import { Effect } from "effect"
import { MongoClient } from "mongodb"
import { Embedded } from "../dist/node/embedded.js"
import { checkedUpdateMany } from "./checkedWrites.ts"
import { connectAll } from "./contenders.ts"
import { growth } from "./growth.ts"
import { largePatches } from "./largePatches.ts"
import { underLoad } from "./load.ts"
import { queue } from "./queue.ts"
import { singleCalls } from "./singleCalls.ts"
import { closely, comparisons } from "./tasks.ts"

const { values, positionals } = parseArgs({ options: { tiny: { type: "boolean" } }, allowPositionals: true })

const all = [
  ...[...underLoad, ...singleCalls].map(closely),
  ...comparisons,
  ...growth,
  ...largePatches,
  checkedUpdateMany,
  ...queue
]
const stray = positionals.find((part) => !all.some(({ name }) => name.includes(part)))
if (stray !== undefined) {
  console.error(`No task has "${stray}" in its name. The tasks are: ${all.map(({ name }) => name).join(", ")}`)
  process.exit(2)
}
const tasks = all.filter(({ name }) => positionals.length === 0 || positionals.some((part) => name.includes(part)))

const runAll = async (server: string): Promise<void> => {
  const uri = server.replace(/\/(\?|$)/, "/bench?w=1&").replace(/&$/, "")
  const client = await MongoClient.connect(uri)
  const contenders = await connectAll(uri)
  try {
    const { version } = await client.db().admin().serverInfo()
    console.log(`Node ${process.versions.node}, MongoDB ${version}, ${cpus().length} × ${cpus()[0]?.model}`)
    console.log("Median time of a round, and ratio to the bare driver (in the first and the second half of the rounds)")
    if (values.tiny) console.log("A tiny run shows that the results agree. Its figures mean nothing")
    for (const task of tasks) {
      await task.run({
        uri,
        db: client.db(),
        contenders,
        effort: values.tiny ? { milliseconds: 0, rounds: 1 } : { milliseconds: 6000, rounds: 7 },
        size: (count) => (values.tiny ? Math.max(count / 100, 4) : count)
      })
    }
  } finally {
    await Promise.all([client, ...contenders].map((open) => open.close()))
  }
}

await Embedded.start().pipe(
  Effect.flatMap(({ uri }) => Effect.promise(() => runAll(uri))),
  Effect.scoped,
  Effect.runPromise
)
