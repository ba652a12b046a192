import type { Layout } from "../../model/plan/layout.ts"
import { type Instruction, setOrUnset } from "./command.ts"
/** For a soft delete, true; for a restore, false. */
export type Deleting = boolean | undefined

interface Stamping {
  /** The time of the write. */
  readonly now: number
  readonly deleting?: Deleting
  /** False leaves `updatedAt` alone. */
  readonly timestamps?: boolean | undefined
}

/** What every write to an existing document also does: it moves the version and the timestamp, and perhaps the deleted mark. */
export const stampsOf = (
  { version, updatedAt, deleted }: Layout,
  { now, deleting, timestamps = true }: Stamping
): ReadonlyArray<Instruction> => {
  const stamps: Array<Instruction> = []
  if (version) stamps.push({ operator: "$inc", path: version.stored, operand: 1 })
  if (updatedAt && timestamps) stamps.push(setOrUnset(updatedAt.stored, new Date(now)))
  if (deleted && deleting !== undefined)
    stamps.push(
      setOrUnset(deleted.stored, deleted.marks.role === "deletedFlag" ? deleting : deleting ? new Date(now) : undefined)
    )
  return stamps
}
