// One call after another, on the tasks of MongoDB's ODM benchmark. Each call is run by itself, as a handler would run it.
import { type Calls, type Client, type Id, inTurn } from "./contenders.ts"
import { idsUpTo } from "./measure.ts"
import { large, nested, small } from "./shapes.ts"
import { compare, type Task } from "./tasks.ts"

/** Each round writes other values than the last, or the server would have nothing to do. */
const onEach = (call: (calls: Calls, id: Id, n: number, round: number) => PromiseLike<unknown>) => {
  const rounds = new Map<Client, number>()
  return (client: Client, count: number) => {
    const round = (rounds.get(client) ?? 0) + 1
    rounds.set(client, round)
    const ids = [...idsUpTo(count).entries()]
    return () => inTurn(ids, ([n, id]) => call(client.calls, id, n, round))
  }
}

const done = async (call: PromiseLike<unknown>): Promise<true> => {
  await call
  return true
}

const ofSmall = { shape: small, count: 50, limit: 1.15, aim: 1.05 }

let saves = 0

export const singleCalls: ReadonlyArray<Task> = [
  compare({
    ...ofSmall,
    name: "small create",
    kind: "create",
    prepare: ({ calls }, count) => {
      const inputs = Array.from({ length: count }, (_, n) => small.fields(n))
      return () => inTurn(inputs, calls.create)
    }
  }),
  compare({
    ...ofSmall,
    name: "small update",
    limit: 1.25,
    kind: "update",
    prepare: onEach((calls, id, _, round) => calls.update(id, { text0: `round ${round}` }))
  }),
  compare({ ...ofSmall, name: "small findById", kind: "read", prepare: onEach((calls, id) => calls.findById(id)) }),
  compare({
    ...ofSmall,
    name: "small findOne by a key",
    kind: "read",
    index: { count0: 1 },
    prepare: onEach((calls, _, n) => calls.findOne({ count0: n }))
  }),
  compare({
    name: "set a field of 3 MB",
    shape: large,
    count: 4,
    limit: 1.3,
    kind: "update",
    prepare: onEach((calls, id, _, round) => done(calls.set(id, { text0: `round ${round}` })))
  }),
  compare({
    name: "set a nested field of 8 KB",
    shape: nested,
    count: 50,
    limit: 1.3,
    kind: "update",
    prepare: onEach((calls, id, _, round) => done(calls.set(id, { "sections.3.heading": `round ${round}` })))
  }),
  compare({
    name: "save a field of 3 MB",
    shape: large,
    count: 2,
    limit: 1.5,
    kind: "update",
    prepare: async ({ calls }, count) => {
      const loaded = await inTurn(idsUpTo(count), async (id) => [id, await calls.findById(id)])
      const text0 = `save ${saves++}`
      return () =>
        inTurn(loaded as ReadonlyArray<[Id, unknown]>, async ([id, value]) => {
          const saved = (await calls.save(id, value, { text0 })) as { text0: string; text1: string }
          return [saved.text0 === text0, saved.text1]
        })
    }
  })
]
