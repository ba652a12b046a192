import { Pipeline, Populate, Spec, Update, Where } from "effect-mongo-repo"
import { type Post, PostModel, Posts, Users } from "./models.js"

export const filter = Where.or({ score: Where.gt(1) }, Where.not({ tags: Where.contains("a") }))
export const patch = { score: Update.inc(1), tags: Update.push("a") }

export const author = Populate.ref(Users, { required: true, select: ["name"] })
export const written = Populate.reverse(Posts, "author", { limit: 2 })
export const signed = Spec.make(PostModel, { where: filter, populate: { author } })
export const best = Spec.and(signed, Spec.not(Spec.make(PostModel, { where: { score: 0 } })))
export const found = Posts.use((posts) => posts.page(best))
export const load = (post: Post) => Populate.one(post, PostModel, { author: Users })

export const posts = Pipeline.from(PostModel)
export const { match, sort, group, project, addFields, unwind, lookup, count, raw } = posts
export const byAuthor = posts
  .unwind("tags")
  .addFields((row) => ({ double: row.multiply(row.field("score"), 2) }))
  .group("author", (rows) => ({ total: rows.sum("double"), tags: rows.push("tags") }))
  .lookup(Users, { local: "key", foreign: "id", as: "users" })
export const report = Posts.use((all) => all.aggregate(byAuthor))

declare const rows: Parameters<NonNullable<Parameters<typeof group>[1]>>[0]
export const accumulators = { ...rows }
export const total = rows.sum("score")
export const tags = rows.field("tags")
