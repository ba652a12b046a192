import { type FormKind, sameForm } from "../../model/bson/forms.ts"
import { type Doc, isPlain } from "../../model/bson/values.ts"
import type { Runner } from "../../model/codec/syncRunner.ts"
import { coreOf, type Node, storedCoreOf } from "../../model/plan/nodes.ts"
import { crossesList } from "../../model/plan/paths.ts"
import { gather, isRefusal, Refusal, refuse, whenAccepted } from "../../model/refusal.ts"
import { atPath, presentNodes, type RowPath, rowPathAt, storedName, valueAt } from "../expression/fieldValues.ts"
import { isEmptyList } from "./reshaping.ts"
import { type CompiledStages, extend, fieldOf, freeKey, listOf, nameFault } from "./rowPlans.ts"

/** The other side of a lookup. */
interface Joined {
  readonly collection: string
  /** The plan of its documents. */
  readonly root: Node
  /** Its scope and its own stages, and the rows that they give. */
  readonly inner: CompiledStages
}

const OPTIONS = ["local", "foreign", "as", "withDeleted"]

/** The server joins by the elements of an array. */
const joinedNodes = (node: Node): ReadonlyArray<Node> =>
  presentNodes(node).flatMap((each) => {
    const list = each.kind === "converted" && each.transparent ? coreOf(each.inner) : each
    return list.kind === "list" && list.element ? presentNodes(list.element) : [each]
  })

const PLAIN_NUMBERS: ReadonlyArray<FormKind> = ["number", "double", "int32", "int64", "bigInt", "decimal"]

/** Whether the server can find a stored value of one node equal to one of the other. */
const canMatch = (local: Node, foreign: Node): boolean => {
  const [ours, theirs] = [storedCoreOf(local), storedCoreOf(foreign)]
  if (ours.kind === "untyped" || theirs.kind === "untyped") return true
  if (ours.kind !== "scalar" || theirs.kind !== "scalar") return ours.kind === theirs.kind
  const forms = [ours.form, theirs.form]
  return (
    sameForm(ours.form, theirs.form) ||
    forms.every(({ kind }) => PLAIN_NUMBERS.includes(kind)) ||
    forms.every(({ types }) => types[0] === "date")
  )
}

const mismatch = (local: RowPath, foreign: RowPath): Refusal | undefined => {
  const nodesOf = ({ routes }: RowPath): ReadonlyArray<Node> => routes.flatMap(({ node }) => joinedNodes(node))
  const [ours, theirs] = [nodesOf(local), nodesOf(foreign)]
  if (ours.some((node) => storedCoreOf(node).kind === "document"))
    return refuse("Equal subdocuments can be stored differently. Join by a field of them")
  const names = (nodes: ReadonlyArray<Node>): string => [...new Set(nodes.map(storedName))].join(" or ")
  return ours.some((node) => theirs.some((other) => canMatch(node, other)))
    ? undefined
    : refuse(`local is stored as ${names(ours)} and foreign as ${names(theirs)}, so nothing would match`)
}

/** To the server, a reference that is absent matches every document that has none either. */
const referenced = ({ stored, routes }: RowPath): ReadonlyArray<Doc> => {
  if (stored === "_id") return []
  const direct = { [stored]: { $ne: null } }
  const many = routes.some((route) => crossesList(route) || joinedNodes(route.node)[0] !== presentNodes(route.node)[0])
  return [{ $match: many ? { $or: [direct, { [stored]: { $type: SOME_VALUE } }] } : direct }]
}

const SOME_VALUE = ["string", "objectId", "binData", "number", "date", "bool"]

export const lookup = (
  row: Node,
  options: unknown,
  { collection, root, inner }: Joined,
  run: Runner
): CompiledStages | Refusal => {
  if (!isPlain(options) || Object.keys(options).some((key) => !OPTIONS.includes(key)))
    return refuse(`The options of lookup are ${OPTIONS.join(", ")}`)
  if (typeof (options.withDeleted ?? false) !== "boolean") return refuse("Expected a boolean", ["withDeleted"])
  const local = rowPathAt(row, options.local, run)
  const foreign = rowPathAt(root, options.foreign, run)
  const name = nameFault(options.as)
  if (isRefusal(local) || isRefusal(foreign) || name) {
    return Object.entries({ local, foreign, as: name }).reduce(
      (all, [key, part]) => (isRefusal(part) ? gather(all, part, key) : all),
      new Refusal([])
    )
  }
  if (!foreign.defaults.every(isEmptyList)) {
    const why = "It reads as a default where it is absent, and the server would miss those documents"
    return gather(undefined, atPath(refuse(why), options.foreign), "foreign")
  }
  const filled = local.defaults.every(isEmptyList) ? undefined : valueAt(row, options.local, run)
  if (isRefusal(filled)) return gather(undefined, filled, "local")
  const key = freeKey(row, options.as as string)
  const join = {
    from: collection,
    // The field that takes the result holds the reference until then.
    localField: filled ? key : local.stored,
    foreignField: foreign.stored,
    pipeline: [...referenced(foreign), ...inner.stages],
    as: key
  }
  return (
    mismatch(local, foreign) ??
    whenAccepted(extend(row, [fieldOf(options.as as string, listOf(inner.row), key)], run), (extended) => ({
      stages: [...(filled ? [{ $set: { [key]: filled.expression } }] : []), { $lookup: join }],
      row: extended
    }))
  )
}
