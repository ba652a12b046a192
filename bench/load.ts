// A server's load: 64 independent callers, each of which makes every call from a turn of the event loop of its own.
import { fork } from "node:child_process"
import { once } from "node:events"
import { createServer } from "node:http"
import type { AddressInfo } from "node:net"
import { setImmediate as nextTurn } from "node:timers/promises"
import type { Calls, Id } from "./contenders.ts"
import { agree, type Entrant, idsUpTo, quantile, race, seed } from "./measure.ts"
import { type Goal, report } from "./report.ts"
import { medium } from "./shapes.ts"
import type { Bench, Task } from "./tasks.ts"

const CALLERS = 64
const COUNT = 1280

/** Makes the calls of one round, and gives the result and the milliseconds of each. */
type Round = () => Promise<{ readonly results: ReadonlyArray<unknown>; readonly latencies: ReadonlyArray<number> }>

interface Load extends Goal {
  readonly kind: "read" | "create" | "update"
  readonly prepare: (calls: Calls, ids: ReadonlyArray<Id>, round: number) => Round
}

const byCallers =
  (count: number, call: (n: number) => PromiseLike<unknown>): Round =>
  async () => {
    const [results, latencies]: [Array<unknown>, Array<number>] = [[], []]
    let next = 0
    const caller = async () => {
      while (next < count) {
        const n = next++
        await nextTurn()
        const start = performance.now()
        results[n] = await call(n)
        latencies.push(performance.now() - start)
      }
    }
    await Promise.all(Array.from({ length: CALLERS }, caller))
    return { results, latencies }
  }

const run = async (load: Load, { db, contenders, effort, size }: Bench): Promise<void> => {
  const ids = idsUpTo(size(COUNT))
  const entrants: Array<Entrant> = []
  const tallies = contenders.map(() => ({ latencies: [] as Array<ReadonlyArray<number>>, cpu: [] as Array<number> }))
  for (const [at, contender] of contenders.entries()) {
    const name = load.kind === "read" ? "shared" : `own${at}`
    if (load.kind !== "read" || at === 0) await seed(db, name, medium, load.kind === "create" ? 0 : ids.length)
    const { calls } = await contender.on(medium, name)
    let rounds = 0
    const prepare = async () => {
      const round = load.prepare(calls, ids, rounds++)
      return async () => {
        const before = process.cpuUsage()
        const { results, latencies } = await round()
        const { user, system } = process.cpuUsage(before)
        tallies[at]?.latencies.push(latencies)
        tallies[at]?.cpu.push((user + system) / ids.length)
        return results
      }
    }
    entrants.push({ name: contender.name, prepare })
  }
  await agree(entrants, load.kind === "create", 1)
  const timings = await race(entrants, effort)
  report(load, ids.length, timings, (at) => {
    // The warm-up is left out.
    const kept = -(timings[at]?.samples.length ?? 0)
    const latencies = tallies[at]?.latencies.slice(kept).flat() ?? []
    const [median, p99] = [0.5, 0.99].map((share) => quantile(latencies, share).toFixed(1).padStart(5))
    const cpu = quantile(tallies[at]?.cpu.slice(kept) ?? [], 0.5)
    return [`latency ${median} ms, p99 ${p99} ms;`, `CPU ${cpu.toFixed(0).padStart(3)} µs a call;`]
  })
}

const idAt = (ids: ReadonlyArray<Id>, n: number): Id => ids[n] as Id

const loads: ReadonlyArray<Load> = [
  {
    name: "load findById",
    limit: 0.4,
    aim: 0.2,
    kind: "read",
    prepare: (calls, ids) => byCallers(ids.length, (n) => calls.findById(idAt(ids, n)))
  },
  {
    name: "load create",
    limit: 0.4,
    aim: 0.2,
    kind: "create",
    prepare: (calls, ids) => {
      const inputs = ids.map((_, n) => medium.fields(n))
      return byCallers(ids.length, (n) => calls.create(inputs[n] ?? {}))
    }
  },
  {
    name: "load 95% findById, 5% update",
    limit: 0.5,
    aim: 0.3,
    kind: "update",
    prepare: (calls, ids, round) =>
      byCallers(ids.length, (n) =>
        n % 20 === 0 ? calls.update(idAt(ids, n), { text0: `round ${round}` }) : calls.findById(idAt(ids, n))
      )
  },
  {
    name: "load update",
    kind: "update",
    prepare: (calls, ids, round) =>
      byCallers(ids.length, (n) => calls.update(idAt(ids, n), { text0: `round ${round}` }))
  }
]

/** `GET /n` answers with document n as JSON. The requests come from another process, over 64 open connections. */
const overHttp: Task = {
  name: "load findById over HTTP",
  run: async (bench) => {
    let serve: (n: number) => PromiseLike<unknown>
    const server = createServer(async (request, response) => {
      const body = JSON.stringify(await serve(Number(request.url?.slice(1))))
      response
        .writeHead(200, { "content-type": "application/json", "content-length": Buffer.byteLength(body) })
        .end(body)
    })
    server.keepAliveTimeout = 0
    await once(server.listen(0, "127.0.0.1"), "listening")
    const { port } = server.address() as AddressInfo
    const client = fork(new URL("probes/httpClient.ts", import.meta.url), [String(port), String(CALLERS)])
    const prepare: Load["prepare"] = (calls, ids, round) => async () => {
      serve = (n) => calls.findById(idAt(ids, n))
      client.send({ count: ids.length, keep: round === 0 })
      const [{ bodies, latencies }] = await once(client, "message")
      return { results: bodies.map((body: string) => JSON.parse(body)), latencies }
    }
    try {
      await run({ name: overHttp.name, kind: "read", prepare }, bench)
    } finally {
      client.kill()
      server.close().closeAllConnections()
    }
  }
}

export const underLoad: ReadonlyArray<Task> = [
  ...loads.map((load): Task => ({ name: load.name, run: (bench) => run(load, bench) })),
  overHttp
]
