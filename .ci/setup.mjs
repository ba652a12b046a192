// Installs the dependencies when they are missing or out of date. Plain JavaScript: it runs on the machine's own Node.
import { spawnSync } from "node:child_process"
import { existsSync, readFileSync } from "node:fs"

const read = (path) => (existsSync(path) ? JSON.parse(readFileSync(path, "utf8")) : undefined)

const { devDependencies } = read("package.json")
const { packages } = read("package-lock.json")
const current = (path) => read(`${path}/package.json`)?.version === packages[path]?.version
const ready =
  Object.keys(devDependencies).every((name) => current(`node_modules/${name}`)) && existsSync("node_modules/.bin/node")

if (!ready) {
  console.log("Installing the dependencies")
  const { status } = spawnSync("npm ci --include=dev --no-audit --no-fund", { shell: true, stdio: "inherit" })
  process.exitCode = status ?? 1
}
