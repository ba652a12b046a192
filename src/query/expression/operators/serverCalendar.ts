// The calendar on the server, with what it takes to make it agree with the one in memory.

import type { DateTime } from "effect"
import { using, when } from "../compiled.ts"
import { isClockUnit, UNIT_MILLIS, type Unit } from "./calendar.ts"

export interface Period<Name> {
  readonly unit: Name
  readonly zone: DateTime.TimeZone
  readonly timezone: unknown
}

/** The remainder that is never negative. */
const modulo = (number: unknown, by: number): unknown => ({ $mod: [{ $add: [{ $mod: [number, by] }, by] }, by] })

const millisOf = (date: unknown): unknown => modulo({ $toLong: date }, 1000)

/** The whole seconds since midnight on the zone's clock, in milliseconds. */
const timeOfDay = (date: unknown, timezone: unknown): unknown =>
  using({ clock: { $dateToParts: { date, timezone } } }, ({ clock }) => ({
    $add: (["hour", "minute", "second"] as const).map((part) => ({
      $multiply: [`${clock}.${part}`, UNIT_MILLIS[part]]
    }))
  }))

/** `$dateTrunc` counts hours from the year 2000, which is off in a zone whose offset has since moved by part of one. */
export const startOnServer = (of: unknown, { unit, zone, timezone }: Period<Unit>): unknown =>
  isClockUnit(unit) && zone._tag === "Named"
    ? using({ instant: of }, ({ instant }) => ({
        $subtract: [instant, { $add: [{ $mod: [timeOfDay(instant, timezone), UNIT_MILLIS[unit]] }, millisOf(instant)] }]
      }))
    : { $dateTrunc: { date: of, unit, timezone, startOfWeek: "monday" } }

/** Of two instants at which the clock shows the same time, `$dateAdd` may give either. This gives the first. */
const firstShowing = (date: unknown, timezone: unknown): unknown =>
  using({ found: date }, ({ found }) =>
    using({ time: timeOfDay(found, timezone) }, ({ time }) => {
      const dayBefore = timeOfDay({ $subtract: [found, UNIT_MILLIS.day] }, timezone)
      const setBack = modulo({ $subtract: [dayBefore, time] }, UNIT_MILLIS.day)
      return using({ setBack }, (named) => {
        const earlier = { $subtract: [found, named.setBack] }
        const isRepeated = [
          { $lt: [named.setBack, UNIT_MILLIS.day / 2] },
          { $eq: [timeOfDay(earlier, timezone), time] }
        ]
        return when({ $and: isRepeated }, earlier, found)
      })
    })
  )

/** `date` and `count` are variables. `$dateAdd` loses a second from a date before 1970 that has milliseconds. */
export const addOnServer = (date: unknown, count: unknown, { unit, zone, timezone }: Period<Unit>): unknown =>
  using({ millis: millisOf(date), amount: { $toLong: count } }, ({ millis, amount }) => {
    const startDate = { $subtract: [date, millis] }
    const sum = { $dateAdd: { startDate, unit, amount, ...(isClockUnit(unit) ? {} : { timezone }) } }
    return isClockUnit(unit) || zone._tag !== "Named"
      ? { $add: [sum, millis] }
      : when({ $eq: [amount, 0] }, date, { $add: [firstShowing(sum, timezone), millis] })
  })
