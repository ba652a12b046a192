// Type-checks a large generated program against the built package, and holds its instantiations to a budget.
import { spawnSync } from "node:child_process"
import { mkdirSync, rmSync, writeFileSync } from "node:fs"
import { join } from "node:path"

const BUDGET = 1_900_000
const MODELS = 50

const kinds: ReadonlyArray<string> = [
  "Schema.String",
  "Schema.Int.check(Schema.isGreaterThan(0))",
  "Schema.optionalKey(Schema.String)",
  'Schema.Literals(["a", "b", "c"])',
  "Schema.NullOr(Schema.DateTimeUtc)",
  "Schema.Array(Schema.String)",
  "Schema.Struct({ city: Schema.String, zip: Schema.Int })",
  "Schema.Array(Schema.Struct({ sku: Schema.String, count: Schema.Int }))",
  "Schema.BigDecimal"
]

/** A model of 30 fields with names of its own, and six calls. */
const model = (n: number): string => {
  const f = (at: number): string => `f${n}_${at}`
  const fields = Array.from(
    { length: 26 },
    (_, at) => `${f(at)}: ${kinds[at % kinds.length]}.pipe(Bson.storedAs("s${at}"))`
  )
  return `
class M${n} extends Schema.Class<M${n}>("M${n}")({
  id: Model.id(Bson.ObjectId.pipe(Schema.brand("Id${n}"))), ${fields.join(", ")}, ...Model.timestamps, ...Model.version
}) {}
const Model${n} = Model.make(M${n}, { collection: "m${n}", indexes: [{ keys: { ${f(0)}: 1 } }] })
class R${n} extends Repository.Service<R${n}>()("R${n}", Model${n}) {}
export const use${n} = (input: Model.Input<typeof Model${n}>) => Effect.gen(function* () {
  const repository = yield* R${n}
  const made = yield* repository.create(input)
  yield* repository.find(Where.or({ ${f(3)}: Where.in(["a"]) }, { "${f(6)}.city": "x", ${f(1)}: Where.gt(1) }), { sort: { ${f(0)}: 1 } })
  yield* repository.update(made.id, { ${f(1)}: Update.inc(1), ${f(5)}: Update.push("x"), ${f(2)}: Update.unset })
  yield* repository.save({ ...made, ${f(0)}: "x" })
  yield* repository.deleteMany({ ${f(7)}: Where.elemMatch({ sku: "x" }) })
  return (yield* repository.page({}, { select: ["${f(0)}", "${f(6)}.zip"] })).items[0]?.${f(6)}.zip
})`
}

const nine = [..."abcdefghi"]
const program = `import { Effect, Schema } from "effect"
import { Bson, Model, Pipeline, Repository, Update, Where } from "effect-mongo-repo"
${Array.from({ length: MODELS }, (_, n) => model(n)).join("\n")}
interface Tree { readonly name: string; readonly left?: Tree; readonly right?: Tree; readonly more: ReadonlyArray<Tree> }
const Branch = Schema.suspend((): Schema.Codec<Tree> => Tree)
const Tree: Schema.Codec<Tree> = Schema.Struct({ name: Schema.String, left: Schema.optionalKey(Branch), right: Schema.optionalKey(Branch), more: Schema.Array(Branch) })
class Trees extends Repository.Service<Trees>()("Trees", Model.make(Schema.Struct({ id: Model.id(Schema.Int), tree: Tree }), { collection: "t" })) {}
const Deep = ${nine.reduceRight((inner, key) => `Schema.Struct({ id: Model.id(Schema.Int), ${key}: ${inner} })`, "Schema.Int")}
class Deeps extends Repository.Service<Deeps>()("Deeps", Model.make(Deep, { collection: "d" })) {}
export const trees = Trees.use((repository) => repository.find({ "tree.left.more.right.left.name": "x" }, { sort: { "tree.left.name": 1 } }))
export const deeps = Deeps.use((repository) => repository.update(1, { "${nine.join(".")}": Update.inc(1) }))
export const report = R0.use((repository) => repository.aggregate(
  Pipeline.from(Model0)
    .match({ f0_3: "a", f0_1: Where.gt(1) })
    .lookup(R1, { local: "f0_0", foreign: "f1_0", as: "others" }, (others) => others.project(["f1_0", "f1_8"]))
    .graphLookup(R2, { start: "f0_0", from: "f2_2", to: "f2_0", as: "ancestors" })
    .unwind("f0_7")
    .addFields((row) => ({ cost: row.multiply(row.field("f0_8"), row.field("f0_7.count")), month: row.startOf("createdAt", "month") }))
    .group({ city: "f0_6.city", month: "month" }, (rows) => ({ spent: rows.sum("cost"), skus: rows.countDistinct("f0_7.sku"), best: rows.top(3, { cost: -1 }, "id") }))
    .window({ partitionBy: "key.city", sort: { "key.month": 1 } }, (rows) => ({ running: rows.sum("spent"), place: rows.rank() }))
    .match({ place: Where.lte(12) })
    .sort({ running: -1 })
    .facet({ items: (p) => p.limit(20), total: (p) => p.count(), sizes: (p) => p.bucket("skus", [0, 5, 10], (rows) => ({ spent: rows.avg("spent") })) })
)).pipe(Effect.map(([row]) => [row?.items[0]?.running.scale, row?.total[0]?.count, row?.sizes[0]?.key]))
`

const folder = join("node_modules", ".cache", "type-cost")
rmSync(folder, { recursive: true, force: true })
mkdirSync(folder, { recursive: true })
writeFileSync(join(folder, "program.mts"), program)
const paths = { "effect-mongo-repo": [join(process.cwd(), process.argv[2] ?? "dist", "index.d.ts")] }
const compilerOptions = {
  strict: true,
  noEmit: true,
  skipLibCheck: true,
  module: "NodeNext",
  target: "ES2023",
  types: [],
  paths
}
writeFileSync(join(folder, "tsconfig.json"), JSON.stringify({ compilerOptions, files: ["program.mts"] }))

// With one checker, the count does not depend on the number of cores.
const { status, stdout } = spawnSync("tsc", ["-p", folder, "--extendedDiagnostics", "--singleThreaded"], {
  encoding: "utf8"
})
const figure = (name: string): string | undefined => new RegExp(`^${name}:\\s+(\\S+)`, "m").exec(stdout)?.[1]
const instantiations = Number(figure("Instantiations"))
if (status !== 0) console.error(stdout)
console.log(`${instantiations} type instantiations (budget ${BUDGET}), checked in ${figure("Total time")}`)
process.exitCode = status === 0 && instantiations <= BUDGET ? 0 : 1
