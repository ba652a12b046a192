// Follows docs/tutorial.md in an empty folder, against the packed package, and compares what it prints with the page.
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { dirname, join } from "node:path"
import { report } from "./report.ts"
import { installedShop, USER_PATH } from "./support/userProject.ts"
import { follow } from "./support/walkthrough.ts"

const PAGE = "docs/tutorial.md"

const scratch = mkdtempSync(join(tmpdir(), "tutorial-"))

/** The commands that link a package, and its own commands, from `installed` into the reader's project. */
const link = (installed: string, name: string): ReadonlyArray<string> => {
  const source = join(installed, name)
  if (!existsSync(source)) throw new Error(`${PAGE} installs ${name}, which examples/shop does not`)
  const { bin = {} } = JSON.parse(readFileSync(join(source, "package.json"), "utf8"))
  return [
    `mkdir -p node_modules/.bin node_modules/${dirname(name)}`,
    `ln -s '${source}' node_modules/${name}`,
    ...Object.entries(bin).map(
      ([command, file]) => `chmod +x '${source}/${file}' && ln -s '${source}/${file}' node_modules/.bin/${command}`
    )
  ]
}

try {
  // Installing again would take longer than all the steps. So `npm install` links what it names from the shop's
  // installation, and the page's files can still import no package that it does not name.
  const installed = join(installedShop(scratch), "node_modules")
  const rewrite = (command: string): string =>
    command.replace(/^npm install (?:--save-dev )?(.+)/, (_, names: string) =>
      names
        .split(" ")
        .flatMap((name) => link(installed, name))
        .join(" && ")
    )

  const folder = join(scratch, "reader")
  mkdirSync(folder)
  const env = {
    ...process.env,
    PATH: USER_PATH,
    NO_COLOR: "1",
    FORCE_COLOR: undefined,
    // Else `npx` would fetch a command that the page forgot to install.
    npm_config_yes: "false",
    npm_config_update_notifier: "false"
  }
  const problem = follow(readFileSync(PAGE, "utf8"), { folder, env, rewrite })
  report(problem === undefined ? [] : [`${PAGE}:${problem}`], "Each step of the tutorial prints what the page shows")
} finally {
  rmSync(scratch, { recursive: true, force: true })
}
