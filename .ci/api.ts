// Compares the public surface of each entry point, as built, with its report in .ci/api. With --update, rewrites the reports.
// It also fails for each part of that surface that has no doc comment.
import { readFileSync } from "node:fs"
import { resolve } from "node:path"
import { Extractor, ExtractorConfig, ExtractorLogLevel } from "@microsoft/api-extractor"
import { report } from "./report.ts"
import { undocumented } from "./undocumented.ts"

const update = process.argv.includes("--update")
const { exports } = JSON.parse(readFileSync("package.json", "utf8")) as { exports: Record<string, { types?: string }> }
const silent = { default: { logLevel: ExtractorLogLevel.None } }

const differs = (name: string, types: string): boolean => {
  const config = ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: resolve("package.json"),
    configObject: {
      projectFolder: resolve("."),
      mainEntryPointFilePath: resolve(types),
      newlineKind: "lf",
      compiler: {
        overrideTsconfig: {
          compilerOptions: { module: "NodeNext", target: "ES2023", skipLibCheck: true },
          files: [resolve(types)]
        }
      },
      // Types that a public signature names are part of the surface, exported or not.
      apiReport: {
        enabled: true,
        reportFileName: name,
        reportFolder: resolve(".ci/api"),
        reportTempFolder: resolve("node_modules/.cache/api"),
        includeForgottenExports: true
      },
      messages: { compilerMessageReporting: silent, extractorMessageReporting: silent, tsdocMessageReporting: silent }
    }
  })
  const quiet = (message: { handled: boolean }): void => {
    message.handled = true
  }
  return Extractor.invoke(config, { localBuild: update, messageCallback: quiet }).apiReportChanged && !update
}

const entries = Object.entries(exports).flatMap(([entry, { types }]) =>
  types && !entry.startsWith("./types/") ? [{ name: entry === "." ? "root" : entry.slice(2), types }] : []
)
const changed = entries
  .filter(({ name, types }) => differs(name, types))
  .map(
    ({ name }) => `The API differs from .ci/api/${name}.api.md. If that is meant, run: npm run check:api -- --update`
  )
report(
  [...changed, ...undocumented(entries.map(({ types }) => types))],
  update ? "The API reports are up to date" : "The API is as its reports say, and has its doc comments"
)
