/** What discovery has learnt about one place in a document. The generated schema is one walk over it. */
export type Shape = Scalar | Opaque | Nullable | Container | Struct | Mixed | Tagged

export interface Scalar {
  readonly kind: "scalar"
  /** The schema, as code. */
  readonly code: string
  /** A few of the stored values, if they could be the ids of other documents. */
  readonly ids: ReadonlyArray<unknown>
  /** The collection that it seems to refer to. */
  ref?: string
}

/** Read as `Schema.Unknown`. */
interface Opaque {
  readonly kind: "opaque"
  readonly why: string
  /** Whether the only reason is that the sample had no values here. */
  readonly unseen: boolean
}

interface Nullable {
  readonly kind: "nullable"
  readonly inner: Shape
}

interface Container {
  readonly kind: "array" | "record"
  readonly inner: Shape
}

export type Role = "id" | "createdAt" | "updatedAt" | "version"

export interface Property {
  readonly name: string
  readonly stored: string
  readonly shape: Shape
  readonly optional: boolean
  readonly role?: Role | undefined
  readonly note?: string | undefined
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

export const opaque = (why: string, unseen = false): Opaque => ({ kind: "opaque", why, unseen })

export const propertiesOf = (shape: Struct | Tagged): ReadonlyArray<Property> =>
  shape.kind === "struct" ? shape.properties : [...shape.properties, ...shape.cases.flatMap((each) => each.properties)]

/** The shapes that one value can have, through null, mixed types, arrays and records. */
export const leavesOf = (shape: Shape): ReadonlyArray<Scalar | Opaque | Struct | Tagged> =>
  "inner" in shape ? leavesOf(shape.inner) : shape.kind === "mixed" ? shape.members.flatMap(leavesOf) : [shape]

/** Every property at any depth, with its program path. */
export const everyProperty = (shape: Shape, prefix = ""): ReadonlyArray<readonly [path: string, property: Property]> =>
  leavesOf(shape)
    .flatMap((leaf) => ("properties" in leaf ? propertiesOf(leaf) : []))
    .flatMap((property) => [
      [prefix + property.name, property] as const,
      ...everyProperty(property.shape, `${prefix}${property.name}.`)
    ])
