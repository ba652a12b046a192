// The smaller neighbours of a case: one function, condition, edit, document, option or field less.
import * as Raw from "./bytes.ts"
import {
  type Check,
  type Condition,
  type Edit,
  expressionsIn,
  type Field,
  type Options,
  type Shape,
  type Slot,
  slotsIn,
  type World
} from "./cases.ts"
import {
  constant,
  type Expression,
  elementsOf,
  isLoose,
  kindOf,
  nodesIn,
  slotsOf,
  takesFunction
} from "./expressions.ts"

/** Each list that lacks one item. The last item stays. */
const shorter = <A>(items: ReadonlyArray<A> = []): Array<Array<A>> =>
  items.length > 1 ? items.map((_, at) => items.toSpliced(at, 1)) : []

/** The nearest operands first. The body of a function stays inside it. */
const partsOf = (expression: Expression): Array<Expression> => {
  const operands = takesFunction(expression) ? expression.operands.slice(0, 1) : expression.operands
  return [...operands, ...operands.flatMap(partsOf)].filter(({ op }) => op !== "constant" && op !== "list")
}

const isSameType = (a: Expression, b: Expression) =>
  kindOf(a) === kindOf(b) &&
  kindOf(a) !== "other" &&
  (kindOf(a) !== "list" ||
    (elementsOf(a)[0]!.shape === elementsOf(b)[0]!.shape && isLoose(slotsOf(a)[0]!) === isLoose(slotsOf(b)[0]!)))

/** Each has the type of the expression. */
function* smallerExpressions(expression: Expression | undefined): Generator<Expression> {
  if (!expression) return
  const { op, operands } = expression
  yield* partsOf(expression).filter((part) => isSameType(part, expression))
  if (["and", "or", "concat", "list"].includes(op))
    for (const fewer of shorter(operands)) yield { ...expression, operands: fewer }
  for (const [at, operand] of operands.entries()) {
    const isTest = op === "cond" && at === 0 && operand.op !== "constant"
    for (const smaller of [...(isTest ? [constant(true), constant(false)] : []), ...smallerExpressions(operand)])
      yield { ...expression, operands: operands.with(at, smaller) }
  }
}

function* smallerEdits(edits: ReadonlyArray<Edit> = []): Generator<Array<Edit>> {
  yield* shorter(edits)
  for (const [at, edit] of edits.entries()) {
    for (const operands of shorter(edit.operands)) yield edits.with(at, { ...edit, operands })
    for (const parts of smallerParts(edit.parts)) yield edits.with(at, { ...edit, parts })
    for (const expression of smallerExpressions(edit.expression)) yield edits.with(at, { ...edit, expression })
    for (const inner of smallerEdits(edit.edits)) yield edits.with(at, { ...edit, edits: inner })
  }
}

function* smallerParts(parts: ReadonlyArray<Condition> = []): Generator<Array<Condition>> {
  yield* shorter(parts)
  for (const [at, part] of parts.entries()) for (const smaller of smallerConditions(part)) yield parts.with(at, smaller)
}

function* smallerConditions(condition: Condition): Generator<Condition> {
  const { op, parts, operands } = condition
  if (op === "and" || op === "or" || op === "not" || op === "fields") yield* parts!
  for (const smaller of smallerParts(parts)) yield { ...condition, parts: smaller }
  for (const expression of smallerExpressions(condition.expression)) yield { ...condition, expression }
  if (op !== "between") for (const fewer of shorter(operands)) yield { ...condition, operands: fewer }
}

export function* smallerChecks(check: Check): Generator<Check> {
  const { filter, sort, edits, expression } = check
  // A pipeline takes a value of any type.
  if (expression)
    for (const part of [...partsOf(expression), ...smallerExpressions(expression)]) yield { ...check, expression: part }
  if (filter && filter.op !== "all") yield { ...check, filter: { op: "all" } }
  if (filter) for (const smaller of smallerConditions(filter)) yield { ...check, filter: smaller }
  const { collation, ...uncollated } = check
  if (collation) yield uncollated
  for (const fewer of shorter(sort)) yield { ...check, sort: fewer }
  for (const smaller of smallerEdits(edits)) yield { ...check, edits: smaller }
}

const shapeWithout = (shape: Shape, names: ReadonlyArray<string>): any => {
  const inSlot = <S extends Slot>(slot: S): S => ({ ...slot, shape: shapeWithout(slot.shape, names) })
  if (shape.kind === "struct")
    return { ...shape, fields: shape.fields.filter(({ name }) => !names.includes(name)).map(inSlot) }
  if (shape.kind === "variants")
    return { ...shape, members: shape.members.map((member) => shapeWithout(member, names)) }
  if (shape.kind === "tuple") return { ...shape, items: shape.items.map(inSlot) }
  return shape.kind === "leaf" ? shape : { ...shape, of: inSlot(shape.of) }
}

const valueWithout = (value: any, names: ReadonlyArray<string>): any => {
  if (Array.isArray(value)) return value.map((element) => valueWithout(element, names))
  if (value?.constructor !== Object || "scale" in value) return value
  const kept = Object.entries(value).filter(([name]) => !names.includes(name))
  return Object.fromEntries(kept.map(([name, x]) => [name, valueWithout(x, names)]))
}

/** Drawn names are unique in a world, so a field can be removed by its name at any depth. */
const without = (world: World, names: ReadonlyArray<string>): World => ({
  ...world,
  root: { ...world.root, shape: shapeWithout(world.root.shape, names) },
  documents: world.documents.map((document) => ({
    ...document,
    raw: Raw.without(document.raw, (key) => names.includes(key.replace(/_s$/, ""))),
    value: valueWithout(document.value, names)
  }))
})

const namesOfOption: Record<keyof Options, ReadonlyArray<string>> = {
  collation: [],
  rootCheck: [],
  version: ["version", "__v"],
  timestamps: ["createdAt", "updatedAt", "created_at", "updated_at"],
  softDelete: ["deletedAt", "deleted_at"],
  tenancy: ["tenant"],
  upgrade: ["_schema"]
}

const pathsIn = ({ path, parts = [], edits = [], options }: Partial<Omit<Edit, "op">>): Array<string> => [
  path ?? "",
  ...[...parts, ...edits].flatMap(pathsIn),
  ...(options?.sort ?? []).map(([key]) => key)
]

export function* smallerWorlds(world: World, check: Check): Generator<World> {
  const { documents, options, root } = world
  const needed = documents.filter(({ value }) => value.id === check.id)
  const subsets = needed.length > 0 ? [needed] : [...documents.map((one) => [one]), ...shorter(documents)]
  if (documents.length > 1) for (const fewer of subsets) yield { ...world, documents: fewer }

  const paths = [check, check.filter ?? {}, ...expressionsIn(check).flatMap(nodesIn)].flatMap(pathsIn)
  const used = [...paths, ...(check.sort ?? []).map(([path]) => path)].flatMap((path) => path.split("."))
  const fields = slotsIn(root).map((slot) => (slot as Field).name ?? "")
  const unused = [...new Set(fields.filter((name) => /^f\d/.test(name) && !used.includes(name)))]
  const undeclared = documents.flatMap(({ raw }) => Raw.keysIn(raw)).filter((key) => /^x\d/.test(key))
  for (const names of [unused, undeclared]) if (names.length > 1) yield without(world, names)
  for (const option of Object.keys(options) as Array<keyof Options>) {
    const { [option]: _, ...others } = options
    yield without({ ...world, options: others }, namesOfOption[option])
  }
  for (const name of [...unused, ...undeclared]) yield without(world, [name])
}
