// The shard key of a model, from program paths to stored ones.

import { formatIssues } from "../../Errors.ts"
import type { Doc } from "../bson/values.ts"
import { isPlain } from "../builtins.ts"
import { isRefusal } from "../refusal.ts"
import { storedCoreOf } from "./nodes.ts"
import { type resolver, singleRoute } from "./paths.ts"

/** The stored paths of the key, in order, each with its kind. */
export type ShardKey = ReadonlyMap<string, 1 | "hashed">

/** Throws an `Error` that says why if the server would take no such key. */
export const shardKeyOf = (resolve: ReturnType<typeof resolver>, given: unknown): ShardKey | undefined => {
  if (given === undefined) return undefined
  const entries = isPlain(given) ? Object.entries(given) : []
  const hashed = entries.filter(([, kind]) => kind === "hashed").length
  if (entries.length === 0 || hashed > 1 || entries.some(([, kind]) => kind !== 1 && kind !== "hashed"))
    throw new Error('A shard key is like { region: 1, id: 1 }: each path has 1, and at most one has "hashed"')
  return new Map(
    entries.map(([path, kind]) => {
      const route = singleRoute(resolve(path))
      if (isRefusal(route)) throw new Error(`The shard key cannot have "${path}". ${formatIssues(route.issues)}`)
      if (storedCoreOf(route.node).kind === "list" || route.steps.some(({ node }) => node.kind === "list"))
        throw new Error(`The shard key cannot have "${path}", which is an array or lies in one`)
      const role = route.steps[0]?.field?.marks.role
      if (role !== undefined && role !== "id" && role !== "tenant" && role !== "createdAt")
        throw new Error(`The shard key cannot have "${path}", which writes change by themselves`)
      return [route.stored, kind as 1 | "hashed"]
    })
  )
}

/** Whether a write to the stored path can change the key. */
export const touchesShardKey = (key: ShardKey | undefined, path: string): boolean =>
  key !== undefined && [...key.keys()].some((part) => `${part}.`.startsWith(`${path}.`) || path.startsWith(`${part}.`))

/** Whether an update in stored names can change the key. A pipeline is not looked into, and so always can. */
export const changesShardKey = (key: ShardKey | undefined, update: Doc | ReadonlyArray<Doc> | undefined): boolean =>
  key !== undefined &&
  (Array.isArray(update) ||
    Object.entries(update ?? {}).some(([operator, fields]) =>
      Object.entries(fields as Doc).some(
        ([path, value]) => touchesShardKey(key, path) || (operator === "$rename" && touchesShardKey(key, String(value)))
      )
    ))
