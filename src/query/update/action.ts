// The compiled form of one entry of a patch, which can be applied in memory or sent to the server.

import { refusedOnRead } from "../../model/codec/decode.ts"
import type { Runner } from "../../model/codec/syncRunner.ts"
import { memoize } from "../../model/memoize.ts"
import type { Node } from "../../model/plan/nodes.ts"
import { type Route, unwrapped } from "../../model/plan/paths.ts"
import { type Accepted, isRefusal, type Refusal, type Walked } from "../../model/refusal.ts"
import type { TextOrder } from "../order/collation.ts"
import type { Command } from "./command.ts"
/** For each element of a changed array, the position that it had; unset for a new one. */
export type Origins = ReadonlyArray<number | undefined>

/** Is told how an array was changed, so that each element keeps its undeclared fields. `path` is stored, and relative. */
export type Trace = (path: string, origins: Origins) => void

/** What one key of a patch does on one route. Its operands are checked as far as they can be without the document. */
export interface Action {
  readonly route: Route
  /**
   * Its meaning in memory: from the value at the end of the route to the new one, or a `Refusal`. `document` is the
   * whole value before the patch.
   */
  readonly memory: (current: Accepted, run: Runner, trace: Trace | undefined, document: Accepted) => Walked
  /** Its server form, if the server can enforce the checks of the field. */
  readonly server: (run: Runner) => Command | undefined
  /** Set if `memory` can only refuse. */
  readonly serverOnly?: boolean
}

export interface Edit {
  readonly path: string
  /** One for each variant that takes the edit. */
  readonly actions: ReadonlyArray<Action>
}

/** Checks the operands of a change against the field at the end of a route. */
export type ChangeDefinition = (
  route: Route,
  operands: ReadonlyArray<unknown>,
  run: Runner,
  text: TextOrder,
  /** Checks a change, or a patch, of one element of the array at the route. */
  editsOf: (element: Node, change: unknown) => ReadonlyArray<Edit> | Refusal,
  /** Looks up a path of the whole document. */
  inDocument: (path: string) => ReadonlyArray<Route> | Refusal
) => Action | Refusal

/** A route that starts at an element of an array, which lies this deep in the document. */
export interface ElementRoute extends Route {
  readonly depth?: number
}

export const depthOf: (route: Route) => number = memoize(
  ({ stored, depth = 0 }: ElementRoute) => depth + (stored === "" && depth > 0 ? 0 : stored.split(".").length)
)

/** The route, continued to the number or the array inside an `Option`, a default or a `Set`. */
export const unwrappedRoute: (route: Route) => Route = memoize(unwrapped)

/** Refuses a stored value that could not be decoded again. */
export const readable = (node: Node, stored: Walked, run: Runner): Walked =>
  isRefusal(stored) ? stored : (refusedOnRead(node, stored, run) ?? stored)
