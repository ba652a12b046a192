// A declaration file that exports a group has to name these.
export type { RepositoryError } from "../Errors.ts"
export type { Page } from "../repository/pages.ts"
export * as Remote from "./Remote.ts"
export * as Rest from "./Rest.ts"
