// Draws collections whose documents follow one design, but for a few that lack a field, add one, or hold another type.
import { Binary, BSONRegExp, Decimal128, Double, Long, Timestamp, UUID } from "mongodb"
import { oid, times } from "./databases.ts"

type Maker = () => unknown

const NAMES = "name price tags owner meta items type kind status created_at __v __t a_b aB id * 7 x.y $z".split(" ")

export const irregular = (seed: number, count: number): Array<object> => {
  let state = Math.imul(seed, 0x9e3779b1)
  const below = (limit: number) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0
    return Math.floor((state / 2 ** 32) * limit)
  }
  const pick = <A>(items: ReadonlyArray<A>) => items[below(items.length)] as A
  const isRare = () => below(count) === 0

  const scalars: ReadonlyArray<Maker> = [
    () => null,
    () => below(2) === 0,
    () => pick(["a", "b", "c"]),
    () => `text ${below(1000)}`.repeat(pick([1, 1, 1, 40])),
    () => below(100),
    () => below(100) + 0.5,
    () => new Double(below(3)),
    () => Long.fromInt(below(9)),
    () => Long.MAX_VALUE,
    () => Decimal128.fromString("1.10"),
    () => new Date(below(1000)),
    () => oid(below(50)),
    () => new UUID("0f8fad5b-d9cb-469f-a165-70867728950e"),
    () => new Binary(new Uint8Array(below(3))),
    () => Binary.fromFloat32Array(Float32Array.of(1, 2))
  ]
  const oddities = [
    ...[[], {}, [null], [[1]], { rare: 1 }, [{ rare: "x" }], "", "Point", Number.NaN, 2 ** 60, [1, 2, 3, 4]],
    ...[Decimal128.fromString("NaN"), new Timestamp({ t: 1, i: 1 }), new BSONRegExp("a"), { $ref: "a", $id: 1 }],
    ...[Binary.fromInt8Array(Int8Array.of(1)), Binary.fromBits([1, 0, 1]), new Binary(new Uint8Array(16), 3)]
  ]
  const orOdd =
    (usual: Maker): Maker =>
    () =>
      isRare() ? (below(2) ? pick(scalars)() : pick(oddities)) : usual()

  const struct = (depth: number, given: ReadonlyArray<readonly [string, Maker]> = [], more = 1 + below(4)): Maker => {
    const fields = [...times(more, () => [pick(NAMES), design(depth - 1)] as const), ...given]
    const shares = fields.map((_, at) => (at < more ? pick([1, 1, 1, 0.5, 0.01, 3 / count]) : 1))
    return () =>
      Object.fromEntries([
        ...fields
          .filter((_, at) => below(count) < shares[at]! * count && !isRare())
          .map(([key, make]) => [key, make()]),
        ...(isRare() ? [[pick([...NAMES, `${oid(below(9))}`, "😀"]), pick(scalars)()]] : [])
      ])
  }
  const union = (depth: number, key: string): Maker => {
    const variant = (tag: string) => struct(depth, [[key, orOdd(() => tag)]])
    const [usual, rare] = [["a", "b"].map(variant), variant("c")]
    return () => (isRare() ? rare : pick(usual))()
  }
  const list =
    (element: Maker): Maker =>
    () =>
      times(below(200) === 0 ? 70 : below(3), element)
  const record =
    (key: () => string, value: Maker): Maker =>
    () =>
      Object.fromEntries(list(() => [key(), value()])() as [])
  const position = orOdd(() => times(isRare() ? 3 : 2, () => (isRare() ? 1 : below(80) + 0.5)))
  const geometry = (type: string, coordinates: Maker) =>
    struct(
      0,
      [
        ["type", orOdd(() => type)],
        ["coordinates", coordinates]
      ],
      0
    )

  const design = (depth: number): Maker =>
    orOdd(
      depth <= 0 || below(3) === 0
        ? pick(scalars)
        : pick<() => Maker>([
            () => struct(depth),
            () => union(depth, pick(["type", "__t", "kind"])),
            () => list(design(depth - 1)),
            () =>
              record(
                pick([() => `${oid(below(500))}`, () => `user${below(40)}`, () => pick(["en", "de", "*"])]),
                design(depth - 1)
              ),
            () => geometry("Point", position),
            () => geometry("Polygon", () => [times(4, position)])
          ])()
    )

  const twice = design(2)
  const repeated = [
    ["billing", twice],
    ["shipping", twice]
  ] as const
  const root = below(4) === 0 ? union(3, "__t") : struct(3, [...repeated, ["updated_at", orOdd(() => new Date(0))]], 5)
  return times(count, (at) => ({ _id: isRare() ? `id ${at}` : at, ...(root() as object) }))
}
