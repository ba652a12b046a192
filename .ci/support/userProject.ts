// What the checks share that install the package as a user does. Each function works in the caller's `scratch` folder,
// unless `.ci/run` has set CI_SHARED_FOLDER: then the first check to call it does the work for all.
import { execFileSync } from "node:child_process"
import { cpSync, existsSync, globSync, readFileSync } from "node:fs"
import { basename, delimiter, dirname, join } from "node:path"

const OLDEST_TYPESCRIPT = "5.9.3"

/** A user has none of this checkout's tools on the PATH, apart from Node. */
export const USER_PATH = [
  dirname(process.execPath),
  ...(process.env.PATH ?? "").split(delimiter).filter((folder) => !folder.includes("node_modules"))
].join(delimiter)

const npm = (cwd: string, ...args: ReadonlyArray<string>): void => {
  const env = { ...process.env, PATH: USER_PATH }
  execFileSync("npm", [...args, "--loglevel=warn"], { cwd, env, stdio: "pipe", timeout: 300_000 })
}

/** Builds and packs the package, and gives the path of the tarball. */
export const packedTarball = (scratch: string): string => {
  const folder = process.env.CI_SHARED_FOLDER ?? scratch
  const packed = () => globSync("*.tgz", { cwd: folder })
  if (packed().length === 0) npm(".", "pack", "--pack-destination", folder)
  return join(folder, ...packed())
}

/** Gives the path of a copy of examples/shop, with the packed package, its other packages and `oldest-typescript`. */
export const installedShop = (scratch: string): string => {
  const app = join(process.env.CI_SHARED_FOLDER ?? scratch, "shop")
  if (existsSync(app)) return app
  const manifest = JSON.parse(readFileSync("package.json", "utf8"))
  const shop = JSON.parse(readFileSync("examples/shop/package.json", "utf8"))
  // The shop asks for ranges. The project's own versions keep the checks repeatable.
  const companions = Object.keys({ ...shop.dependencies, ...shop.devDependencies })
    .filter((name) => name !== manifest.name)
    .map((name) => `${name}@${manifest.devDependencies[name]}`)
  const packages = [packedTarball(scratch), ...companions, `oldest-typescript@npm:typescript@${OLDEST_TYPESCRIPT}`]
  cpSync("examples/shop", app, {
    recursive: true,
    filter: (path) => !["node_modules", "dist"].includes(basename(path))
  })
  npm(app, "install", "--no-audit", "--no-fund", "--prefer-offline", ...packages)
  return app
}
