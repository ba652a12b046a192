import { describe, expect, it } from "@effect/vitest"
import { Effect, Exit } from "effect"
import type { Repository } from "effect-mongo-repo"
import { Rest } from "effect-mongo-repo/rest"
import { Contract } from "effect-mongo-repo/testing"
import { served } from "../rest/serving.ts"
import { onDatabase, repositoryOf } from "../support/database.ts"

// Pages are small, so that a remote find has to follow cursors.
const group = Rest.group("books", Contract.model, {
  filterBy: ["isbn", "title", "pages", "tags", "note"],
  sortBy: ["title", "pages"],
  maxPageSize: 2
}).prefix("/v1")

describe.each(["local", "remote"] as const)("the %s repository", (kind) => {
  for (const { name, run } of Contract.cases) {
    it.live(
      name,
      onDatabase(function* () {
        yield* run(
          kind === "local" ? yield* repositoryOf(Contract.model) : (yield* served(Contract.model, group)).remote
        )
      })
    )
  }
})

type Books = Repository.Crud<typeof Contract.model>

const faults: ReadonlyArray<readonly [string, RegExp, (books: Books) => Partial<Books>]> = [
  ["ignores the version", /StaleVersion/, (books) => ({ update: (id, patch) => books.update(id, patch) })],
  ["deletes nothing", /^delete/, () => ({ delete: () => Effect.void })],
  ["ignores the filter", /never widens/, (books) => ({ find: () => books.find() })]
]

for (const [fault, catching, override] of faults) {
  it.live(
    `the contract fails an implementation that ${fault}`,
    onDatabase(function* () {
      const books: Books = yield* repositoryOf(Contract.model)
      const found = Contract.cases.find(({ name }) => catching.test(name)) as Contract.Case
      const exit = yield* Effect.exit(found.run({ ...books, ...override(books) }))
      expect(Exit.isFailure(exit) && String(exit.cause)).toMatch(/AssertionError/)
    })
  )
}
