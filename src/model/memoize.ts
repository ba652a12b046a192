/** A function of one part of a plan or a schema, worked out once for each. Its other arguments must not change the result. */
export const memoize = <Key extends object, Rest extends ReadonlyArray<unknown>, A>(
  find: (key: Key, ...rest: Rest) => A
): ((key: Key, ...rest: Rest) => A) => {
  const known = new WeakMap<Key, { readonly value: A }>()
  return (key, ...rest) => {
    let entry = known.get(key)
    if (entry === undefined) {
      entry = { value: find(key, ...rest) }
      known.set(key, entry)
    }
    return entry.value
  }
}
