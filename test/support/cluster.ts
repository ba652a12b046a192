// A real sharded cluster: a config server, two shards of one member each, and the mongos that lies beside the mongod.
import { spawn } from "node:child_process"
import { once } from "node:events"
import { existsSync } from "node:fs"
import { type AddressInfo, createServer } from "node:net"
import { tmpdir } from "node:os"
import { dirname, join } from "node:path"
import { Effect } from "effect"
import { MongoClient } from "mongodb"
import { findBinary } from "../../src/embedded/binary.ts"
import { startMongods } from "../../src/embedded/mongod.ts"
import { makeWorkspace } from "../../src/embedded/workspace.ts"

export const SHARDS = ["first", "second"]

/** Undefined where the binary came without one. */
export const findMongos = Effect.map(findBinary, ({ path }) => [join(dirname(path), "mongos")].find(existsSync))

const admin = (uri: string, command: object) =>
  Effect.promise(async () => {
    await using client = await MongoClient.connect(uri, {
      serverSelectionTimeoutMS: 60_000,
      minHeartbeatFrequencyMS: 50
    })
    await client.db().admin().command(command)
  })

const replicaSet = Effect.fnUntraced(function* (name: string, role: string) {
  // A change stream waits to hear from every shard, which by default can take ten seconds.
  const args = [role, "--replSet", name, "--setParameter", "periodicNoopIntervalSecs=1"]
  const [host] = yield* startMongods({ binary: yield* findBinary, count: 1, args })
  const config = { _id: name, configsvr: role === "--configsvr", members: [{ _id: 0, host }] }
  yield* admin(`mongodb://${host}/?directConnection=true`, { replSetInitiate: config })
  return `${name}/${host}`
})

const freePort = Effect.promise(async () => {
  await using server = createServer().listen(0, "127.0.0.1")
  await once(server, "listening")
  return (server.address() as AddressInfo).port
})

/** Lasts as long as its scope. */
export const cluster = Effect.gen(function* () {
  const [config, ...shards] = yield* Effect.all(
    [replicaSet("config", "--configsvr"), ...SHARDS.map((name) => replicaSet(name, "--shardsvr"))],
    { concurrency: "unbounded" }
  )
  const port = yield* freePort
  const args = ["--configdb", config, "--bind_ip", "127.0.0.1", "--port", `${port}`, "--nounixsocket"]
  ;(yield* makeWorkspace(tmpdir())).adopt(spawn((yield* findMongos) ?? "mongos", args, { stdio: "ignore" }))
  const uri = `mongodb://127.0.0.1:${port}/`
  for (const shard of shards) yield* admin(uri, { addShard: shard })
  return { uri }
})
