// Leaves with the values at which computing goes wrong, and with rules that a computed value can break.
import { type BigDecimal, Schema } from "effect"
import * as Raw from "../bytes.ts"
import type { Leaf } from "../cases.ts"
import { dates, decimals, notFinite, numbers, texts } from "./constants.ts"
import { leaves } from "./leaves.ts"

const like = ({ steps: _, strays: __, ...leaf }: Leaf, name: string, changes: Partial<Leaf>): Leaf => ({
  ...leaf,
  name,
  ...changes
})

export const edgeLeaves = [
  like(leaves.string, "prose", { values: texts, traits: ["cased"] }),
  like(leaves.string, "shortText", {
    schema: Schema.String.check(Schema.isMinLength(2), Schema.isMaxLength(3)),
    values: ["ab", "Red", "😀", "é,e"],
    allows: (text) => text.length >= 2 && text.length <= 3
  }),
  like(leaves.number, "numberAtEdges", {
    values: [...numbers, ...notFinite],
    forms: (n) => (Number.isSafeInteger(n) ? leaves.number.forms(n) : [Raw.double(n)])
  }),
  like(leaves.number, "numberAboveZero", {
    schema: Schema.Number.check(Schema.isGreaterThan(0), Schema.isLessThanOrEqualTo(100)),
    values: [0.5, 1, 2.5, 3, 100],
    allows: (n) => n > 0 && n <= 100
  }),
  like(leaves.bigDecimal, "bigDecimalAtEdges", {
    values: decimals,
    forms: ({ value, scale }: BigDecimal.BigDecimal) => [Raw.decimal(`${value}e${-scale}`)]
  }),
  like(leaves.date, "calendarDate", { values: dates }),
  like(leaves.dateTime, "calendarDateTime", { values: dates })
]
