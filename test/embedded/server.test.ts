import { existsSync } from "node:fs"
import { join } from "node:path"
import { assert, describe, expect, it, vi } from "@effect/vitest"
import { Effect, Layer } from "effect"
import { DatabaseError, Mongo } from "effect-mongo-repo"
import { Embedded } from "effect-mongo-repo/embedded"
import type { Collection, Document } from "mongodb"
import { findBinary } from "../../src/embedded/binary.ts"
import { folderWith } from "../support/folder.ts"
import { standalone } from "../support/server.ts"

const admin = (command: Document) => Mongo.Mongo.use(({ db }) => Effect.promise(() => db.admin().command(command)))

const isRunning = (pid: number) => Effect.runSync(Effect.isSuccess(Effect.try(() => process.kill(pid, 0))))

describe("Embedded.layer", () => {
  // it.effect runs under a TestClock, on which a start that slept would hang.
  it.effect("provides a one-member replica set that runs transactions and change streams", () =>
    Effect.gen(function* () {
      const { client, db } = yield* Mongo.Mongo
      expect(db.databaseName).toBe("shop")
      expect(client.options.appName).toBe("till")
      const hello = yield* admin({ hello: 1 })
      expect(hello.hosts).toHaveLength(1)

      const change = yield* Effect.promise(async () => {
        const items = db.collection("items")
        const changes = items.watch([], { startAtOperationTime: hello.operationTime })
        await client.withSession((session) => session.withTransaction(() => items.insertOne({ n: 1 }, { session })))
        return changes.next().finally(() => changes.close())
      })
      expect(change).toMatchObject({ operationType: "insert", fullDocument: { n: 1 } })
    }).pipe(Effect.provide(Embedded.layer({ database: "shop", appName: "till" })))
  )

  it.effect("listens on loopback only, with no Unix socket, and passes args on", () =>
    Effect.gen(function* () {
      const { parsed } = yield* admin({ getCmdLineOpts: 1 })
      expect(parsed.net).toMatchObject({ bindIp: "127.0.0.1", unixDomainSocket: { enabled: false } })
      const { log } = yield* admin({ getLog: "global" })
      const listening = log
        .map((line: string) => JSON.parse(line))
        .filter(({ msg }: Document) => msg === "Listening on")
      expect(listening).toHaveLength(1)
      expect(listening[0].attr.address).toMatch(/^127\.0\.0\.1(:\d+)?$/)
      expect(existsSync(`/tmp/mongodb-${parsed.net.port}.sock`)).toBe(false)
      expect(yield* admin({ getParameter: 1, notablescan: 1 })).toMatchObject({ notablescan: true })
    }).pipe(Effect.provide(Embedded.layer({ args: ["--notablescan"] })))
  )

  it.effect("with three members, keeps a write through a step-down and the death of the primary", () =>
    Effect.gen(function* () {
      const { db } = yield* Mongo.Mongo
      const items = db.collection("items", { writeConcern: { w: "majority" } })
      const write = Effect.promise(() => items.insertOne({}))
      const primary = Effect.map(admin({ serverStatus: 1 }), ({ pid }) => Number(pid))

      yield* write
      const first = yield* primary
      yield* admin({ replSetStepDown: 10, secondaryCatchUpPeriodSecs: 9 })
      yield* write
      const second = yield* primary
      expect(second).not.toBe(first)
      process.kill(second, "SIGKILL")
      // A signal takes a moment, in which the primary can still answer.
      yield* Effect.promise(() => vi.waitUntil(() => !isRunning(second), { timeout: 30_000 }))
      yield* write
      expect(yield* primary).not.toBe(second)
      expect(yield* Effect.promise(() => items.countDocuments())).toBe(3)
    }).pipe(Effect.provide(Embedded.layer({ members: 3, serverSelectionTimeoutMS: 60_000 })))
  )

  it.effect.each([
    [{ members: 0 }, "from 1 to 7"],
    [{ members: 1.5 }, "from 1 to 7"],
    [{ members: 8 }, "from 1 to 7"],
    [{ args: ["--bind_ip=127.0.0.2"] }, "cannot take --bind_ip in"],
    [{ args: ["--fork", "--syslog"] }, "cannot take --fork, --syslog in"]
  ] as const)("refuses %j", ([options, message]) =>
    Effect.gen(function* () {
      const error = yield* Effect.flip(Layer.build(Embedded.layer(options)))
      assert.instanceOf(error, DatabaseError)
      expect(error.reason._tag).toBe("Misconfigured")
      expect(error.message).toContain(message)
    })
  )
})

describe("Embedded.start", () => {
  it.effect("gives a URI that several clients share", () =>
    Effect.gen(function* () {
      const { uri } = yield* Embedded.start()
      const on = <A>(use: (items: Collection) => Promise<A>) =>
        Mongo.Mongo.use(({ db }) => Effect.promise(() => use(db.collection("items")))).pipe(
          Effect.provide(Mongo.layer({ uri }))
        )
      yield* on((items) => items.insertOne({}))
      expect(yield* on((items) => items.countDocuments())).toBe(1)
    })
  )

  it.effect("tries another port when its first is taken, and leaves that port's server alone", () =>
    Effect.gen(function* () {
      const { uri } = yield* standalone
      const { path } = yield* findBinary
      // The first launch has its port swapped for the other server's.
      const folder = folderWith({
        mongod: `#!/bin/sh
          if [ "$1" = --port ] && mkdir "$0.clashed" 2>/dev/null; then shift 2; set -- --port ${new URL(uri).port} "$@"; fi
          exec "${path}" "$@"`
      })
      vi.stubEnv("MONGOMS_SYSTEM_BINARY", join(folder, "mongod"))
      expect(yield* Effect.provide(admin({ hello: 1 }), Embedded.layer())).toMatchObject({ setName: "embedded" })
      expect(existsSync(join(folder, "mongod.clashed"))).toBe(true)
      expect(yield* Effect.provide(admin({ ping: 1 }), Mongo.layer({ uri }))).toMatchObject({ ok: 1 })
    })
  )

  it.effect.each([
    [["--no-such-flag"], "no-such-flag"],
    [["--setParameter", "noSuchParameter=1"], "noSuchParameter"]
  ] as const)("fails with mongod's own complaint about %j", ([args, named]) =>
    Effect.gen(function* () {
      const error = yield* Effect.flip(Embedded.start({ args }))
      expect(error.reason._tag).toBe("Unavailable")
      expect(error.message).toContain(named)
    })
  )
})
