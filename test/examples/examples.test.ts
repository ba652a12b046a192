import { expect, inject, it, vi } from "vitest"

const outputOf = async (example: string) => {
  vi.stubEnv("MONGODB_URI", inject("mongoUri"))
  const log = vi.spyOn(console, "log").mockImplementation(() => undefined)
  try {
    await import(`../../examples/${example}.ts`)
    return log.mock.calls.join("\n")
  } finally {
    log.mockRestore()
  }
}

it("the bank example transfers, rolls back, and matches three errors", async () => {
  expect(await outputOf("bank")).toMatch(
    /Ada 70, Bob 30.*Validation.*Ada 70, Bob 30.*NotFound.*Conflict \(Duplicate\).*Validation/s
  )
})

it("the tenants example keeps two tenants apart, and audits their writes", async () => {
  expect(await outputOf("tenants")).toMatch(
    /south has \[Budget,Plan\].*No document.*north has \[\], and \[Plan\] in the bin.*north: delete Plan\n {2}north: restore Plan$/s
  )
})
