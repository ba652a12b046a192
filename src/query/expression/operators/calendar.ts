// The calendar in memory, on milliseconds since 1970. A local time is a `Date` whose UTC fields show the zone's clock.

import { DateTime } from "effect"

/** How long each unit is. Those from a day on vary, and have their greatest length here. */
export const UNIT_MILLIS = {
  year: 366 * 864e5,
  quarter: 92 * 864e5,
  month: 31 * 864e5,
  week: 7 * 864e5,
  day: 864e5,
  hour: 36e5,
  minute: 6e4,
  second: 1000,
  millisecond: 1
} as const

export type Unit = keyof typeof UNIT_MILLIS

/** The last instant that a `Date` holds. The first is its negative. */
export const MAX_MILLIS = 8.64e15

export const isClockUnit = (unit: Unit): boolean => UNIT_MILLIS[unit] < UNIT_MILLIS.day

const MONTHS: Partial<Record<Unit, number>> = { year: 12, quarter: 3, month: 1 }

const offsetAt = (millis: number, zone: DateTime.TimeZone): number => {
  if (zone._tag === "Offset") return zone.offset
  // The calendar repeats every 400 years, and Intl's years before 1 or after 9999 are awkward to parse.
  const cycle = 146_097 * UNIT_MILLIS.day
  const near = Math.abs(millis) < 3 * cycle ? millis : Math.sign(millis) * 2 * cycle + (millis % cycle)
  return Number.isNaN(near) ? 0 : DateTime.zonedOffset(DateTime.makeZonedUnsafe(near, { timeZone: zone }))
}

export const localTime = (millis: number, zone: DateTime.TimeZone): Date => new Date(millis + offsetAt(millis, zone))

/** A time that the clock shows twice is the earlier instant, and one that it skips is as far after the gap's start. */
const instantAt = (local: number, zone: DateTime.TimeZone): number => {
  const [before, after] = [-1, 1].map((days) => local - offsetAt(local + days * UNIT_MILLIS.day, zone)) as [
    number,
    number
  ]
  return [before, after].find((instant) => instant + offsetAt(instant, zone) === local) ?? before
}

const monthsOf = (local: Date): number => local.getUTCFullYear() * 12 + local.getUTCMonth()

const firstOfMonth = (months: number): number => new Date(0).setUTCFullYear(0, months, 1)

/** 1970 began on a Thursday. */
const originOf = (unit: Unit): number => (unit === "week" ? -3 * UNIT_MILLIS.day : 0)

/** The number of the unit that a local time is in. */
const ordinalOf = (local: Date, unit: Unit): number => {
  const months = MONTHS[unit]
  return Math.floor(months ? monthsOf(local) / months : (local.getTime() - originOf(unit)) / UNIT_MILLIS[unit])
}

export const startOfUnit = (millis: number, unit: Unit, zone: DateTime.TimeZone): number => {
  const local = localTime(millis, zone)
  const months = MONTHS[unit]
  const ordinal = ordinalOf(local, unit)
  const start = months ? firstOfMonth(ordinal * months) : ordinal * UNIT_MILLIS[unit] + originOf(unit)
  return isClockUnit(unit) ? millis - (local.getTime() - start) : instantAt(start, zone)
}

export const addUnits = (millis: number, amount: number, unit: Unit, zone: DateTime.TimeZone): number => {
  if (isClockUnit(unit) || amount === 0) return millis + amount * UNIT_MILLIS[unit]
  const local = localTime(millis, zone)
  const months = MONTHS[unit]
  if (months === undefined) return instantAt(local.getTime() + amount * UNIT_MILLIS[unit], zone)
  const month = monthsOf(local) + amount * months
  const days = (firstOfMonth(month + 1) - firstOfMonth(month)) / UNIT_MILLIS.day
  const intoMonth = local.getTime() - firstOfMonth(monthsOf(local))
  const tooLate = Math.max(local.getUTCDate() - days, 0) * UNIT_MILLIS.day
  return instantAt(firstOfMonth(month) + intoMonth - tooLate, zone)
}

export const unitsBetween = (from: number, to: number, unit: Unit, zone: DateTime.TimeZone): number => {
  const ordinal = (millis: number): number =>
    ordinalOf(isClockUnit(unit) ? new Date(millis) : localTime(millis, zone), unit)
  return ordinal(to) - ordinal(from)
}
