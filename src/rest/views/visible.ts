import { Schema, SchemaGetter } from "effect"
import type { Model } from "../../model/definition.ts"
import { viewsFor } from "../resource.ts"
import { withoutSecrets } from "./secrets.ts"
import { isSecret } from "./shapes.ts"

/** The schema of a response that takes the secrets out by itself, for a handler that does not pass through `serve`. */
export const visibleOf = (model: Model): Schema.Top => {
  const { ast } = model.schema
  if (isSecret(ast)) throw new Error(`The model for "${model.collection}" is hidden or Redacted as a whole`)
  return viewsFor(model)("response").pipe(
    Schema.decodeTo(Schema.Unknown, {
      decode: SchemaGetter.passthrough(),
      encode: SchemaGetter.transform((value) => withoutSecrets(ast, value))
    })
  )
}
