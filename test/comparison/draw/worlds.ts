// Draws a schema, the options of its model, and stored documents.
import * as Raw from "../bytes.ts"
import {
  type Field,
  has,
  keysOf,
  type Leaf,
  mayBeAbsent,
  mayBeNull,
  type Options,
  type Presence,
  required,
  type Shape,
  type Slot,
  type Stored,
  type Struct,
  structOf,
  structsOf,
  TENANT,
  type World
} from "../cases.ts"
import { distinctOf, entriesOf, recomputed, same } from "../reference/values.ts"
import { edgeLeaves } from "./edgeLeaves.ts"
import { families, leaves, tagLeaf } from "./leaves.ts"
import type { Random } from "./random.ts"

const everyday = [leaves.string, leaves.int, leaves.number, leaves.bigDecimal]
const single = (leaf: Leaf): Shape => ({ kind: "leaf", leaf })
const named = (name: string, slot: Slot, stored = name): Field => ({ ...slot, name, stored })
const idField = (leaf: Leaf) => named("id", { ...required(single(leaf)), role: "id" }, "_id")
const loosely = new Intl.Collator("en", { sensitivity: "base" })

const drawLeaf = (random: Random): Shape => single(random.pick(random.chance(0.3) ? everyday : Object.values(leaves)))

/** Sets and `isUnique` go by Effect's equality, which these leaves share with the reference. */
const drawMember = (random: Random): Slot =>
  required(
    single(random.pick([leaves.string, leaves.int, leaves.int64, leaves.objectId, leaves.base64, leaves.bigInt]))
  )

const drawShape = (random: Random, depth: number): Shape => {
  const nests = depth > 0 ? 1 : 0
  const entry = () => required(random.chance(0.25 * nests) ? drawStruct(random, 0) : drawLeaf(random))
  const hashed = random.chance(0.4)
  return random.oneOf<Shape>(
    [10, () => drawLeaf(random)],
    [2 * nests, () => drawStruct(random, depth - 1)],
    [nests, () => drawVariants(random, depth - 1, [])],
    [2, () => ({ kind: "array", of: required(drawLeaf(random)), chunk: random.chance(0.1) })],
    [0.5, () => ({ kind: "array", of: entry(), lenient: true })],
    [0.6, () => ({ kind: "array", of: required({ kind: "array", of: required(drawLeaf(random)) }) })],
    [0.6, () => ({ kind: "array", of: drawMember(random), rule: random.pick(["atMostThree", "unique"] as const) })],
    [0.2, () => ({ kind: "array", of: { shape: single(random.pick(everyday)), presence: "nullable" } })],
    [2 * nests, () => ({ kind: "array", of: required(drawStruct(random, depth - 1)) })],
    [1.5 * nests, () => ({ kind: "array", of: required(drawStruct(random, depth - 1, [idField(leaves.objectId)])) })],
    [0.5 * nests, () => ({ kind: "array", of: required(drawVariants(random, 0, [])) })],
    [0.8, () => ({ kind: "set", of: drawMember(random), hashed })],
    [0.5, () => ({ kind: "tuple", items: [entry(), entry()] })],
    [0.8, () => ({ kind: "record", of: entry() })],
    [0.5, () => ({ kind: "map", of: entry(), hashed, layout: "document" })],
    [0.3, () => ({ kind: "map", of: entry(), hashed, layout: "document", keys: "integer" })],
    [
      0.3,
      () => ({ kind: "map", of: entry(), hashed, layout: random.pick(["documents", "arrays"] as const), keys: "date" })
    ],
    [0.3, () => ({ kind: "map", of: entry(), hashed, layout: random.pick(["documents", "arrays"] as const) })]
  )
}

const defaults: ReadonlyArray<Presence> = ["orElse", "omitted", "decodingDefault"]

const withPresence = (random: Random, shape: Shape, presence: Presence): Slot =>
  defaults.includes(presence) ? { shape, presence, fallback: drawValue(random, required(shape)) } : { shape, presence }

const drawField = (random: Random, depth: number, given?: Shape): Field => {
  const name = `f${random.serial()}`
  if (random.chance(0.02))
    return named(name, {
      shape: { kind: "record", of: required(single(leaves.int)) },
      presence: "transient",
      fallback: {}
    })
  const shape = given ?? drawShape(random, depth)
  // Under Unknown, null is a value like any other.
  const takesNull = !has(required(shape), "untyped")
  const presence = random.oneOf<Presence>(
    [9, () => "required"],
    [2, () => "optional"],
    [takesNull && shape.kind === "leaf" ? 0.7 : 0, () => "optionTagged"],
    [takesNull ? 2 : 0, () => random.pick(["nullable", "optionalNullable"] as const)],
    [takesNull ? 4 : 0, () => random.pick(defaults)],
    [
      takesNull && (shape.kind === "leaf" || shape.kind === "struct") ? 1.5 : 0,
      () => random.pick(["optionFromNull", "optionFromOptional"] as const)
    ]
  )
  return named(name, withPresence(random, shape, presence), random.chance(0.2) ? `${name}_s` : name)
}

/** A field that expressions can compute with. Most other leaves can only be compared. */
const drawOperandField = (random: Random): Field => {
  const shape = single(random.pick([...edgeLeaves, leaves.scaled, leaves.bigInt, leaves.int]))
  const of: Slot = { shape, presence: random.chance(0.2) ? "nullable" : "required" }
  return drawField(random, 0, random.chance(0.25) ? { kind: "array", of } : shape)
}

/** A number, and a text that is computed from it. */
const drawComputed = (random: Random): Array<Field> => {
  const serial = random.serial()
  const size = single({ ...leaves.string, values: ["small", "large"] })
  const compute = (struct: any) => (struct[`s${serial}`] < 2 ? "small" : "large")
  return [
    named(`s${serial}`, required(single(leaves.int))),
    { ...named(`c${serial}`, { ...required(size), role: "computed" }), compute }
  ]
}

const drawInline = (random: Random): Field =>
  named(`i${random.serial()}`, { shape: { kind: "record", of: required(drawLeaf(random)) }, presence: "inline" })

const drawStruct = (random: Random, depth: number, given: ReadonlyArray<Field> = [], most = 3): Struct => ({
  kind: "struct",
  fields: [
    ...given,
    ...random.several(most - 2, most, () => drawField(random, depth)),
    ...(random.chance(0.08) ? drawComputed(random) : []),
    ...(random.chance(0.08) ? [drawInline(random)] : [])
  ],
  ...(random.chance(0.3) && { style: random.pick(["class", "encodeKeys"] as const) })
})

/** Two variants with fields of their own, and one that both have, in a form and with a default that may differ.
 * They have a tag or, in a subdocument, may be told apart by a required key alone. */
const drawVariants = (random: Random, depth: number, given: ReadonlyArray<Field>): Shape => {
  const [name, family] = [`f${random.serial()}`, random.pick(families)]
  const usual = random.pick(family)
  const tagName = random.pick(["kind", "_t"])
  const tagForm = random.pick(["itself", "itself", "text", "hierarchy"] as const)
  const isTagged = given.length > 0 || random.chance(0.7)
  const member = (tag: string): Struct => {
    const shape = single(random.chance(0.5) ? usual : random.pick(family))
    const shared = withPresence(random, shape, random.pick<Presence>(["required", "required", "optional", ...defaults]))
    const sign = isTagged
      ? named("kind", { ...required(single(tagLeaf(tag, tagForm))), role: "tag" }, tagName)
      : named(`u${random.serial()}`, required(single(random.pick(everyday))))
    const struct = drawStruct(random, depth, [sign, ...given, named(name, shared)], 2)
    return isTagged ? { ...struct, tag } : { ...struct, key: sign.name }
  }
  return { kind: "variants", members: [member("cat"), member("dog")] }
}

/** A value that the slot allows, or undefined for none. */
export const drawValue = (random: Random, slot: Slot): any => {
  if (slot.presence === "transient") return {}
  if (mayBeAbsent(slot) && random.chance(0.25)) return undefined
  if (mayBeNull(slot) && random.chance(0.25)) return null
  if (slot.fallback !== undefined && random.chance(0.4)) return slot.fallback
  const { shape } = slot
  switch (shape.kind) {
    case "leaf":
      return random.pick(shape.leaf.values)
    case "struct":
    case "variants": {
      const entries = random.pick(structsOf(shape)).fields.map((field) => [field.name, drawValue(random, field)])
      return recomputed(slot, Object.fromEntries(entries.filter(([, value]) => value !== undefined)))
    }
    case "tuple":
      return shape.items.map((item) => drawValue(random, item))
    case "array": {
      const elements = random.several(0, 3, () => drawValue(random, shape.of))
      const clash = (a: any, b: any) => (shape.rule === "unique" ? same(shape.of, a, b) : a?.id && a.id === b.id)
      return elements.filter((element, at) => !elements.slice(0, at).some((other) => clash(other, element)))
    }
    case "set": {
      const elements = random.several(0, 3, () => drawValue(random, shape.of))
      return new Set(distinctOf(elements, (a, b) => same(shape.of, a, b, loosely)))
    }
    case "record":
    case "map": {
      const entries = new Map(
        random.several(0, 2, () => [random.pick(keysOf(shape)), drawValue(random, shape.of)] as const)
      )
      return shape.kind === "map" ? entries : Object.fromEntries(entries)
    }
  }
}

/** The value as another program may have stored it, or undefined if it may have left it out. */
const drawStored = (random: Random, slot: Slot, value: any): Raw.Raw | undefined => {
  const { shape, presence } = slot
  if (value === undefined || presence === "transient") return undefined
  if (presence === "optionTagged") {
    const content: Array<Raw.Entry> = value === null ? [] : [["value", drawStored(random, required(shape), value)!]]
    return Raw.document(random.shuffled([["_tag", Raw.string(value === null ? "None" : "Some")], ...content]))
  }
  if (value === null) return presence === "optionFromOptional" && random.chance(0.5) ? undefined : Raw.nil
  if (slot.fallback !== undefined && same(slot, value, slot.fallback) && random.chance(0.75))
    return presence !== "decodingDefault" && random.chance(0.3) ? Raw.nil : undefined
  switch (shape.kind) {
    case "leaf": {
      const forms = shape.leaf.forms(value)
      return random.chance(0.4) ? forms[0] : random.pick(forms)
    }
    case "struct":
    case "variants": {
      const { fields } = structOf(shape, value)!
      const declared = fields.flatMap((field): Array<Raw.Entry> => {
        const stored = drawStored(random, field, value[field.name])
        if (field.presence === "inline") return [...stored!.entries!]
        return stored ? [[field.stored, stored]] : []
      })
      // An inline record would gather them.
      const undeclared = random.several(
        0,
        fields.some((field) => field.presence === "inline") ? 0 : 2,
        (): Raw.Entry => {
          const serial = random.serial()
          return [`x${serial}`, random.pick(Raw.ofEveryType(serial))]
        }
      )
      const entries = [...declared, ...undeclared]
      return Raw.document(random.chance(0.5) ? entries : random.shuffled(entries))
    }
    case "tuple":
      return Raw.array(shape.items.map((item, at) => drawStored(random, item, value[at])!))
    case "array":
      return Raw.array(value.map((element: unknown) => drawStored(random, shape.of, element)))
    case "set":
      return Raw.array(random.shuffled([...value]).map((element) => drawStored(random, shape.of, element)!))
    case "record":
    case "map": {
      const entries = random
        .shuffled(entriesOf(value))
        .map(([key, x]): Raw.Entry => [key, drawStored(random, shape.of, x)!])
      if (shape.kind === "record" || shape.layout === "document") return Raw.document(entries)
      const rawKey = (key: string) => (shape.keys === "date" ? Raw.date(Number(key)) : Raw.string(key))
      const pair = ([key, x]: Raw.Entry) =>
        shape.layout === "arrays"
          ? Raw.array([rawKey(key), x])
          : Raw.document([
              ["k", rawKey(key)],
              ["v", x]
            ])
      return Raw.array(entries.map(pair))
    }
  }
}

export const collations = [
  { locale: "en", strength: 1 },
  { locale: "en", strength: 2 },
  { locale: "sv", strength: 3 }
] as const

const drawOptions = (random: Random): Options => ({
  ...(random.chance(0.25) && { collation: random.pick(collations) }),
  ...(random.chance(0.4) && { version: true }),
  ...(random.chance(0.25) && { timestamps: true }),
  ...(random.chance(0.25) && { softDelete: random.pick(["live", "withDeleted"] as const) }),
  ...(random.chance(0.15) && { tenancy: true }),
  ...(random.chance(0.15) && { upgrade: random.pick(["everything", "declaredFields"] as const) }),
  ...(random.chance(0.1) && { rootCheck: true })
})

/** The fields that the repository sets: program name, value, stored name, stored value. */
const drawManaged = (random: Random, options: Options) => {
  const fields: Array<readonly [string | undefined, unknown, string, Raw.Raw | undefined]> = []
  const version = random.pick([0, 7])
  const deletedAt = random.chance(0.3) ? new Date(3000) : null
  const tenant = random.pick([TENANT, TENANT, TENANT, "North", "south"])
  if (options.version)
    fields.push(["version", version, "__v", version || random.chance(0.5) ? Raw.int32(version) : undefined])
  if (options.timestamps) fields.push(["createdAt", new Date(1000), "created_at", Raw.date(1000)])
  if (options.timestamps) fields.push(["updatedAt", new Date(2000), "updated_at", Raw.date(2000)])
  if (options.softDelete)
    fields.push(["deletedAt", deletedAt, "deleted_at", deletedAt ? Raw.date(+deletedAt) : undefined])
  if (options.tenancy) fields.push(["tenant", tenant, "tenant", Raw.string(tenant)])
  if (options.upgrade && random.chance(0.4)) fields.push([undefined, undefined, "_schema", Raw.int32(1)])
  return {
    value: Object.fromEntries(fields.flatMap(([name, value]) => (name ? [[name, value]] : []))),
    entries: fields.flatMap(([, , stored, raw]): Array<Raw.Entry> => (raw ? [[stored, raw]] : []))
  }
}

const hexId = (n: number) => n.toString(16).padStart(24, "c")
const idKinds: ReadonlyArray<readonly [Leaf, (n: number) => unknown]> = [
  [leaves.int, (n) => n],
  [leaves.objectId, (n) => hexId(n + 256)],
  [leaves.objectId, (n) => hexId(n + 256)],
  [leaves.string, (n) => `d${n}`],
  [leaves.objectIdOrString, (n) => (n === 2 ? "ada" : hexId(n + 256))]
]

export const drawWorld = (random: Random): World => {
  const [idKind, nthId] = random.pick(idKinds)
  const ids = random.several(4, 8, nthId)
  const given = [
    idField({ ...idKind, values: ids, strays: [] }),
    named("mark", required(single({ ...leaves.int, name: "mark", values: [0, 1, 2] }))),
    ...(random.chance(0.2) ? [named(`f${random.serial()}`, { ...required(drawLeaf(random)), role: "immutable" })] : []),
    ...random.several(0, 3, () => drawOperandField(random))
  ]
  const root = required(random.chance(0.2) ? drawVariants(random, 1, given) : drawStruct(random, 2, given, 5))
  const options = drawOptions(random)
  const documents = ids.map((id): Stored => {
    const value = { ...drawValue(random, root), id }
    const managed = drawManaged(random, options)
    const raw = Raw.document([...drawStored(random, root, value)!.entries!, ...managed.entries])
    return { raw, value: { ...value, ...managed.value }, created: random.chance(0.15) }
  })
  const spareForm = random.int(0, 3)
  const spareId = (n: number) => {
    const value = nthId(100 + n)
    const forms = idKind.forms(value)
    return { value, raw: forms[spareForm % forms.length]! }
  }
  return { root, options, documents, spareId }
}
