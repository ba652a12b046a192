// Sends a round of requests to a server on loopback each time that its parent asks. It writes HTTP by hand, since Node's own
// client would use as much of the machine as the server that is measured.
import { connect, type Socket } from "node:net"

const [port, connections] = process.argv.slice(2).map(Number) as [number, number]
const sockets = Array.from({ length: connections }, () => connect(port, "127.0.0.1").setNoDelay().setEncoding("latin1"))

const get = (socket: Socket, path: string): Promise<string> =>
  new Promise((resolve) => {
    let received = ""
    const listen = (chunk: string): void => {
      received += chunk
      const start = received.indexOf("\r\n\r\n") + 4
      if (start < 4 || received.length - start < Number(/content-length: (\d+)/.exec(received)?.[1])) return
      socket.off("data", listen)
      resolve(received.slice(start))
    }
    socket.on("data", listen).write(`GET ${path} HTTP/1.1\r\nhost: 127.0.0.1\r\n\r\n`)
  })

process.on("message", async ({ count, keep }: { count: number; keep: boolean }) => {
  const [bodies, latencies]: [Array<string>, Array<number>] = [[], []]
  let next = 0
  const caller = async (socket: Socket): Promise<void> => {
    while (next < count) {
      const [n, start] = [next++, performance.now()]
      const body = await get(socket, `/${n}`)
      latencies.push(performance.now() - start)
      if (keep) bodies[n] = body
    }
  }
  await Promise.all(sockets.map(caller))
  process.send?.({ bodies, latencies })
})

process.on("disconnect", () => process.exit())
