import { type AddressInfo, connect, createServer, type Socket } from "node:net"
import { Effect } from "effect"

/** A loopback relay to a one-member replica set, to lose what no fail point can: a reply, and then the whole server. */
export const relayTo = Effect.fnUntraced(function* (uri: string) {
  const sockets = new Set<Socket>()
  let [up, fatal] = [true, ""]
  const cut = () => {
    up = false
    for (const socket of sockets) socket.destroy()
  }
  const server = createServer((client) => {
    if (!up) return void client.destroy()
    const upstream = connect(Number(new URL(uri).port), "127.0.0.1")
    let doomed = false
    client.on("data", (bytes) => {
      if (fatal && bytes.includes(fatal)) [doomed, fatal] = [true, ""]
      upstream.write(bytes)
    })
    upstream.on("data", (bytes) => (doomed ? cut() : client.write(bytes)))
    for (const socket of [client, upstream]) {
      sockets.add(socket)
      socket.on("error", () => undefined)
      socket.on("close", () => {
        sockets.delete(socket)
        client.destroy()
        upstream.destroy()
      })
    }
  })
  yield* Effect.acquireRelease(
    Effect.promise(() => new Promise<void>((listening) => server.listen(0, "127.0.0.1", listening))),
    () =>
      Effect.sync(() => {
        cut()
        server.close()
      })
  )
  return {
    uri: `mongodb://127.0.0.1:${(server.address() as AddressInfo).port}/?directConnection=true`,
    cut: Effect.sync(cut),
    /** The server carries out the next such command, and is out of reach from its reply on. */
    cutAtReplyTo: (command: string) =>
      Effect.sync(() => {
        fatal = command
      }),
    mend: Effect.sync(() => {
      up = true
    })
  }
})
