// Reads dates from text. `Date.parse` guesses: it rolls 30 February over, takes 01.02.2021 for January, finds a date in
// "item 1", and reads a time without a zone in the zone of the machine.

const MONTHS = "january february march april may june july august september october november december".split(" ")
const WEEKDAYS = "sunday monday tuesday wednesday thursday friday saturday".split(" ")

/** The zone names of RFC 2822, in hours east of UTC. */
const ZONES = new Map(
  Object.entries({
    z: 0,
    ut: 0,
    utc: 0,
    gmt: 0,
    edt: -4,
    est: -5,
    cdt: -5,
    cst: -6,
    mdt: -6,
    mst: -7,
    pdt: -7,
    pst: -8
  })
)

/** Longer than any date with its zone's name in brackets. It bounds the work of the patterns. */
const MAX_LENGTH = 200

const TIME =
  /(?:(?<=\d)t|(?<![\d:+-]))(\d\d?):(\d\d?)(?::(\d\d?)(?:\.(\d+))?)?(?: ?([ap])m)?(?: ?(?:gmt|utc?)?([+-])(\d\d?)(?::?(\d\d))?)?(?![\d:])/
const ZONE_NAME = new RegExp(`(?<![a-z])(${[...ZONES.keys()].join("|")})(?![a-z])`)
const YEAR_FIRST = /^([+-]\d{6}|\d{4})(?:[-/. ](\d\d?)(?:[-/. ](\d\d?))?)?$/
const MONTH_FIRST = /^(\d\d?)[-/. ](\d\d?)[-/. ](\d{4})$/

type Day = readonly [year: number, month: number, day: number]

/** The position of an English name, which may be cut short after three letters. */
const indexIn = (names: ReadonlyArray<string>, word: string): number =>
  word.length < 3 ? -1 : names.findIndex((name) => name.startsWith(word))

const numericDay = (text: string): Day | undefined => {
  const [, year, month = 1, day = 1] = YEAR_FIRST.exec(text) ?? []
  if (year !== undefined) return [Number(year), Number(month), Number(day)]
  const [first = 0, second = 0, last] = MONTH_FIRST.exec(text)?.slice(1).map(Number) ?? []
  // 12/25/2021 has one reading, and 01/02/2021 has two.
  return last !== undefined && (second > 12 || first === second) ? [last, first, second] : undefined
}

const namedDay = (text: string, hasWeekday: boolean): Day | undefined => {
  const [name = "", ...otherWords] = text.match(/[a-z]+/g) ?? []
  const month = indexIn(MONTHS, name) + 1
  if (month === 0 || otherWords.length > 0 || /[^a-z\d ./-]|(^| )-/.test(text)) return undefined
  const numbers = text.match(/\d+/g) ?? []
  const [first = 0, second = 1] = numbers.map(Number)
  const digits = numbers.map(({ length }) => length).join()
  if (/^4(,[12])?$/.test(digits)) return [first, month, second]
  if (/^[12],4$/.test(digits)) return [second, month, first]
  // The weekday confirms the century and the order of "Monday, 01-Mar-21", which HTTP still allows.
  return hasWeekday && /^[12],2$/.test(digits) ? [second + (second < 50 ? 2000 : 1900), month, first] : undefined
}

/** Midnight UTC of a day that exists, and that falls on its weekday if one is named. */
const midnightOf = (text: string): number | undefined => {
  const weekday = indexIn(WEEKDAYS, /^[a-z]*/.exec(text)?.[0] ?? "")
  const rest = weekday < 0 ? text : text.replace(/^[a-z]+\.? ?/, "")
  const found = numericDay(rest) ?? namedDay(rest, weekday >= 0)
  if (found === undefined) return undefined
  const [year, month, day] = found
  const date = new Date(0)
  date.setUTCFullYear(year, month - 1, day)
  const exists = date.getUTCMonth() === month - 1 && date.getUTCDate() === day
  return exists && (weekday < 0 || weekday === date.getUTCDay()) ? date.getTime() : undefined
}

const millisOfDay = ([, hh = "0", mm = "0", ss = "0", fraction = "", half]: ReadonlyArray<string>):
  | number
  | undefined => {
  const [written, minute, second] = [Number(hh), Number(mm), Number(ss)]
  const hour = half ? (written % 12) + (half === "p" ? 12 : 0) : written
  const millis = ((hour * 60 + minute) * 60 + second) * 1000 + Number(fraction.padEnd(3, "0").slice(0, 3))
  // ISO 8601 has 24:00 for the end of a day.
  return minute > 59 || second > 59 || millis > 86_400_000 || (half && written > 12) ? undefined : millis
}

const normalizeDateText = (given: string): string =>
  given
    .toLowerCase()
    .replace(/\s+/g, " ")
    // `Date.prototype.toString` ends in a comment, which only repeats the zone before it.
    .replace(/(?<=[+-]\d\d:?\d\d|gmt|utc|[ecmp][sd]t) ?\(.*\) ?$/, "")
    .replace(/\((utc|gmt)\)/, " $1")
    // An offset is looked for after a time, since elsewhere its minus could be a hyphen.
    .replace(/^([^:]*) (?=(gmt|utc?)[+-])/, "$1 00:00 ")

interface ParsedDate {
  /** The instant, in UTC if the text has no zone. */
  readonly millis: number
  readonly hasZone: boolean
}

/** The instant that text names, or `undefined` if it names none or could name several. */
export const parseDate = (given: string): ParsedDate | undefined => {
  if (given.length > MAX_LENGTH) return undefined
  const text = normalizeDateText(given)
  const time = TIME.exec(text) ?? []
  const withoutTime = text.replace(TIME, " ")
  const named = ZONES.get(ZONE_NAME.exec(withoutTime)?.[1] ?? "")
  const [sign, hours = "0", minutes = "0"] = time.slice(6)
  const offset = sign ? Number(`${sign}1`) * (Number(hours) * 60 + Number(minutes)) : (named ?? 0) * 60
  if (Number(hours) > 23 || Number(minutes) > 59 || (named !== undefined && named * 60 !== offset)) return undefined
  const midnight = midnightOf(withoutTime.replace(ZONE_NAME, " ").replace(/[ ,]+/g, " ").trim())
  const sinceMidnight = millisOfDay(time)
  if (midnight === undefined || sinceMidnight === undefined) return undefined
  const millis = new Date(midnight + sinceMidnight - offset * 60_000).getTime()
  return Number.isNaN(millis) ? undefined : { millis, hasZone: sign !== undefined || named !== undefined }
}
