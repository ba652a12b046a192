/** What discovery has learnt about one place in a document. The generated schema is one walk over it. */
export type Shape = Scalar | Position | Opaque | Nullable | Container | Struct | Mixed | Tagged

export interface Scalar {
  readonly kind: "scalar"
  /** The schema, as code. */
  readonly code: string
  /** The kinds of stored value that were seen, as `kindOf` names them. */
  readonly kinds: ReadonlyArray<string>
  /** Its only value, if it is a tag. */
  readonly literal?: string
  /** A few of the stored values, if they could be the ids of other documents. */
  readonly ids: ReadonlyArray<unknown>
  /** The collection that it seems to refer to. */
  ref?: string
}

/** A position of GeoJSON. */
export interface Position {
  readonly kind: "position"
  /** 2, 3 or both. */
  readonly lengths: ReadonlyArray<number>
  readonly doubles: boolean
}

/** Read as `Schema.Unknown`. */
interface Opaque {
  readonly kind: "opaque"
  readonly why: string
  /** What was seen here. "holes" are values among which is the deprecated BSON undefined. */
  readonly holds: "nothing" | "null" | "values" | "holes"
}

interface Nullable {
  readonly kind: "nullable"
  readonly inner: Shape
}

interface Container {
  readonly kind: "array" | "record"
  readonly inner: Shape
}

/** The values under each key of some documents. */
export type Columns = ReadonlyMap<string, ReadonlyArray<unknown>>

export type Role = "id" | "createdAt" | "updatedAt" | "version"

export interface Property {
  readonly name: string
  readonly stored: string
  readonly shape: Shape
  readonly optional: boolean
  readonly role?: Role | undefined
  readonly note?: string | undefined
  /** The values that were seen, while they are few, if the key's name suggests a tag. */
  readonly tags?: ReadonlySet<unknown> | undefined
  /** Set on the record that holds the entries beside a document's fields: whether a key is one of those. */
  readonly takes?: ((key: string) => boolean) | undefined
}

export interface Struct {
  readonly kind: "struct"
  readonly properties: Array<Property>
}

interface Mixed {
  readonly kind: "mixed"
  readonly members: ReadonlyArray<Shape>
}

export interface Case {
  readonly tag: string
  /** `undefined` for the variant that is stored without a tag. */
  readonly storedTag: string | ReadonlyArray<string> | undefined
  readonly properties: ReadonlyArray<Property>
}

export interface Tagged {
  readonly kind: "tagged"
  readonly name: string
  readonly stored: string
  /** What every variant has. */
  readonly properties: Array<Property>
  readonly cases: ReadonlyArray<Case>
}

export const opaque = (why: string, holds: Opaque["holds"] = "values"): Opaque => ({ kind: "opaque", why, holds })

/** Whether a shape is unknown only because no document has a value there. */
export const isUnseen = (shape: Shape): boolean =>
  shape.kind === "opaque" && (shape.holds === "nothing" || shape.holds === "null")

/** Text that is the same for two shapes that give the same code. */
export const signature = (shape: Shape): string =>
  JSON.stringify(shape, (key, value) => (key === "ids" || key === "kinds" || key === "tags" ? undefined : value))

export const propertiesOf = (shape: Struct | Tagged): ReadonlyArray<Property> =>
  shape.kind === "struct" ? shape.properties : [...shape.properties, ...shape.cases.flatMap((each) => each.properties)]

/** The shapes that one value can have, through null, mixed types, arrays and records. */
export const leavesOf = (shape: Shape): ReadonlyArray<Scalar | Position | Opaque | Struct | Tagged> =>
  "inner" in shape ? leavesOf(shape.inner) : shape.kind === "mixed" ? shape.members.flatMap(leavesOf) : [shape]

/** Every property at any depth, with its program path. */
export const everyProperty = (shape: Shape, prefix = ""): ReadonlyArray<readonly [path: string, property: Property]> =>
  leavesOf(shape)
    .flatMap((leaf) => ("properties" in leaf ? propertiesOf(leaf) : []))
    .flatMap((property) => [
      [prefix + property.name, property] as const,
      ...everyProperty(property.shape, `${prefix}${property.name}.`)
    ])
