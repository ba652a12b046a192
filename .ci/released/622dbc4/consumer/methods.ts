// Imports nothing of the package, so the compiler has to find its own path to every type.
import { Effect } from "effect"
import { Directory, Pets, Posts, Users } from "./models.js"

declare const users: Users["Service"]
declare const pets: Pets["Service"]
declare const directory: Directory["Service"]

export const { findById, findOne, find, stream, page, count, exists, distinct, explain } = users
export const { create, createMany, update, updateOne, updateMany, upsert, save, saveMany, modify, bulk } = users
export const { delete: remove, deleteOne, deleteMany, withCollection, restore, purge, withDeleted } = users
export const { aggregate, aggregateStream, watch, model } = users
export const { variant } = pets
export const crud = { ...directory }

export const cats = Pets.use((all) => Effect.succeed(all.variant("Cat")))
export const names = Users.use((all) => all.page({}, { select: ["name"] }))
export const changes = Posts.use((all) => all.watch())
export const outcomes = Posts.use((all) => all.bulk([]))
export const layers = [Users.layer, Posts.layer] as const
export const service = Effect.gen(function* () {
  return yield* Directory
})
