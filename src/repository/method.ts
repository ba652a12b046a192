// Defines a repository method: which of its arguments middleware sees, and the handler that runs after middleware.

import { Effect } from "effect"
import { invalid, isNotFound, type Validation } from "../Errors.ts"
import type { Doc } from "../model/bson/values.ts"
import { idArgument } from "../model/codec/documents.ts"
import type { Layout } from "../model/plan/layout.ts"
import * as Where from "../query/Where.ts"
import { type Call, type Engine, operationRunner, type Parts } from "./engine.ts"
import type { Operation, ReadName, WriteName } from "./middleware/operation.ts"

/** Callers in JavaScript can pass anything, so each argument is unknown here, and checked where it is used. */
export type Arguments = ReadonlyArray<unknown>

/** Makes the function that one repository, or one view of it, offers under the method's name. */
export type Method<Result = Effect.Effect<unknown, unknown, unknown>> = (
  engine: Engine
) => (...args: Arguments) => Result

interface MethodDefinition {
  /** The filter, the values and the patches that middleware sees. */
  readonly parts: (args: Arguments, layout: Layout) => Parts
  /** Values and patches come from `call.operation`, since middleware may have changed them. */
  readonly handle: (call: Call, ...args: Arguments) => Effect.Effect<unknown, unknown, unknown>
}

const method =
  (name: Operation["name"], kind: Operation["kind"], { parts, handle }: MethodDefinition): Method =>
  (engine) => {
    const runOperation = operationRunner(engine, name, kind)
    return (...args) => runOperation(parts(args, engine.layout), (call) => handle(call, ...args))
  }

export const readMethod = (name: ReadName, definition: MethodDefinition): Method => method(name, "read", definition)

export const writeMethod = (name: WriteName, definition: MethodDefinition): Method => method(name, "write", definition)

/** The method, also taking the driver's ObjectId or UUID as its first argument. */
export const acceptingDriverIds =
  (inner: Method): Method =>
  (engine) => {
    const call = inner(engine)
    return (id, ...rest) => call(typeof id === "object" ? idArgument(engine.layout, id) : id, ...rest)
  }

/** The method, giving `None` for a miss. Middleware sees the inner method, with its result and its `NotFound`. */
export const optional =
  (inner: Method): Method =>
  (engine) => {
    const call = inner(engine)
    return (...args) => Effect.catchIf(Effect.asSome(call(...args)), isNotFound, () => Effect.succeedNone)
  }

/** A read without a filter matches every document. */
export const orAll = (where: unknown): unknown => (where === undefined ? Where.all : where)

export const idParts = ([id]: Arguments, layout: Layout): Parts => ({ filter: { [layout.id.name]: id } })

export const filterParts = ([where]: Arguments): Parts => ({ filter: orAll(where) as object })

/** The inputs of a method that takes an array. Anything else gives none here, and `expectArray` refuses it later. */
export const inputsOf = (inputs: unknown): ReadonlyArray<Doc> => (Array.isArray(inputs) ? Array.from(inputs) : [])

export const expectArray = (inputs: unknown): Effect.Effect<void, Validation> =>
  Array.isArray(inputs) ? Effect.void : Effect.fail(invalid([], "Expected an array"))
