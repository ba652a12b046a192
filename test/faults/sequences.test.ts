import { expect, it } from "@effect/vitest"
import { Effect, Random } from "effect"
import { type Repository, Transaction, Update, Where } from "effect-mongo-repo"
import { AccountModel, tagOf } from "../support/accounts.ts"
import { onDatabase, repositoryOf } from "../support/database.ts"
import { isFull, report, seed, tally } from "./form.ts"
import { type Change, DUPLICATE, type Input, Reference } from "./reference.ts"

const SEQUENCES = isFull ? 100 : 15
const LENGTH = 50

type Accounts = Repository.Repository<typeof AccountModel>
type Write = Repository.BulkWrite<typeof AccountModel>

/** One operation, on the repository and on the map. */
interface Operation {
  readonly name: string
  readonly real: (accounts: Accounts) => Effect.Effect<unknown, unknown, Transaction.Transaction>
  readonly expected: (map: Reference) => unknown
}

const attempt = (job: () => unknown): unknown => {
  try {
    return job()
  } catch (thrown) {
    if (typeof thrown !== "string") throw thrown
    return thrown
  }
}

const settled = <R>(effect: Effect.Effect<unknown, unknown, R>) =>
  Effect.catch(effect, (error) => Effect.succeed(tagOf(error)))

const shown = (outcome: Repository.Outcome<unknown>) =>
  outcome._tag === "Done" ? outcome.value : outcome._tag === "Failed" ? tagOf(outcome.error) : outcome._tag

const patchOf = (change: Change) => ("add" in change ? { balance: Update.inc(change.add) } : change)

/** Few ids, emails and versions, so that operations often meet. */
const generator = (random: () => number) => {
  const upTo = (count: number) => Math.floor(random() * count)
  const pick = <A>(...choices: ReadonlyArray<A>) => choices[upTo(choices.length)] as A
  const some = <A>(most: number, make: () => A) => Array.from({ length: 1 + upTo(most) }, make)

  /** With `own`, an email belongs to one id, so the order of writes to different documents does not matter. */
  const draw = (own = false) => {
    const id = pick(..."abcde")
    const email = () => (own ? `${id}${upTo(2)}` : `shared${upTo(6)}`)
    const input: Input = { id, email: email(), balance: upTo(8) - 1 }
    const change = pick<Change>({ add: pick(-4, -1, 2, 3) }, { email: email() })
    return {
      id,
      input,
      change,
      version: pick(undefined, undefined, upTo(3)),
      row: { ...input, version: upTo(3) },
      insert: pick(true, false)
    }
  }

  const write = (own: boolean) => {
    const { id, input, change, version, row, insert } = draw(own)
    return pick<readonly [Write, Operation["expected"]]>(
      [{ create: input }, (map) => map.create(input)],
      [{ save: row, insert }, (map) => map.save(row, insert)],
      [{ update: id, patch: patchOf(change), version }, (map) => map.update(id, change, version)],
      [{ delete: id }, (map) => map.delete(id)]
    )
  }

  const bulk = (ordered: boolean): Operation => {
    const writes = some(6, () => write(!ordered))
    return {
      name: ordered ? "ordered bulk" : "unordered bulk",
      real: (accounts) =>
        Effect.map(
          accounts.bulk(
            writes.map(([input]) => input),
            { ordered }
          ),
          (outcomes) => outcomes.map(shown)
        ),
      expected: (map) => {
        let stopped = false
        return writes.map(([, expected]) => {
          const result = stopped ? "Skipped" : attempt(() => expected(map))
          stopped = ordered && typeof result === "string"
          return result
        })
      }
    }
  }

  const single = (): Operation => {
    const { id, input, change, version, row, insert } = draw()
    const edit = <A extends Input>(value: A): A => ({
      ...value,
      ...("add" in change ? { balance: value.balance + change.add } : change)
    })
    const base = { ...row, balance: upTo(4) }
    const bound = upTo(9)
    const rich = { balance: Where.gte(bound) }
    const richIn = (map: Reference) => map.all().filter(({ balance }) => balance >= bound)
    const [name, real, expected] = pick<readonly [string, Operation["real"], Operation["expected"]]>(
      ["create", (accounts) => accounts.create(input), (map) => map.create(input)],
      ["findById", (accounts) => accounts.findById(id), (map) => map.find(id)],
      ["find", (accounts) => accounts.find(rich, { sort: { id: 1 } }), richIn],
      [
        "update",
        (accounts) => accounts.update(id, patchOf(change), { version }),
        (map) => map.update(id, change, version)
      ],
      ["save", (accounts) => accounts.save(row, { insert }), (map) => map.save(row, insert)],
      ["save with base", (accounts) => accounts.save(edit(base), { base }), (map) => map.merge(edit(base), base)],
      ["modify", (accounts) => accounts.modify(id, edit), (map) => map.save(edit(map.find(id)))],
      ["delete", (accounts) => accounts.delete(id), (map) => map.delete(id)],
      [
        "upsert",
        (accounts) => accounts.upsert({ id }, { create: input, update: patchOf(change) }),
        (map) => (input.balance >= 0 && map.rows.has(id) ? map.update(id, change) : map.create(input))
      ],
      [
        "updateMany",
        (accounts) => Effect.map(accounts.updateMany(rich, { balance: Update.inc(1) }), ({ modified }) => modified),
        (map) => richIn(map).map((each) => map.update(each.id, { add: 1 })).length
      ],
      [
        "deleteMany",
        (accounts) => accounts.deleteMany(rich),
        (map) => richIn(map).map((each) => map.delete(each.id)).length
      ]
    )
    return { name, real, expected }
  }

  /** Its body catches every failure, and may end in one of its own. */
  const transaction = (): Operation => {
    const [steps, fails] = [some(4, () => pick(single, single, single, () => bulk(pick(true, false)))()), upTo(4) === 0]
    return {
      name: "transaction",
      real: (accounts) =>
        Transaction.run(
          Effect.tap(
            Effect.forEach(steps, ({ real }) => settled(real(accounts))),
            () => (fails ? Effect.fail("Mine") : Effect.void)
          )
        ),
      expected: (map) => {
        const before = new Map(map.rows)
        const results = steps.map(({ expected }) => attempt(() => expected(map)))
        if (!fails && !results.flat().includes(DUPLICATE)) return results
        map.rows = before
        throw fails ? "Mine" : "DatabaseError/TransactionEnded"
      }
    }
  }

  return (): Operation => pick(single, single, single, single, transaction, () => bulk(pick(true, false)))()
}

it.live(
  "random sequences of operations give the same results and the same contents as a plain map",
  onDatabase(function* () {
    const accounts = yield* repositoryOf(AccountModel)
    const ends: Array<string> = []
    for (let sequence = 0; sequence < SEQUENCES; sequence++) {
      const random = yield* Random.withSeed(Random.Random, `${seed}/${sequence}`)
      const next = generator(() => random.nextDoubleUnsafe())
      const map = new Reference()
      yield* accounts.deleteMany(Where.all)
      for (let step = 0; step < LENGTH; step++) {
        const { name, real, expected } = next()
        const where = `seed ${seed}, sequence ${sequence}, step ${step}: ${name}`
        const result = attempt(() => expected(map))
        expect(yield* settled(real(accounts)), where).toEqual(result)
        expect(yield* accounts.find(Where.all, { sort: { id: 1 } }), where).toEqual(map.all())
        ends.push(typeof result === "string" ? result : "Done")
      }
    }
    report(`${SEQUENCES} sequences of ${LENGTH} operations`, { outcomes: tally(ends) })
    expect(Object.keys(tally(ends))).toEqual([
      DUPLICATE,
      "Conflict/Merge",
      "Conflict/StaleVersion",
      "DatabaseError/TransactionEnded",
      "Done",
      "Mine",
      "NotFound",
      "Validation"
    ])
  }),
  600_000
)
