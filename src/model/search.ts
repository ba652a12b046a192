// Bounds the search, since a recursive schema that is rebuilt at each level is infinite.
const MAX_VISITS = 20_000

/** Whether `test` holds for the start or for anything below it. It visits each once, so a cycle is safe. */
export const search = <A>(start: A, below: (each: A) => Iterable<A>, test: (each: A) => boolean): boolean => {
  const seen = new Set([start])
  for (const each of seen) {
    if (test(each)) return true
    if (seen.size < MAX_VISITS) for (const child of below(each)) seen.add(child)
  }
  return false
}
