// Installs the packed package in a copy of examples/shop. Compiles that with declarations under the project's
// TypeScript and the oldest supported one, then runs it, its tests and the command.
import { spawnSync } from "node:child_process"
import { cpSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { basename, delimiter, dirname, join } from "node:path"

const OLDEST_TYPESCRIPT = "5.9.3"

const manifest = JSON.parse(readFileSync("package.json", "utf8"))
const shop = JSON.parse(readFileSync("examples/shop/package.json", "utf8"))
// The shop asks for ranges. The project's own versions keep the check repeatable.
const companions = Object.keys({ ...shop.dependencies, ...shop.devDependencies })
  .filter((name) => name !== manifest.name)
  .map((name) => `${name}@${manifest.devDependencies[name]}`)

// A user has none of this checkout's tools on the PATH, apart from Node.
const PATH = [
  dirname(process.execPath),
  ...(process.env.PATH ?? "").split(delimiter).filter((folder) => !folder.includes("node_modules"))
].join(delimiter)

const scratch = mkdtempSync(join(tmpdir(), "shop-"))
const app = join(scratch, "shop")

const run = (cwd: string, file: string, ...args: ReadonlyArray<string>): string => {
  const env = { ...process.env, PATH }
  const { status, stdout, stderr, error } = spawnSync(file, args, { cwd, env, encoding: "utf8", timeout: 300_000 })
  if (status !== 0) throw new Error(`${[file, ...args].join(" ")} failed:\n${stdout}${stderr}`, { cause: error })
  return stdout
}

const expectScript = (script: string, parts: ReadonlyArray<string>): void => {
  const output = run(app, "npm", "run", "--silent", script)
  const lacking = parts.find((part) => !output.includes(part))
  if (lacking) throw new Error(`npm run ${script} did not show ${lacking}:\n${output}`)
  console.log(output)
}

try {
  run(".", "npm", "pack", "--loglevel=warn", "--pack-destination", scratch)
  const tarball = join(scratch, ...readdirSync(scratch))
  cpSync("examples/shop", app, {
    recursive: true,
    filter: (path) => !["node_modules", "dist"].includes(basename(path))
  })
  const packages = [tarball, ...companions, `oldest-typescript@npm:typescript@${OLDEST_TYPESCRIPT}`]
  run(app, "npm", "install", "--loglevel=warn", "--no-audit", "--no-fund", "--prefer-offline", ...packages)

  // Both packages call their command tsc, so each is run by its path.
  for (const compiler of ["oldest-typescript", "typescript"]) {
    const tsc = join(app, "node_modules", compiler, "bin/tsc")
    rmSync(join(app, "dist"), { recursive: true, force: true })
    run(app, process.execPath, tsc)
    if (!existsSync(join(app, "dist/src/repositories.d.ts"))) throw new Error(`${compiler} wrote no declarations`)
    console.log(`The shop compiles with declarations: ${run(app, process.execPath, tsc, "--version").trim()}`)
  }

  expectScript("start", [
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
  expectScript("inspect", ["customers (Customer)", "orders (Order)", "products (Product)"])
  console.log(run(app, "npm", "run", "--silent", "test"))
} finally {
  rmSync(scratch, { recursive: true, force: true })
}
