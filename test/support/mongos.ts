// A loopback relay in front of a real server, which plays what the documentation and the source of mongos 7.0 say of it.
// There is one shard, and no chunk ever moves: it shows which commands mongos would refuse, and how it reports a lost reply.
import { type AddressInfo, connect, createServer, type Socket } from "node:net"
import { Context, Effect, Layer } from "effect"
import { BSON, MongoClient } from "mongodb"
import { inject } from "vitest"
import { freshDatabase } from "./database.ts"
import { refusalsOf } from "./targetingRules.ts"

const OP_MSG = 2013
const OP_REPLY = 1
const EXACTLY = { promoteValues: false, bsonRegExp: true }

/** Calls `each` with every whole message that arrives. */
const onMessage = (socket: Socket, each: (message: Buffer) => void) => {
  let pending = Buffer.alloc(0)
  socket.on("data", (bytes: Buffer) => {
    pending = Buffer.concat([pending, bytes])
    while (pending.length >= 4 && pending.length >= pending.readInt32LE()) {
      const message = pending.subarray(0, pending.readInt32LE())
      pending = pending.subarray(message.length)
      each(message)
    }
  })
}

const bodyAt = (message: Buffer) => (message.readInt32LE(12) === OP_REPLY ? 36 : 21)

/** The driver sends the statements of a batch in sections of their own. They are put back into the command. */
const bodyOf = (message: Buffer, options = {}) => {
  const documentAt = (at: number) => BSON.deserialize(message.subarray(at, at + message.readInt32LE(at)), options)
  const body = documentAt(bodyAt(message))
  for (let at = bodyAt(message) + message.readInt32LE(bodyAt(message)); message[at] === 1; ) {
    const [end, named] = [at + 1 + message.readInt32LE(at + 1), message.indexOf(0, at + 5)]
    const documents: Array<unknown> = []
    body[message.toString("utf8", at + 5, named)] = documents
    for (at = named + 1; at < end; at += message.readInt32LE(at)) documents.push(documentAt(at))
  }
  return body
}

const rewritten = (message: Buffer, change: (body: any) => void) => {
  const body = bodyOf(message, EXACTLY)
  change(body)
  const whole = Buffer.concat([message.subarray(0, bodyAt(message)), BSON.serialize(body)])
  whole.writeInt32LE(whole.length)
  return whole
}

const asMongos = (hello) => {
  for (const key of [
    "setName",
    "setVersion",
    "hosts",
    "passives",
    "primary",
    "me",
    "electionId",
    "secondary",
    "topologyVersion"
  ])
    delete hello[key]
  hello.msg = "isdbgrid"
}

/** A filter that the shard refuses, which also ends a transaction as a refusal by mongos does. */
const REFUSED = { $untargeted: 1 }

const statementsOf = (command) => command.updates ?? command.deletes ?? command.documents

export class Mongos extends Context.Service<
  Mongos,
  {
    readonly uri: string
    /** The name and the code of each command that it has refused. */
    readonly refused: Array<string>
    /** The shard carries out the next such command, and mongos does not get its reply. */
    readonly loseReplyTo: (command: string, code?: number) => Effect.Effect<void>
  }
>()("test/Mongos") {}

const primaryOf = async (uri: string) => {
  await using client = await MongoClient.connect(uri)
  const { me } = await client.db().admin().command({ hello: 1 })
  return new URL(me ? `mongodb://${me}` : uri)
}

/** `keys` has the stored paths of the shard key of each sharded collection. */
const start = Effect.fnUntraced(function* (keys: Record<string, ReadonlyArray<string>>) {
  const shard = yield* Effect.promise(() => primaryOf(inject("shardUri")))
  const sockets = new Set<Socket>()
  const refused: Array<string> = []
  let losing: { command: string; code: number } | undefined

  /** What to send on in place of a request, and how to change its reply. */
  const route = (message: Buffer): [Buffer, ((reply: any) => void)?] => {
    if (message.readInt32LE(12) !== OP_MSG) return [message, asMongos]
    const command = bodyOf(message)
    const [name = ""] = Object.keys(command)
    if (/^(hello|ismaster)$/i.test(name)) return [message, asMongos]
    if (losing?.command === name) {
      const { code } = losing
      const lost = command.ordered === false ? [...statementsOf(command).keys()] : [0]
      losing = undefined
      const writeErrors = lost.map((index) => ({ index, code, errmsg: "Write results unavailable from the shard" }))
      return [message, (reply) => Object.assign(reply, { n: 0, nModified: 0, upserted: [], writeErrors })]
    }
    const codes = Object.hasOwn(keys, command[name]) ? refusalsOf(name, command, keys[command[name]]) : new Map()
    if (codes.size === 0) return [message]
    for (const code of codes.values()) refused.push(`${name} ${code}`)
    const spoilt = rewritten(message, (body) => {
      if (!statementsOf(body)) body[name === "createIndexes" ? "indexes" : "query"] = REFUSED
      else for (const at of codes.keys()) statementsOf(body)[at].q = REFUSED
    })
    const report = (reply) => {
      if (!statementsOf(command)) Object.assign(reply, { code: codes.get(0), codeName: "Refused" })
      for (const error of reply.writeErrors ?? []) error.code = codes.get(Number(error.index)) ?? error.code
    }
    return [spoilt, report]
  }

  const server = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ port: Number(shard.port), host: shard.hostname, noDelay: true })
    const changes = new Map()
    onMessage(client, (message) => {
      const [request, change] = route(message)
      if (change) changes.set(message.readInt32LE(4), change)
      upstream.write(request)
    })
    onMessage(upstream, (reply) => {
      const change = changes.get(reply.readInt32LE(8))
      client.write(change ? rewritten(reply, change) : reply)
    })
    for (const socket of [client, upstream]) {
      sockets.add(socket)
      socket.on("error", () => undefined).on("close", () => [client.destroy(), upstream.destroy()])
    }
  })
  yield* Effect.acquireRelease(
    Effect.promise(() => new Promise<void>((listening) => server.listen(0, "127.0.0.1", listening))),
    () => Effect.sync(() => [server.close(), ...Array.from(sockets, (socket) => socket.destroy())])
  )
  return Mongos.of({
    uri: `mongodb://127.0.0.1:${(server.address() as AddressInfo).port}/`,
    refused,
    loseReplyTo: (command, code = 6) =>
      Effect.sync(() => {
        losing = { command, code }
      })
  })
})

/** The body of a test, run on a fresh database behind the relay. */
export const behindMongos = (keys, body, options?) => () =>
  Effect.gen(body).pipe(
    Effect.scoped,
    Effect.provide(
      Layer.unwrap(Mongos.useSync(({ uri }) => freshDatabase({ ...options, uri }))).pipe(
        Layer.provideMerge(Layer.effect(Mongos, start(keys)))
      )
    )
  )
