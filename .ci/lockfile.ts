// A download address in the lockfile would tie every install to the registry of whoever wrote it.
import { readFileSync } from "node:fs"
import { report } from "./report.ts"

const packages: Record<string, object> = JSON.parse(readFileSync("package-lock.json", "utf8")).packages

report(
  Object.entries(packages)
    .filter(([, entry]) => "resolved" in entry)
    .map(([path]) => `package-lock.json: ${path} has a download address`),
  "The lockfile holds no download address"
)
