import type { Runner } from "../../model/codec/syncRunner.ts"
import { and, or, type Predicate } from "../predicate/predicate.ts"
import type { Action, Edit } from "./action.ts"
import { type Command, expressionOfInstruction, type Instruction, isComputed, MAX_PATHS } from "./command.ts"
import { routeGuard } from "./guards.ts"

/** In a pipeline, a number in a path is a key and never a position. */
const mayHavePosition = ({ actions }: Edit): boolean =>
  actions.some(({ route }) => route.steps.some(({ node }) => node.kind === "list" || node.kind === "untyped"))

const fitsPipeline = (edits: ReadonlyArray<Edit>, instructions: ReadonlyArray<Instruction>): boolean =>
  !edits.some(mayHavePosition) && instructions.every((each) => expressionOfInstruction(each) !== undefined)

/** The patch as one update command, if the server can enforce every check that it affects. */
export const oneCommand = (edits: ReadonlyArray<Edit>, run: Runner): Command | undefined => {
  const instructions: Array<Instruction> = []
  const guards: Array<Predicate> = []
  if (edits.length > MAX_PATHS) return undefined
  for (const { actions } of edits) {
    const first = actions[0] as Action
    const command = first.server(run)
    const routes = actions
      .filter(({ route }) => route.stored === first.route.stored && route.node === first.route.node)
      .flatMap(({ route }) => routeGuard(route, run) ?? [])
    if (command === undefined || routes.length === 0) return undefined
    guards.push(routes.length === 1 ? (routes[0] as Predicate) : or(routes), command.guard)
    instructions.push(...command.instructions)
  }
  if (instructions.some(isComputed) && !fitsPipeline(edits, instructions)) return undefined
  // Two keys of a record can be one after they are normalised, which the server takes for a conflict.
  const clashing = edits.length > 1 && new Set(instructions.map(({ path }) => path)).size < instructions.length
  return clashing || (edits.length > 0 && instructions.length === 0) ? undefined : { instructions, guard: and(guards) }
}
