// Installs the packed package in a copy of examples/shop. Compiles that with declarations under the project's
// TypeScript and the oldest supported one, then runs it, its tests and the command.
import { spawnSync } from "node:child_process"
import { existsSync, mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { installedShop, USER_PATH } from "./support/userProject.ts"

const scratch = mkdtempSync(join(tmpdir(), "shop-"))

const run = (cwd: string, file: string, ...args: ReadonlyArray<string>): string => {
  const env = { ...process.env, PATH: USER_PATH }
  const { status, stdout, stderr, error } = spawnSync(file, args, { cwd, env, encoding: "utf8", timeout: 300_000 })
  if (status !== 0) throw new Error(`${[file, ...args].join(" ")} failed:\n${stdout}${stderr}`, { cause: error })
  return stdout
}

const expectScript = (app: string, script: string, parts: ReadonlyArray<string>): void => {
  const output = run(app, "npm", "run", "--silent", script)
  const lacking = parts.find((part) => !output.includes(part))
  if (lacking) throw new Error(`npm run ${script} did not show ${lacking}:\n${output}`)
  console.log(output)
}

try {
  const app = installedShop(scratch)

  // Both packages call their command tsc, so each is run by its path.
  for (const compiler of ["oldest-typescript", "typescript"]) {
    const tsc = join(app, "node_modules", compiler, "bin/tsc")
    rmSync(join(app, "dist"), { recursive: true, force: true })
    run(app, process.execPath, tsc)
    if (!existsSync(join(app, "dist/src/repositories.d.ts"))) throw new Error(`${compiler} wrote no declarations`)
    console.log(`The shop compiles with declarations: ${run(app, process.execPath, tsc, "--version").trim()}`)
  }

  expectScript(app, "start", [
    "before the backfill: 0",
    "after the backfill: 1",
    "10 customers want 3 teapots: 3 get one",
    "Confirmations went to 3 customers",
    "Page 2: Customer",
    "Teapot: 3 sold for 8997 cents",
    "Tea: 6 sold for 2700 cents",
    "Dashboard: 3 orders for 11697 cents, 3 tagged gift",
    "Under Drinks: Green tea, Tea",
    "The other tenant has 1 product and 0 orders"
  ])
  expectScript(app, "inspect", ["customers (Customer)", "orders (Order)", "products (Product)"])
  console.log(run(app, "npm", "run", "--silent", "test"))
} finally {
  rmSync(scratch, { recursive: true, force: true })
}
