import { Effect } from "effect"
import { isValidation, type RepositoryError } from "../../Errors.ts"
import { narrowErrors, orValidation } from "../call.ts"
import { filterParts, type Method, writeMethod } from "../method.ts"
import { type Accepts, checkOptions, FILTER_OPTIONS, RESULT_OPTIONS } from "./options/writeOptions.ts"
import { deleteFirst } from "./steps/deleteFirst.ts"
import { targetByFilter } from "./steps/documentKey.ts"

const ACCEPTS: Accepts = { names: ["sort", ...RESULT_OPTIONS, ...FILTER_OPTIONS], returning: ["nothing", "before"] }

export const deleteOne: Method = writeMethod("deleteOne", {
  parts: filterParts,
  handle: (call, where, given) =>
    Effect.flatMap(orValidation(checkOptions(call, given, ACCEPTS)), (options) =>
      Effect.flatMap(targetByFilter(call, where, options), (target) =>
        // The server's refusal of a hint or a collation is the caller's fault. A soft delete has no other.
        Effect.catchIf(
          deleteFirst(call, target, options.returning),
          (error) => !blamesOptions(error),
          (error) => narrowErrors(call, Effect.fail(error))
        )
      )
    )
})

const blamesOptions = (error: RepositoryError): boolean =>
  isValidation(error) && error.issues.every(({ path }) => FILTER_OPTIONS.includes(String(path[0])))
