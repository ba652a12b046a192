// Draws well-typed expressions over the fields of a world.
import { elementOf, has, leafOf, required, type Slot, slotsAt } from "../cases.ts"
import {
  call,
  comparisons,
  computed,
  constant,
  type Expression,
  elementsOf,
  isConverted,
  isDateTime,
  isLoose,
  type Kind,
  kindOf,
  kindOfSlot,
  numeric,
  slotsOf
} from "../expressions.ts"
import * as Constants from "./constants.ts"
import { placesBelow } from "./places.ts"
import type { Random } from "./random.ts"

type Choice = readonly [weight: number, draw: () => Expression]

const scalars: ReadonlyArray<Kind> = [...numeric, "number", "text", "text", "date", "boolean"]
const periods = ["year", "quarter", "month", "week", "day", "hour", "minute"]
const units = [...periods, "month", "day", "second", "millisecond"]
const parts = ["year", "month", "day", "weekday", "hour", "minute"]

const fieldsOf = (slots: ReadonlyArray<Slot>, scope: number): Array<Expression> => {
  const paths = new Set(placesBelow(slots[0]!).flatMap(({ path, many }) => (many ? [] : [path])))
  const field = (path: string, at: ReadonlyArray<Slot>): Expression => ({
    op: "field",
    operands: [],
    scope,
    path,
    slots: at
  })
  const below = [...paths].map((path) =>
    field(
      path,
      slots.flatMap((slot) => slotsAt(slot, path))
    )
  )
  return scope === 0 ? below : [field("", slots), ...below]
}

const elementKind = (list: Expression) => (kindOf(list) === "list" ? kindOf(call("at", [list])) : undefined)
const isInOrder = (list: Expression) => !slotsOf(list).some(isLoose)

/** The functions that draw, where `fields` can be read inside so many functions of `map` and `filter`. */
const drawing = (random: Random, fields: ReadonlyArray<Expression>, scope: number) => {
  const { pick, chance, oneOf, several } = random

  /** Prefers the innermost element and short paths. Most uses of a converted form are refused, so those are rare. */
  const fieldWhere = (test: (field: Expression) => boolean, converted = 0.06): Choice => {
    const weightOf = (field: Expression) =>
      ((field.scope === scope && scope > 0 ? 4 : 1) *
        (field.slots!.some((slot) => isConverted(elementOf(slot) ?? slot)) ? converted : 1)) /
      field.path!.split(".").length
    const choices = fields
      .filter(test)
      .map((field): Choice => [weightOf(field), () => ({ ...field, bare: chance(0.5) })])
    const weight = choices.reduce((sum, [each]) => sum + each, 0)
    return [12 * Math.min(1, weight), () => oneOf(...choices)]
  }

  const literal = (kind: Kind): Expression => {
    if (kind === "date") return constant(pick(Constants.dates), chance(0.8) ? computed.date : computed.dateTime)
    if (kind === "number") return constant(pick(chance(0.06) ? Constants.notFinite : Constants.numbers))
    const { bigints: bigint, decimals: decimal, texts: text } = Constants
    return constant(pick({ bigint, decimal, text, boolean: [true, false] }[kind]))
  }

  /** A value that the documents are likely to hold there. */
  const literalLike = (slot: Slot): Expression => {
    const { values, strays = [], lift } = leafOf(slot)!
    const value = pick(strays.length > 0 && chance(0.2) ? strays : values)
    return kindOfSlot(slot) === "other" && (lift || ArrayBuffer.isView(value)) ? constant(value, slot) : constant(value)
  }

  const anything = (kind: Kind, depth: number): Expression => {
    const [weight, field] = fieldWhere((each) => kindOf(each) === kind)
    if (depth > 0 && chance(0.8)) return functionOf(kind, depth - 1)
    return oneOf([weight, field], [4, () => literal(kind)])
  }

  /** For an operand called `of`, which takes no constant. */
  const subject = (kind: Kind, depth: number): Expression => {
    const drawn = anything(kind, depth)
    if (drawn.op !== "constant") return drawn
    return call("cond", [test(0), drawn, chance(0.15) ? constant(null) : literal(kind)])
  }

  const index = (depth: number) => (chance(0.7) ? constant(pick(Constants.indexes)) : anything("number", depth))
  const bounds = (depth: number) => several(1, 2, () => index(depth))
  const zone = () => (chance(0.7) ? [pick(Constants.zones)] : [])
  const inside = (list: Expression) => drawing(random, [...fields, ...fieldsOf(elementsOf(list), scope + 1)], scope + 1)

  const isComparable = (field: Expression) =>
    field.slots!.every((slot) => leafOf(slot) !== undefined && !has(slot, "untyped"))

  /** Something to compare with a value of these slots. */
  const counterpart = (slots: ReadonlyArray<Slot>, depth: number): Expression => {
    const kind = kindOfSlot(slots[0]!)
    const isPlain = kind !== "other" && !slots.some(isConverted)
    const [weight, sameForm] = fieldWhere((field) => leafOf(field.slots![0]!) === leafOf(slots[0]!), 1)
    return oneOf(
      [4, () => literalLike(pick(slots))],
      [weight / 6, sameForm],
      [
        isPlain ? 6 : kind === "other" ? 0 : 0.3,
        () => anything(numeric.includes(kind) && chance(0.5) ? pick(numeric) : kind, depth)
      ]
    )
  }

  const comparison = (depth: number): Expression => {
    const [weight, field] = fieldWhere(isComparable, 0.7)
    const left = oneOf([weight, field], [depth > 0 ? 24 : 0.1, () => anything(pick(scalars), depth)])
    const sides = [left, counterpart(slotsOf(left), depth - 1)]
    const isOrdered = !["boolean", "other"].includes(kindOf(left))
    return call(pick(isOrdered ? comparisons : comparisons.slice(0, 2)), chance(0.7) ? sides : sides.reverse())
  }

  const membership = (depth: number): Expression => {
    const among = list(undefined, depth)
    if (isComparable({ ...among, slots: elementsOf(among) }) && chance(0.75))
      return call("includes", [among, chance(0.1) ? constant(null) : counterpart(elementsOf(among), depth)])
    const value = chance(0.5) ? fieldWhere(isComparable, 0.7)[1]() : subject(pick(scalars), depth)
    const literals = several(1, 3, () => literalLike(slotsOf(value)[0]!))
    return call("includes", [call("list", literals), value])
  }

  const test = (depth: number): Expression => {
    const groups = depth > 0 ? 1 : 0
    const [weight, flag] = fieldWhere((field) => kindOf(field) === "boolean")
    const any = () => (depth > 0 && chance(0.5) ? subject(pick(scalars), depth) : fieldWhere(() => true, 1)[1]())
    return oneOf(
      [10, () => comparison(depth)],
      [weight / 6, flag],
      [1.5, () => call(pick(["eq", "ne"] as const), [any(), constant(null)])],
      [2 * groups, () => membership(depth - 1)],
      [groups, () => call("not", [subject("boolean", depth - 1)])],
      [
        1.5 * groups,
        () =>
          call(
            pick(["and", "or"] as const),
            several(1, 3, () => (chance(0.7) ? test(depth - 1) : anything("boolean", depth - 1)))
          )
      ]
    )
  }

  const object = (depth: number) =>
    call(
      "object",
      several(1, 2, () => anything(pick(scalars), depth))
    )

  /** An array or a set, with elements of the kind if one is given. */
  const list = (kind: Kind | undefined, depth: number, inOrder = false): Expression => {
    const fits = (field: Expression) =>
      kindOf(field) === "list" && (!kind || elementKind(field) === kind) && (!inOrder || isInOrder(field))
    const deeper = depth > 0 ? 1 : 0
    const mapped = () => {
      const source = list(undefined, depth - 1, inOrder)
      const within = inside(source)
      const body = oneOf(
        [6, () => within.anything(kind ?? pick(scalars), depth - 1)],
        [kind ? 0 : 1, () => within.object(depth - 1)],
        [kind ? 0 : 1, () => within.fieldWhere((field) => field.scope! > 0, 1)[1]()],
        [kind ? 0 : deeper, () => within.list(undefined, depth - 1)]
      )
      return call("map", [source, body])
    }
    const filtered = () => {
      const source = list(kind, depth - 1, inOrder)
      return call("filter", [source, inside(source).test(depth - 1)])
    }
    const either = () => {
      const first = list(kind, 0, inOrder)
      const second = elementKind(first) === "other" || elementKind(first) === "list" ? first : undefined
      const branches = [first, second ?? list(elementKind(first), 0, inOrder)]
      return chance(0.5) ? call("ifNull", branches) : call("cond", [test(0), ...branches])
    }
    const canSplit = !kind || kind === "text"
    return oneOf(
      fieldWhere(fits, kind ? 0.06 : 0.6),
      [canSplit ? 1.5 : 0, () => call("split", [subject("text", depth - 1)], pick(Constants.separators))],
      [deeper ? 8 : canSplit ? 0 : 1, mapped],
      [5 * deeper, filtered],
      [3 * deeper, () => call("slice", [list(kind, depth - 1, true), ...bounds(depth - 1)])],
      [deeper, either]
    )
  }

  /** The kinds of two operands whose result has this kind. */
  const pairFor = (kind: Kind): Array<Kind> =>
    kind === "decimal" ? random.shuffled(chance(0.8) ? [kind, pick(numeric)] : ["number", "bigint"]) : [kind, kind]

  const choice = (kind: Kind, depth: number): Expression => {
    const [a, b] = pairFor(kind) as [Kind, Kind]
    if (chance(0.45)) return call("ifNull", [subject(a, depth), anything(b, depth)])
    const branches = chance(0.15) ? [anything(kind, depth), constant(null)] : [anything(a, depth), anything(b, depth)]
    return call("cond", [chance(0.9) ? test(depth) : anything("boolean", 0), ...random.shuffled(branches)])
  }

  /** A sum can depend on the order of its terms, and so can the least of texts that tie. */
  const reduction = (op: "sumOf" | "minOf" | "maxOf", kind: Kind, depth: number) => {
    const isSafeSet = (field: Expression) =>
      elementKind(field) === kind && !isInOrder(field) && leafOf(elementsOf(field)[0]!)!.name !== "int64"
    return call(op, [oneOf(fieldWhere(isSafeSet), [12, () => list(kind, depth, true)])])
  }

  const functionOf = (kind: Kind, depth: number): Expression => {
    const of = (from: Kind) => subject(from, depth)
    const arithmetic = () => {
      const op = pick(["add", "subtract", "multiply", "mod", ...(kind === "bigint" ? [] : ["divide"])] as const)
      const kinds: Array<Kind> =
        op === "divide" && kind === "decimal" && chance(0.2) ? ["bigint", "bigint"] : pairFor(kind)
      return call(
        op,
        kinds.map((each) => anything(each, depth))
      )
    }
    const onNumbers: Array<Choice> = [
      [8, arithmetic],
      [2, () => call(pick(["abs", "floor", "ceil"] as const), [of(kind)])],
      [2, () => call("round", [of(kind)], ...pick([[], [], [0], [1], [2], [2], [-1], [-2], [20], [-20]]))],
      [1.5, () => reduction("sumOf", kind, depth)]
    ]
    const own: Partial<Record<Kind, Array<Choice>>> = {
      bigint: onNumbers,
      decimal: onNumbers,
      number: [
        ...onNumbers,
        [1, () => call("length", [of("text")])],
        [1, () => call("size", [list(undefined, depth)])],
        [2, () => call("datePart", [of("date")], pick(parts), ...zone())],
        [3, () => call("dateDiff", [anything("date", depth), anything("date", depth)], pick(units), ...zone())]
      ],
      text: [
        [
          3,
          () =>
            call(
              "concat",
              several(1, 3, () => anything("text", depth))
            )
        ],
        [6, () => call(pick(["lower", "upper", "trim"] as const), [of("text")])],
        [4, () => call("substring", [of("text"), ...bounds(depth)])]
      ],
      date: [
        [5, () => call("startOf", [of("date")], pick(periods), ...zone())],
        [8, () => call("dateAdd", [of("date"), index(depth)], pick(units), ...zone())]
      ],
      boolean: [[20, () => test(depth)]]
    }
    return oneOf(
      ...own[kind]!,
      [3, () => choice(kind, depth)],
      [1, () => call("at", [list(kind, depth, true), index(depth)])],
      [kind === "boolean" ? 0 : 1, () => reduction(pick(["minOf", "maxOf"] as const), kind, depth)]
    )
  }

  /** A value that is only passed on, so that it can be of any type and form. */
  const passedOn = (field: () => Expression, other: () => Expression): Expression =>
    oneOf(
      [2, field],
      [1, () => call("ifNull", [field(), other()])],
      [2, () => call("cond", [test(1), ...random.shuffled([field(), other()])])]
    )

  const result = (depth: number): Expression => {
    const field = fieldWhere(() => true, 1)[1]
    const other = () => oneOf([2, field], [2, () => anything(pick(scalars), 0)], [1, () => constant(null)])
    return oneOf(
      [12, () => functionOf(pick(scalars), depth - 1)],
      [3, () => list(undefined, depth)],
      [0.5, () => call("at", [list(undefined, depth - 1, true), index(0)])],
      [3, () => passedOn(field, other)]
    )
  }

  /** A value for a field, which need not pass its rules. */
  const valueFor = (slot: Slot, depth: number): Expression | undefined => {
    const kind = kindOfSlot(slot)
    const [weight, twin] = fieldWhere(
      (field) => field.slots!.every((each) => (leafOf(each) ?? each.shape) === (leafOf(slot) ?? slot.shape)),
      1
    )
    // Which texts an id or a UUID allows is no concern of expressions.
    const isComputable = (into: Slot) =>
      scalars.includes(kindOfSlot(into)) && !(kindOfSlot(into) === "text" && isConverted(into))
    const element = slot.shape.kind === "array" && !slot.shape.chunk ? slot.shape.of : undefined
    const part = () => {
      const source = twin()
      return chance(0.5) ? call("slice", [source, ...bounds(0)]) : call("filter", [source, inside(source).test(1)])
    }
    const other = () => (leafOf(slot) && isComputable(slot) ? literalLike(required(slot.shape)) : twin())
    const choices: Array<Choice> = [
      [isComputable(slot) ? 8 : 0, () => anything(kind, depth)],
      [element && isComputable(element) ? 4 : 0, () => list(kindOfSlot(element!), depth, true)],
      [element && weight > 0 ? 3 : 0, part],
      [weight > 0 ? 1.5 : 0, () => passedOn(twin, () => (chance(0.3) ? constant(null) : other()))]
    ]
    if (choices.every(([each]) => each === 0)) return undefined
    const drawn = oneOf(...choices)
    // The compiler takes no Date for a DateTime, nor the reverse.
    const isOtherType = (from: Slot) => isDateTime(elementOf(from) ?? from) !== isDateTime(elementOf(slot) ?? slot)
    return slotsOf(drawn).some(isOtherType) ? undefined : drawn
  }

  return { anything, fieldWhere, list, object, result, test, valueFor }
}

const onRow = (random: Random, root: Slot, unread?: string) =>
  drawing(
    random,
    fieldsOf([root], 0).filter(({ path }) => path !== unread),
    0
  )
const depthOf = (random: Random) => random.pick([1, 1, 2, 2, 3])

export const drawExpression = (random: Random, root: Slot) => onRow(random, root).result(depthOf(random))

export const drawExpressionTest = (random: Random, root: Slot) => onRow(random, root).test(depthOf(random) - 1)

/** It does not read the id, since each route patches a copy that has its own. */
export const drawExpressionFor = (random: Random, root: Slot, slot: Slot) =>
  onRow(random, root, "id").valueFor(slot, random.int(1, 2))
