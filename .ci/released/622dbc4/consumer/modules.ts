// Whole namespaces, which the compiler names by their files once `results.ts` passes them on.
import * as Root from "effect-mongo-repo"
import * as Embedded from "effect-mongo-repo/embedded"
import * as Rest from "effect-mongo-repo/rest"
import * as Testing from "effect-mongo-repo/testing"

export const modules = { ...Root, ...Embedded, ...Rest, ...Testing }
