import { execFile } from "node:child_process"
import { readdirSync } from "node:fs"
import { join } from "node:path"
import { promisify } from "node:util"
import { build } from "rolldown"
import { expect, it } from "vitest"
import { folderWith } from "../support/folder.ts"

it("starts from an ESM bundle, far from any node_modules, and leaves nothing behind", async () => {
  const [dir, tmp] = [folderWith(), folderWith()]
  await build({
    input: join(import.meta.dirname, "program.ts"),
    platform: "node",
    logLevel: "silent",
    output: { dir, entryFileNames: "program.mjs", chunkFileNames: "[hash].mjs" }
  })
  const { stdout } = await promisify(execFile)(process.execPath, ["program.mjs", "finish"], {
    cwd: dir,
    env: { ...process.env, TMPDIR: tmp }
  })
  expect([stdout, readdirSync(tmp)]).toEqual(["ready\n", []])
})
