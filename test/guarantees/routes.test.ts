import { expect, it } from "@effect/vitest"
import { BigDecimal, Effect, Random, Schema } from "effect"
import { Bson, Hooks, Model, Update, Where } from "effect-mongo-repo"
import { onDatabase, repositoryOf, withDriver } from "../support/database.ts"
import { behindMongos } from "../support/mongos.ts"

const Small = Schema.Int.check(Schema.isBetween({ minimum: 0, maximum: 9 }))
const Line = Schema.Struct({ sku: Schema.Literals(["a", "b"]), count: Small, note: Schema.optionalKey(Schema.String) })
const Thing = Schema.Struct({
  id: Model.id(Schema.Int),
  small: Small,
  maybe: Schema.optionalKey(Schema.NullOr(Small)),
  usual: Small.pipe(Bson.orElse(3)),
  long: Schema.BigInt.check(Schema.isGreaterThanBigInt(0n)),
  money: Bson.Scaled(2).check(Schema.isGreaterThanOrEqualToBigDecimal(BigDecimal.fromBigInt(0n))),
  list: Schema.Array(Small).check(Schema.isBetweenLength(1, 4)),
  tags: Schema.Array(Small).check(Schema.isUnique()).pipe(Bson.omitted([])),
  lines: Schema.Array(Line).check(Schema.isMaxLength(3)),
  line: Schema.optionalKey(Line),
  counts: Schema.Record(Schema.String, Small),
  ...Model.version
})

const pick = (...choices) =>
  Effect.flatMap(Random.nextIntBetween(0, choices.length - 1), (at) =>
    Effect.isEffect(choices[at]) ? choices[at] : Effect.succeed(choices[at])
  )
const using = (operand, ...makers) => Effect.flatMap(operand, (value) => pick(...makers.map((make) => make(value))))
const same = (value) => value
const number = Random.nextIntBetween(-4, 10)
const line = Effect.all({ sku: pick("a", "b"), count: number })
const comparison = using(
  number,
  same,
  Where.ne,
  Where.gt,
  Where.lte,
  (n) => Where.between(n, n + 3),
  (n) => Where.in([n, 3]),
  (n) => Where.not(Where.lt(n))
)
const computed = (n) =>
  Update.compute(Model.make(Thing, { collection: "direct" }), (row) =>
    row.divide(row.add(row.field("usual"), row.size("list")), n)
  )
const onNumber = pick(
  using(number, same, computed, Update.inc, Update.inc, Update.mul, Update.min, Update.max),
  Update.unset
)
const onList = pick(
  using(
    number,
    Update.push,
    Update.addToSet,
    (n) => [n],
    (n) => Update.push(n, 1)
  ),
  Effect.map(comparison, Update.pull),
  Effect.map(pick("first", "last"), (end) => Update.pop(end)),
  Effect.map(Effect.all([number, pick({ position: 0 }, { sort: -1, slice: 2 }, { slice: -1 })]), ([n, options]) =>
    Update.pushAll([n], options)
  ),
  Effect.map(Effect.all([comparison, onNumber]), ([test, change]) => Update.elements(test, change))
)
const changes = {
  small: onNumber,
  maybe: pick(onNumber, null),
  usual: onNumber,
  long: using(Effect.map(number, BigInt), same, Update.inc, Update.mul, Update.max),
  money: using(
    Effect.map(Effect.all([number, pick(0, 2, 3)]), ([n, scale]) => BigDecimal.make(BigInt(n), scale)),
    same,
    Update.inc,
    Update.min
  ),
  list: onList,
  "list.1": onNumber,
  tags: onList,
  lines: pick(
    using(line, Update.push, Update.addToSet, Update.pull),
    Effect.map(comparison, (count) => Update.pull({ count })),
    Update.pull({ note: Where.exists(false) }),
    Effect.map(Effect.all([comparison, onNumber]), ([test, count]) => Update.elements({ count: test }, { count }))
  ),
  "lines.0.count": onNumber,
  "lines.1": line,
  line: pick(line, Update.unset),
  "line.count": onNumber,
  "counts.x": onNumber
}
const entry = Effect.flatMap(pick(...Object.keys(changes)), (path) =>
  Effect.map(changes[path], (change) => [path, change])
)

const RESULTS = [
  undefined,
  { returning: "before" },
  { select: ["usual", "tags", "lines.count", "line.count"] },
  { returning: "before", select: ["maybe", "money", "counts"] },
  { returning: "nothing" }
]

const sharded = (body) => behindMongos({ direct: ["small"], watched: ["small"] }, body)

it.live.each([
  ["on a replica set", onDatabase, {}],
  ["behind a simulated mongos", sharded, { shardKey: { small: 1 } }]
])("a patch has the same outcome as one guarded command and as a checked write, %s", ([, on, options]) =>
  on(function* () {
    const [direct, watched] = ["direct", "watched"].map((collection) => Model.make(Thing, { ...options, collection }))
    // A hook must see the document, which rules the one command out.
    const repositories = [
      yield* repositoryOf(direct),
      yield* repositoryOf(watched, Hooks.layer(watched, { afterUpdate: () => Effect.void }))
    ]
    for (const name of ["direct", "watched"]) {
      yield* withDriver(name, (collection) =>
        collection.insertOne({ _id: 1, small: 5, long: 5n, money: 500n, list: [1, 2], lines: [], counts: {} })
      )
    }
    const seen = { Success: 0, Failure: 0 }
    yield* Effect.gen(function* () {
      for (let step = 0; step < 300; step++) {
        const patch = Object.fromEntries(yield* Effect.replicateEffect(entry, yield* pick(1, 1, 2)))
        const options = RESULTS[step % RESULTS.length]
        const [first, second] = yield* Effect.forEach(repositories, (things) =>
          Effect.result(things.update(1, patch, options))
        )
        expect(
          first,
          `step ${step}: ${Object.entries(patch).map(([path, change]) => `${path} ${change?.operator}`)}`
        ).toEqual(second)
        expect(first.failure?._tag ?? "Validation").toBe("Validation")
        seen[first._tag]++
      }
    }).pipe(Random.withSeed("routes"))
    expect(Math.min(seen.Success, seen.Failure)).toBeGreaterThan(60)
    expect(yield* repositories[0].find()).toEqual(yield* repositories[1].find())
  })()
)
