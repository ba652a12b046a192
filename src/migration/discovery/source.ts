// Writes the TypeScript module for a collection from its inferred shape and indexes.

import { isPathKey } from "../../model/bson/values.ts"
import { array, block, comment, key } from "./code.ts"
import type { Indexes } from "./indexes.ts"
import { type Naming, pascal, quote, RESERVED, reserveName, wordsOf } from "./names.ts"
import { isAmount } from "./patterns.ts"
import { nameRepeats, type Subdocument } from "./repeats.ts"
import {
  type Case,
  everyProperty,
  leavesOf,
  type Position,
  type Property,
  type Shape,
  type Struct,
  type Tagged
} from "./shape.ts"

/** The subdocuments that are declared once, under a name. */
type Named = ReadonlyMap<Shape, string>

const piped = (code: string, ...steps: ReadonlyArray<string | false>): string =>
  steps.some(Boolean) ? `${code}.pipe(${steps.filter(Boolean).join(", ")})` : code

const storedAs = (stored: string, usual: string): string | false =>
  stored !== usual && `Bson.storedAs(${quote(stored)})`

const tagField = ({ name, stored }: Tagged, { tag, storedTag }: Case): string =>
  `${key(name)}: ${piped(
    `Schema.tag(${quote(tag)})`,
    storedAs(stored, name),
    storedTag === undefined && `Bson.omitted(${quote(tag)})`,
    typeof storedTag === "object" && `Bson.storedValue(${array(storedTag.map(quote))})`
  )}`

const positionCode = ({ lengths, doubles }: Position): string => {
  const number = doubles ? "Bson.Double" : "Schema.Number"
  const altitude = lengths.includes(2) ? `Schema.optionalKey(${number})` : number
  return `Schema.Tuple(${array([number, number, ...(lengths.includes(3) ? [altitude] : [])])})`
}

const subdocumentCode = (shape: Subdocument, named: Named): string => {
  if (shape.kind === "struct") return `Schema.Struct(${block("{", fieldsCode(shape.properties, named), "}")})`
  const members = shape.cases.map((each) => {
    const fields = [tagField(shape, each), ...fieldsCode([...shape.properties, ...each.properties], named)]
    return `Schema.Struct(${block("{", fields, "}")})`
  })
  return `Schema.Union(${block("[", members, "]")})`
}

const schemaCode = (shape: Shape, named: Named): string => {
  switch (shape.kind) {
    case "scalar":
      return shape.ref === undefined ? shape.code : `Model.ref(${shape.code}, ${quote(shape.ref)})`
    case "position":
      return positionCode(shape)
    case "opaque":
      return shape.holds === "holes" ? "Schema.UndefinedOr(Schema.Unknown)" : "Schema.Unknown"
    case "nullable":
      return `Schema.NullOr(${schemaCode(shape.inner, named)})`
    case "array":
      return `Schema.Array(${schemaCode(shape.inner, named)})`
    case "record":
      return `Schema.Record(Schema.String, ${schemaCode(shape.inner, named)})`
    case "mixed":
      return `Schema.Union(${array(shape.members.map((member) => schemaCode(member, named)))})`
    case "struct":
    case "tagged":
      return named.get(shape) ?? subdocumentCode(shape, named)
  }
}

const managed = {
  createdAt: ["Model.timestamps.createdAt", "created_at"],
  updatedAt: ["Model.timestamps.updatedAt", "updated_at"],
  version: ["Model.version.version", "__v"]
} as const

const valueCode = ({ name, stored, shape, optional, role, takes }: Property, named: Named): string => {
  if (role && role !== "id") return piped(managed[role][0], storedAs(stored, managed[role][1]))
  const code = schemaCode(shape, named)
  if (role === "id") return `Model.id(${code})`
  return takes ? `Bson.inline(${code})` : piped(optional ? `Schema.optionalKey(${code})` : code, storedAs(stored, name))
}

const WHOLE_AMOUNT = "Only whole numbers are stored, so a fraction is refused. If it can have one, use Schema.Number"

const holdsIntegers = (shape: Shape): boolean =>
  leavesOf(shape).some((leaf) => leaf.kind === "scalar" && !leaf.ref && /^Bson\.Int(32|64)$/.test(leaf.code))

const notesOn = ({ shape, stored, note, takes }: Property): ReadonlyArray<string> => [
  ...new Set(leavesOf(shape).flatMap((leaf) => (leaf.kind === "opaque" ? [leaf.why] : []))),
  ...(isPathKey(stored) ? [] : ["No filter, patch or index can name this stored key"]),
  ...(takes ? ["Holds the keys that look like data, which are stored beside the fields"] : []),
  ...(isAmount(stored) && holdsIntegers(shape) ? [WHOLE_AMOUNT] : []),
  ...(note ? [note] : [])
]

const fieldsCode = (properties: ReadonlyArray<Property>, named: Named): ReadonlyArray<string> => {
  const isUsual = (role: keyof typeof managed): boolean =>
    properties.some((each) => each.role === role && each.name === role && each.stored === managed[role][1])
  const timestamps = isUsual("createdAt") && isUsual("updatedAt")
  return properties.flatMap((property) => {
    if (timestamps && property.role === "createdAt") return ["...Model.timestamps"]
    if (timestamps && property.role === "updatedAt") return []
    if (property.role === "version" && isUsual("version")) return ["...Model.version"]
    const comments = notesOn(property).map((note) => comment(`${note}.`))
    return [`${comments.join("")}${key(property.name)}: ${valueCode(property, named)}`]
  })
}

const classCode = (name: string, fields: ReadonlyArray<string>): string =>
  `export class ${name} extends Schema.Class<${name}>(${quote(name)})(${block("{", fields, "}")}) {}`

const schemaDeclarations = (root: Struct | Tagged, { schema, model, repository }: Naming): ReadonlyArray<string> => {
  const taken = new Set([...RESERVED, schema, model, repository])
  const cases = root.kind === "tagged" ? root.cases : []
  const names = cases.map(({ tag }) => reserveName(taken, pascal(wordsOf(tag), "Other") + schema))
  const shared = reserveName(taken, "shared")
  const named = nameRepeats(root, taken)
  const subdocuments = [...named].map(([shape, name]) => `const ${name} = ${subdocumentCode(shape, named)}`)
  if (root.kind === "struct") return [...subdocuments, classCode(schema, fieldsCode(root.properties, named))]
  return [
    ...subdocuments,
    `const ${shared} = ${block("{", fieldsCode(root.properties, named), "}")}`,
    ...root.cases.map((each, at) =>
      classCode(names[at] as string, [tagField(root, each), `...${shared}`, ...fieldsCode(each.properties, named)])
    ),
    `export const ${schema} = Schema.Union(${array(names)})\nexport type ${schema} = typeof ${schema}.Type`
  ]
}

export interface InferredCollection {
  readonly collection: string
  readonly naming: Naming
  readonly root: Struct | Tagged
  readonly indexes: Indexes
  /** The default collation, as source code. */
  readonly collation: string | undefined
  /** The option `timeseries` or `capped`, as source code. */
  readonly kind: string | undefined
  /** Notes about the collection as a whole. */
  readonly notes: ReadonlyArray<string>
}

/** Everything in the generated file that its reader should look at. */
export const notesOf = ({ root, indexes, notes }: InferredCollection): ReadonlyArray<string> => [
  ...notes,
  ...new Set(everyProperty(root).flatMap(([path, property]) => notesOn(property).map((note) => `${path}: ${note}`))),
  ...indexes.notes
]

const WHOLE_NUMBERS = "A field that holds only whole numbers refuses fractions. If it can have one, use Schema.Number"

/** The TypeScript module with a collection's schema, model and repository. */
export const sourceOf = ({ collection, naming, root, indexes, collation, kind, notes }: InferredCollection): string => {
  const { schema, model, repository } = naming
  const options = [
    `collection: ${quote(collection)}`,
    ...(kind ? [kind] : []),
    ...(collation ? [`collation: ${collation}`] : []),
    ...(indexes.declarations.length > 0 ? [`indexes: ${block("[", indexes.declarations, "]")}`] : [])
  ]
  const declarations = schemaDeclarations(root, naming)
  const bare = declarations.join("\n").replace(/"(\\.|[^"\\])*"|\/\/.*/g, "")
  const usesBson = /\bBson\./.test(bare)
  const ours = [...(usesBson ? ["Bson"] : []), "Model", "Repository", ...(indexes.uses.has("Where") ? ["Where"] : [])]
  const header = [
    "Inferred from stored documents. `mongo-repo check` tries the model on all that are stored now",
    ...(/\bBson\.Int(32|64)/.test(bare) ? [WHOLE_NUMBERS] : []),
    ...notes
  ]
  const imports = [
    'import { Schema } from "effect"',
    `import { ${ours.join(", ")} } from "effect-mongo-repo"`,
    ...(indexes.uses.has("ObjectId") ? ['import { ObjectId } from "mongodb"'] : [])
  ]
  const commented = (texts: ReadonlyArray<string>): string => texts.map((text) => comment(`${text}.`)).join("")
  return `${[
    commented(header) + imports.join("\n"),
    ...declarations,
    `${commented(indexes.notes)}export const ${model} = Model.make(${schema}, ${block("{", options, "}")})`,
    `export class ${repository} extends Repository.Service<${repository}>()(${quote(`app/${repository}`)}, ${model}) {}`
  ].join("\n\n")}\n`
}
