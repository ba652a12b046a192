import { isRecordLike } from "../../model/bson/values.ts"
import { memberFor } from "../../model/codec/complete.ts"
import { type Runner, unchecked } from "../../model/codec/syncRunner.ts"
import { coreOf, elementAt, type Node } from "../../model/plan/nodes.ts"
import { isRefusal } from "../../model/refusal.ts"

/** The value without the fields that a smaller plan lacks, for where more had to be read than was selected. */
export const trim = (plan: Node, value: unknown, run: Runner): unknown => {
  if (typeof value !== "object" || value === null) return value
  const node = coreOf(plan)
  switch (node.kind) {
    case "document":
      if (!isRecordLike(value)) return value
      return Object.fromEntries(
        Object.keys(value).flatMap((key) => {
          const child = node.byName.get(key) ?? node.rest[0]
          return child ? [[key, trim(child.node, value[key], run)]] : []
        })
      )
    case "list":
      if (!Array.isArray(value)) return value
      return value.map((item, index) => {
        const element = elementAt(node, index, value.length)
        return element ? trim(element, item, run) : item
      })
    case "union": {
      const member = memberFor(node, value, false)
      return member ? trim(member, value, run) : value
    }
    case "converted": {
      const inner = node.encode(value, unchecked(run))
      const trimmed = isRefusal(inner) ? inner : node.decode(trim(node.inner, inner, run), unchecked(run))
      return isRefusal(trimmed) ? value : trimmed
    }
    default:
      return value
  }
}
