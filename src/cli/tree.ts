// Prints the description of a model as a tree of fields, followed by its indexes.

import type { Description, Entry, IndexDescription } from "./describe.ts"
import { displayName } from "./output.ts"

type Row = readonly [label: string, type: string, details: string]

const MAX_COLUMN = 44

const rowsOf = (entries: ReadonlyArray<Entry>, prefix: string): ReadonlyArray<Row> =>
  entries.flatMap(({ kind, name, stored = name, type, rules, ref, children }, at): ReadonlyArray<Row> => {
    const last = at === entries.length - 1
    const label =
      kind === "variant"
        ? `case ${displayName(name)}`
        : displayName(name) + (stored === name ? "" : ` (${displayName(stored)})`)
    const details = [...(ref === undefined ? [] : [`→ ${displayName(ref)}`]), ...rules].join(", ")
    return [
      [`${prefix}${last ? "└─" : "├─"} ${label}`, kind === "variant" && type === "object" ? "" : type, details],
      ...rowsOf(children, prefix + (last ? "   " : "│  "))
    ]
  })

const aligned = (rows: ReadonlyArray<Row>): ReadonlyArray<string> => {
  const width = (column: 0 | 1): number =>
    rows.reduce((most, row) => (row[column].length > MAX_COLUMN ? most : Math.max(most, row[column].length)), 0)
  const [labels, types] = [width(0), width(1)]
  return rows.map(([label, type, details]) => `${label.padEnd(labels)}  ${type.padEnd(types)}  ${details}`.trimEnd())
}

const keyList = (keys: IndexDescription["keys"]): string =>
  keys
    .map(([path, kind]) => displayName(path) + (kind === 1 ? "" : kind === -1 ? " descending" : ` ${kind}`))
    .join(", ")

const indexRow = ({ name, keys, options }: IndexDescription): Row => [
  `  ${displayName(name)}`,
  keyList(keys),
  options.join(", ")
]

export const treeOf = ({
  collection,
  name,
  options,
  fields,
  indexes,
  shardKey
}: Description): ReadonlyArray<string> => [
  [displayName(collection) + (name ? ` (${displayName(name)})` : ""), options.join(", ")].join("  ").trimEnd(),
  ...aligned(rowsOf(fields, "")),
  ...(indexes.length > 0 ? ["Indexes", ...aligned(indexes.map(indexRow))] : []),
  ...(shardKey ? [`Shard key  ${keyList(shardKey.keys)}`] : [])
]
