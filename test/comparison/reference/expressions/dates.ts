// The calendar. A "clock" is a Date whose UTC fields are what a clock in the zone shows.
const DAY = 86_400_000
const LAST_DATE = 8.64e15
const lengths: Record<string, number> = { millisecond: 1, second: 1000, minute: 60_000, hour: 3_600_000 }
const days: Record<string, number> = { day: 1, week: 7 }
const months: Record<string, number> = { month: 1, quarter: 3, year: 12 }

const formats = new Map<string, Intl.DateTimeFormat>()

const offsetAt = (time: number, timeZone: string): number => {
  if (!formats.has(timeZone))
    formats.set(timeZone, new Intl.DateTimeFormat("en", { timeZone, timeZoneName: "longOffset" }))
  const text = formats.get(timeZone)!.format(Math.max(-LAST_DATE, Math.min(LAST_DATE, time)))
  const [, sign, hours = 0, minutes = 0, seconds = 0] = /GMT(?:(.)(\d+):(\d+)(?::(\d+))?)?/.exec(text)!
  return (sign === "+" ? 1000 : -1000) * (+hours * 3600 + +minutes * 60 + +seconds)
}

const clockOf = (date: Date, zone: string) => new Date(+date + offsetAt(+date, zone))

const valid = (time: number) => (Math.abs(time) <= LAST_DATE ? new Date(time) : null)

/** As `new Date(year, month, …)`: a time that comes twice is the first, and a skipped one goes by the old offset. */
const dateOf = (clock: number, zone: string): Date | null => {
  if (!valid(clock)) return null
  const candidates = [clock - DAY, clock + DAY].map((near) => clock - offsetAt(near, zone))
  return valid(candidates.find((time) => time + offsetAt(time, zone) === clock) ?? candidates[0]!)
}

export const datePart = (date: Date, unit: string, zone = "UTC"): number => {
  const clock = clockOf(date, zone)
  return {
    year: clock.getUTCFullYear(),
    month: clock.getUTCMonth() + 1,
    day: clock.getUTCDate(),
    weekday: clock.getUTCDay(),
    hour: clock.getUTCHours(),
    minute: clock.getUTCMinutes()
  }[unit]!
}

/** 1970 began on a Thursday, three days into its week. */
const daysBefore = (unit: string) => (unit === "week" ? 3 : 0)

/** The number of the day, week, month, quarter or year. */
const periodOf = (clock: Date, unit: string): number =>
  unit in days
    ? Math.floor((Math.floor(+clock / DAY) + daysBefore(unit)) / days[unit]!)
    : Math.floor((clock.getUTCFullYear() * 12 + clock.getUTCMonth()) / months[unit]!)

export const startOf = (date: Date, unit: string, zone = "UTC"): Date | null => {
  const clock = clockOf(date, zone)
  const length = lengths[unit]
  if (length) return valid(+date - (((+clock % length) + length) % length))
  const period = periodOf(clock, unit)
  if (unit in days) return dateOf((period * days[unit]! - daysBefore(unit)) * DAY, zone)
  return dateOf(new Date(0).setUTCFullYear(0, period * months[unit]!, 1), zone)
}

export const dateAdd = (date: Date, amount: number, unit: string, zone = "UTC"): Date | null => {
  const count = Math.trunc(amount)
  if (unit in lengths) return valid(+date + count * lengths[unit]!)
  if (count === 0) return date
  const clock = clockOf(date, zone)
  if (unit in days) return dateOf(+clock + count * days[unit]! * DAY, zone)
  const month = clock.getUTCMonth() + count * months[unit]!
  const lastDay = new Date(new Date(clock).setUTCMonth(month + 1, 0)).getUTCDate()
  return dateOf(clock.setUTCMonth(month, Math.min(clock.getUTCDate(), lastDay)), zone)
}

export const dateDiff = (from: Date, to: Date, unit: string, zone = "UTC"): number => {
  const period = (date: Date) =>
    unit in lengths ? Math.floor(+date / lengths[unit]!) : periodOf(clockOf(date, zone), unit)
  return period(to) - period(from)
}
