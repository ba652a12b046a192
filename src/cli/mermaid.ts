import { reserveName } from "../migration/discovery/names.ts"
import type { Description, Entry } from "./describe.ts"

interface Attribute {
  readonly path: string
  readonly entry: Entry
  readonly many: boolean
  readonly optional: boolean
}

const attributesOf = (entries: ReadonlyArray<Entry>, parent?: Attribute): ReadonlyArray<Attribute> =>
  entries.flatMap((entry) => {
    const isField = entry.kind === "field"
    const attribute = {
      path: [parent?.path, isField && entry.name].filter(Boolean).join("."),
      entry,
      many: parent?.many === true || entry.name === "*" || entry.type.startsWith("array"),
      optional: parent?.optional === true || entry.rules.includes("optional") || entry.type.endsWith("null")
    }
    return [...(isField || entry.ref !== undefined ? [attribute] : []), ...attributesOf(entry.children, attribute)]
  })

// Mermaid's grammar takes few characters outside quotes, and has no escapes but entity codes inside them.
const keywords =
  /^(\d|(pk|fk|uk|erdiagram|style|class|classdef|direction|title|acctitle|accdescr|one|many|only|zero|to|optionally|u|end|subgraph)$|$)/i

const word = (text: string): string => text.replace(/\W+/g, "_").replace(keywords, "_$&")

const label = (text: string): string =>
  `"${text.replace(/[^\p{L}\p{N} _.$*|-]/gu, (character) => `#${character.codePointAt(0)};`)}"`

const attributeLine = ({ path, entry }: Attribute): string => {
  const base = /[A-Za-z]\w*/.exec(entry.type.replace(/^(array<)+/, ""))?.[0] ?? "object"
  const type = entry.type.startsWith("array<") ? `${base}[]` : base
  const keys = [entry.rules[0] === "id" && "PK", entry.ref !== undefined && "FK"].filter(Boolean).join(", ")
  return `    ${[type, word(path), keys, word(path) !== path && label(path)].filter(Boolean).join(" ")}`
}

/** An entity-relationship diagram of the models and their references. */
export const diagramOf = (descriptions: ReadonlyArray<Description>): ReadonlyArray<string> => {
  const entities = new Map<string, Array<Attribute>>()
  for (const { collection, fields } of descriptions)
    entities.set(collection, [...(entities.get(collection) ?? []), ...attributesOf(fields)])
  for (const { entry } of [...entities.values()].flat())
    if (entry.ref !== undefined && !entities.has(entry.ref)) entities.set(entry.ref, [])
  const taken = new Set<string>()
  const ids = new Map([...entities.keys()].map((collection) => [collection, reserveName(taken, word(collection))]))
  const boxes = [...entities].flatMap(([collection, attributes]) => {
    const id = ids.get(collection)
    return [
      `  ${id}${id === collection ? "" : `[${label(collection)}]`} {`,
      ...new Set(attributes.map(attributeLine)),
      "  }"
    ]
  })
  const links = [...entities].flatMap(([collection, attributes]) =>
    attributes.flatMap(({ path, entry: { ref }, many, optional }) =>
      ref === undefined
        ? []
        : [`  ${ids.get(collection)} }o--${many ? "o{" : optional ? "o|" : "||"} ${ids.get(ref)} : ${label(path)}`]
    )
  )
  return ["erDiagram", ...boxes, ...new Set(links)]
}
