export * as Remote from "./Remote.ts"
export * as Rest from "./Rest.ts"
