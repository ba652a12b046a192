// JavaScript's own classes, recognised by their tags. `instanceof` fails on a value from another realm, such as a
// `node:vm` context or a test runner's sandbox.

const isA = (name: string): ((value: unknown) => boolean) => {
  const tag = `[object ${name}]`
  return (value) => typeof value === "object" && Object.prototype.toString.call(value) === tag
}

export const isDate = isA("Date") as (value: unknown) => value is Date
export const isRegExp = isA("RegExp") as (value: unknown) => value is RegExp
export const isMap = isA("Map") as (value: unknown) => value is Map<unknown, unknown>
export const isSet = isA("Set") as (value: unknown) => value is Set<unknown>
export const isBytes = isA("Uint8Array") as (value: unknown) => value is Uint8Array
export const isFloat32Array = isA("Float32Array") as (value: unknown) => value is Float32Array
export const isInt8Array = isA("Int8Array") as (value: unknown) => value is Int8Array
export const isError = isA("Error") as (value: unknown) => value is Error

/** An object literal of any realm, or an object without a prototype. */
export const isPlain = (value: unknown): value is Record<string, unknown> => {
  if (typeof value !== "object" || value === null) return false
  const prototype = Object.getPrototypeOf(value)
  if (prototype === Object.prototype || prototype === null) return true
  return Object.getPrototypeOf(prototype) === null && Object.hasOwn(prototype, "isPrototypeOf")
}

/** Whether this library threw it to say that a declaration cannot work, as opposed to a fault in someone's code. */
export const isPlainError = (thrown: unknown): thrown is Error => isError(thrown) && thrown.name === "Error"

/** The value as one of this realm, since Schema's own parsers do use `instanceof`. It does not look inside. */
export const inThisRealm = (value: unknown): unknown => {
  if (typeof value !== "object" || value === null || Object.prototype.isPrototypeOf.call(Object.prototype, value))
    return value
  if (isDate(value)) return new Date(value.getTime())
  if (isBytes(value)) return new Uint8Array(value.buffer, value.byteOffset, value.length)
  if (isRegExp(value)) return new RegExp(value.source, value.flags)
  if (isMap(value)) return new Map(value)
  return isSet(value) ? new Set(value) : value
}

/** A deep copy of the containers, dates and bytes in a value. Instances of other classes are shared. */
export const copyOf = <A>(value: A): A => copyInto(value, new Map()) as A

const copyInto = (value: unknown, copies: Map<unknown, unknown>): unknown => {
  if (typeof value !== "object" || value === null) return value
  if (copies.has(value)) return copies.get(value)
  if (isDate(value)) return new Date(value.getTime())
  if (isBytes(value)) return new Uint8Array(value)
  if (isFloat32Array(value) || isInt8Array(value)) return value.slice()
  const inside = (part: unknown): unknown => copyInto(part, copies)
  const begin = <A>(empty: A): A => {
    copies.set(value, empty)
    return empty
  }
  if (isMap(value)) return [...value].reduce((map, [key, entry]) => map.set(key, inside(entry)), begin(new Map()))
  if (isSet(value)) return [...value].reduce((set: Set<unknown>, element) => set.add(inside(element)), begin(new Set()))
  if (Array.isArray(value)) return Object.assign(begin([]), value.map(inside))
  if (!isPlain(value)) return value
  const copy = begin(Object.create(Object.getPrototypeOf(value)))
  for (const [key, entry] of Object.entries(value))
    Object.defineProperty(copy, key, { value: inside(entry), enumerable: true, writable: true, configurable: true })
  return copy
}
