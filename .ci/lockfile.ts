// A download address in a lockfile would tie every install to the registry of whoever wrote it.
import { globSync, readFileSync } from "node:fs"
import { report } from "./report.ts"

const addressesIn = (lockfile: string): ReadonlyArray<string> =>
  Object.entries(JSON.parse(readFileSync(lockfile, "utf8")).packages as Record<string, object>)
    .filter(([, entry]) => "resolved" in entry)
    .map(([path]) => `${lockfile}: ${path} has a download address`)

report(
  ["package-lock.json", ...globSync("bench/package-lock.json")].flatMap(addressesIn),
  "The lockfile holds no download address"
)
