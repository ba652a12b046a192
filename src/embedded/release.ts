// Which release of MongoDB is downloaded, and what to do on a machine for which MongoDB builds none.

import { readFileSync } from "node:fs"
import { dirname, join } from "node:path"

/** A long-term release. Left to itself, mongodb-memory-server-core takes a newer one with each of its own releases. */
export const RELEASE = "8.0.38"

const settingsIn = (folder: string): Record<string, unknown> => {
  try {
    return JSON.parse(readFileSync(join(folder, "package.json"), "utf8")).config?.mongodbMemoryServer ?? {}
  } catch {
    return {}
  }
}

const nearestSettings = (folder: string): Record<string, unknown> => {
  const settings = settingsIn(folder)
  return Object.keys(settings).length > 0 || dirname(folder) === folder ? settings : nearestSettings(dirname(folder))
}

/** The version that the user has set for mongodb-memory-server-core, which does not tell one from its own default. */
export const chosenVersion = (): string | undefined =>
  process.env.MONGOMS_VERSION || nearestSettings(process.cwd()).version?.toString() || undefined

export interface Machine {
  readonly platform: string
  readonly arch: string
  /** As `/etc/os-release` names it; empty outside Linux. */
  readonly distribution: string
}

export const isAlpine = ({ distribution }: Machine): boolean => /alpine/i.test(distribution)

/** What to add to the error when no binary was found. */
export const adviceFor = (machine: Machine): ReadonlyArray<string> => {
  if (isAlpine(machine))
    return [
      "MongoDB needs glibc, which Alpine lacks. Use an image based on Debian or Ubuntu, such as node:24-slim, or run MongoDB in a container of its own"
    ]
  if (machine.arch !== "arm64" || machine.platform === "darwin") return []
  return [
    machine.platform === "linux"
      ? "On arm64, MongoDB needs ARMv8.2-A, and has builds for Ubuntu, Red Hat and Amazon Linux. On Debian 12 or later, set MONGOMS_DISTRO=ubuntu-22.04"
      : "On arm64, MongoDB has builds for Linux and macOS only. Run it in a container, or under WSL"
  ]
}
