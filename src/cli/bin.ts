#!/usr/bin/env node
import * as NodeChildProcessSpawner from "@effect/platform-node-shared/NodeChildProcessSpawner"
import * as NodeFileSystem from "@effect/platform-node-shared/NodeFileSystem"
import * as NodePath from "@effect/platform-node-shared/NodePath"
import * as NodeRuntime from "@effect/platform-node-shared/NodeRuntime"
import * as NodeStdio from "@effect/platform-node-shared/NodeStdio"
import * as NodeTerminal from "@effect/platform-node-shared/NodeTerminal"
import { Effect, Layer } from "effect"
import { main } from "./main.ts"

const platform = Layer.provideMerge(
  NodeChildProcessSpawner.layer,
  Layer.mergeAll(NodeFileSystem.layer, NodePath.layer, NodeStdio.layer, NodeTerminal.layer)
)

const streams = [process.stdout, process.stderr]

// A reader that leaves early, as `head` does, must not stop a migration half way.
for (const stream of streams) stream.on("error", () => undefined)

const flush = Effect.forEach(streams, (stream) =>
  Effect.callback<void>((resume) => void stream.write("", () => resume(Effect.void)))
)

// The process is ended outright, since the user's module may have left a timer or a connection open.
main(process.argv.slice(2)).pipe(
  Effect.provide(platform),
  Effect.flatMap((code) => Effect.map(flush, () => process.exit(code))),
  NodeRuntime.runMain
)
