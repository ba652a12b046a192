// A resource is all that `Rest.group` derives from a model and its options: the schemas of bodies, ids and query
// strings, and the limits.

import { Context, Effect, Schema, SchemaAST, SchemaParser } from "effect"
import { Validation } from "../Errors.ts"
import { schemaOf } from "../model/codec/checks.ts"
import { layoutFor, type Model } from "../model/definition.ts"
import { memoize } from "../model/memoize.ts"
import type { Layout } from "../model/plan/layout.ts"
import { fromCause } from "../model/refusal.ts"
import { type Parameter, parametersOf, querySchema } from "./server/listQuery.ts"
import { isSecret, secretsOnPath } from "./views/shapes.ts"
import { type Purpose, viewsOf } from "./views/views.ts"

export const OPERATIONS = ["list", "create", "get", "replace", "patch", "delete"] as const

/** The name of one of the six endpoints that `Rest.group` makes. */
export type Operation = (typeof OPERATIONS)[number]

export type Codec = Schema.Codec<unknown, unknown>

export interface Settings {
  readonly operations?: ReadonlyArray<Operation> | undefined
  readonly filterBy?: ReadonlyArray<string> | undefined
  readonly sortBy?: ReadonlyArray<string> | undefined
  readonly pageSize?: number | undefined
  readonly maxPageSize?: number | undefined
  readonly maxBodyBytes?: number | undefined
}

/** What the server and the remote repository both know about a group. */
export interface Resource {
  readonly model: Model
  readonly layout: Layout
  readonly operations: ReadonlyArray<Operation>
  readonly bodies: Readonly<Record<Purpose | "page", Codec>>
  /** The JSON of a response, which a merge patch applies to. */
  readonly json: SchemaAST.AST
  /** The id as text. */
  readonly id: Codec
  readonly query: Codec
  readonly parameters: ReadonlyArray<Parameter>
  readonly pageSize: number
  readonly maxPageSize: number
  readonly maxBodyBytes: number
}

/** The annotation in which a group carries its resource. */
export class ResourceKey extends Context.Service<ResourceKey, Resource>()("effect-mongo-repo/rest/Resource") {}

const OPTIONS = ["path", "operations", "filterBy", "sortBy", "pageSize", "maxPageSize", "maxBodyBytes"]

/** A model's views are derived once, so that OpenAPI has one component for each. */
export const viewsFor: (model: Model) => ReturnType<typeof viewsOf> = memoize((model: Model) =>
  viewsOf(model.schema.ast)
)

/** Throws an `Error` that says why if the settings cannot work. */
export const resourceOf = (model: Model, settings: Settings): Resource => {
  const layout = layoutFor(model)
  const unknown = Object.keys(settings).find((key) => !OPTIONS.includes(key))
  if (unknown !== undefined) throw new Error(`${unknown}: Unknown option. The options here are ${OPTIONS.join(", ")}`)
  const { filterBy = [], sortBy = [], maxPageSize = 100, maxBodyBytes = 1024 * 1024 } = settings
  const { pageSize = Math.min(20, maxPageSize), operations = OPERATIONS } = settings
  for (const [name, value] of Object.entries({ maxPageSize, pageSize, maxBodyBytes }))
    if (!Number.isSafeInteger(value) || value < 1) throw new Error(`${name} is a whole number above 0`)
  if (operations.length === 0 || !operations.every((name) => OPERATIONS.includes(name)))
    throw new Error(`operations holds one or more of ${OPERATIONS.join(", ")}`)
  if (layout.appendOnly && operations.some((name) => name === "replace" || name === "patch" || name === "delete"))
    throw new Error('The model is append-only. Set operations to some of "list", "create" and "get"')
  if (layout.timeseries && operations.some((name) => name === "replace" || name === "patch"))
    throw new Error('The model is a time series. Set operations to some of "list", "create", "get" and "delete"')
  if (isSecret(model.schema.ast) || secretsOnPath(model.schema.ast, [layout.id.name]).secret)
    throw new Error("Its id, or the model as a whole, is hidden or Redacted")
  const view = viewsFor(model)
  const response = view("response")
  const cursor = Schema.optionalKey(Schema.String)
  const page = Schema.Struct({
    items: Schema.Array(response),
    next: cursor,
    previous: cursor,
    total: Schema.optionalKey(Schema.Int)
  })
  const parameters = parametersOf(model, filterBy)
  const id = layout.documents[0]?.ast as SchemaAST.Objects
  const idType = id.propertySignatures.find(({ name }) => name === layout.id.name)?.type as SchemaAST.AST
  if (layout.id.node.kind === "document") throw new Error("Its id is a subdocument, which a URL cannot hold")
  return {
    model,
    layout,
    operations: [...new Set(operations)],
    bodies: { response, page, create: view("create"), replace: view("replace"), patch: view("patch") },
    json: SchemaAST.toEncoded(response.ast),
    id: Schema.toCodecStringTree(schemaOf(idType)),
    query: querySchema(model, parameters, sortBy, maxPageSize),
    parameters,
    pageSize,
    maxPageSize,
    maxBodyBytes
  }
}

/** The resource of a group that `Rest.group` made. */
export const resourceIn = (group: {
  readonly identifier: string
  readonly annotations?: Context.Context<never>
}): Resource => {
  const found = group.annotations && Context.getOrUndefined(group.annotations, ResourceKey)
  if (found === undefined) throw new Error(`The group "${group.identifier}" was not made by Rest.group`)
  return found
}

const runCodec =
  (direction: typeof SchemaParser.decodeUnknownEffect<Codec>) =>
  (codec: Codec, value: unknown, unknownKeys: "error" | "ignore" = "error"): Effect.Effect<unknown, Validation> =>
    Effect.catchCause(
      Effect.suspend(() => direction(codec)(value, { errors: "all", onExcessProperty: unknownKeys })),
      (cause) => Effect.fail(new Validation({ issues: fromCause(cause).issues }))
    )

/** From JSON or text to a program value, with all issues at once. */
export const decode: ReturnType<typeof runCodec> = runCodec(SchemaParser.decodeUnknownEffect)

/** From a program value to JSON or text. */
export const encode: ReturnType<typeof runCodec> = runCodec(SchemaParser.encodeUnknownEffect)
