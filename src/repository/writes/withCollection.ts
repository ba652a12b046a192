import * as commands from "../../database/commands/commands.ts"
import { type Method, writeMethod } from "../method.ts"

export const withCollection: Method = writeMethod("withCollection", {
  parts: () => ({}),
  handle: ({ target, engine }, use) => commands.lend(target, engine.model, use as Parameters<typeof commands.lend>[2])
})
