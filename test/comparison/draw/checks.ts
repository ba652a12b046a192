// Draws the calls to make on a world.

import { type Check, type Condition, elementOf, has, leafOf, type Sort, slotsIn, type World } from "../cases.ts"
import { distinctOf } from "../reference/values.ts"
import { drawExpression } from "./expressions.ts"
import { drawFilter, reachableLeaf } from "./filters.ts"
import { drawPatch } from "./patches.ts"
import { pickPlace, placesBelow } from "./places.ts"
import type { Random } from "./random.ts"
import { collations } from "./worlds.ts"

export const drawChecks = (random: Random, world: World): Array<Check> => {
  const { root, documents } = world
  const values = documents.map(({ value }) => value)
  const places = placesBelow(root)
  const filter = () => drawFilter(random, root, values, 2, 3)
  const someFilter = (): Condition => (random.chance(0.25) ? filter() : { op: "all" })
  const sortable = places.filter(({ many, slot }) => !many && reachableLeaf(slot) && !has(slot, "unsortable"))
  // A documented limit: the double 0.1 and the decimal 0.1 do not tie on the server, so no key follows such a field.
  const hasTwins = ({ slot }: (typeof sortable)[number]) =>
    /^(number|finite|double|bigDecimal)/.test(leafOf(slot)!.name)
  const sort = (): Sort => {
    const keys = distinctOf(
      random.several(1, 2, () => pickPlace(random, sortable)),
      (a, b) => a.path === b.path
    )
    return (hasTwins(keys[0]!) ? keys.slice(0, 1) : keys).map(
      ({ path }) => [path, random.pick([1, -1] as const)] as const
    )
  }
  const countable = places.filter(({ slot }) => ["leaf", "struct"].includes((elementOf(slot) ?? slot).shape.kind))
  const times = (count: number, draw: () => Check) => Array.from({ length: count }, draw)
  const collated = (check: Check): Check =>
    random.chance(0.15) ? { ...check, collation: random.pick(collations) } : check
  const reads = (count: number, draw: () => Check) => times(count, draw).map(collated)
  return [
    { op: "read" },
    { op: "findById", id: random.pick(values).id },
    {
      op: "findByIds",
      ids: random.several(0, 5, () => (random.chance(0.2) ? world.spareId(0).value : random.pick(values).id))
    },
    { op: "estimatedCount" },
    collated({ op: "findOne", filter: filter() }),
    ...times(Number(slotsIn(root).some(({ presence }) => presence === "transient")), () => ({ op: "isolation" })),
    ...reads(24, () => ({ op: "find", filter: filter() })),
    ...reads(4, () => ({ op: "count", filter: filter() })),
    ...reads(4, () => ({ op: "sort", filter: someFilter(), sort: sort() })),
    ...reads(2, () => ({ op: "cursor", filter: someFilter(), sort: sort(), limit: random.int(1, 3) })),
    collated({ op: "offset", filter: someFilter(), sort: sort(), limit: random.int(2, 3) }),
    ...reads(4, () => ({ op: "distinct", filter: someFilter(), path: pickPlace(random, countable).path })),
    // A pipeline that reshapes its rows does not run on documents that await an upgrade.
    ...reads(world.options.upgrade ? 0 : 20, () => ({
      op: random.pick(["project", "addFields"] as const),
      filter: random.chance(0.1) ? filter() : { op: "all" },
      expression: drawExpression(random, root)
    })),
    { op: "updateMany", filter: filter() },
    { op: "deleteMany", filter: filter() },
    { op: "upsert", filter: filter() },
    ...times(6, () => drawPatch(random, world))
  ]
}
