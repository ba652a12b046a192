// Operators on dates.

import { DateTime, Option } from "effect"
import { Double } from "mongodb"
import { allAccepted, isRefusal, type Refusal, refuse, whenAccepted } from "../../../model/refusal.ts"
import { asNumber, isOrderedNumber, numberNode } from "../amounts.ts"
import { type Context, type Definition, strict, using, when } from "../compiled.ts"
import { asInstant, instantKind, millisOf, subject } from "../operands.ts"
import {
  addUnits,
  isClockUnit,
  localTime,
  MAX_MILLIS,
  startOfUnit,
  UNIT_MILLIS,
  type Unit,
  unitsBetween
} from "./calendar.ts"
import { addOnServer, type Period, startOnServer } from "./serverCalendar.ts"

const periodOf = <Name extends string>(
  units: ReadonlyArray<Name>,
  unit: unknown,
  given: unknown = "UTC",
  { findings }: Context
): Period<Name> | Refusal => {
  if (!units.includes(unit as Name)) return refuse(`A unit is ${units.slice(0, -1).join(", ")} or ${units.at(-1)}`)
  const named = typeof given === "string" ? Option.getOrUndefined(DateTime.zoneFromString(given)) : undefined
  if (named === undefined) return refuse('Expected a time zone, like "Europe/Oslo" or "+02:00"')
  const name = DateTime.zoneToString(named)
  const zone = name === "UTC" ? DateTime.zoneMakeOffset(0) : named
  // The server's table of zones may be years older than the runtime's.
  if (zone._tag === "Named") findings.approximate = true
  return { unit: unit as Name, zone, timezone: { $literal: name } }
}

const parts = {
  year: { operator: "$year", read: (local) => local.getUTCFullYear() },
  month: { operator: "$month", read: (local) => local.getUTCMonth() + 1 },
  day: { operator: "$dayOfMonth", read: (local) => local.getUTCDate() },
  weekday: { operator: "$dayOfWeek", read: (local) => local.getUTCDay() },
  hour: { operator: "$hour", read: (local) => local.getUTCHours() },
  minute: { operator: "$minute", read: (local) => local.getUTCMinutes() }
} satisfies Record<string, { readonly operator: string; readonly read: (local: Date) => number }>

export const datePart: Definition = ([of, given, inZone], context) =>
  whenAccepted(
    periodOf(Object.keys(parts) as Array<keyof typeof parts>, given, inZone, context),
    ({ unit, zone, timezone }) =>
      whenAccepted(asInstant(subject(of, context)), (instant) =>
        strict<[unknown]>([instant], {
          node: numberNode("number"),
          passesNull: true,
          server: (date) => ({
            $subtract: [{ [parts[unit].operator]: { date, timezone } }, new Double(unit === "weekday" ? 1 : 0)]
          }),
          memory: (date) => parts[unit].read(localTime(millisOf(date), zone))
        })
      )
  )

const UNITS = Object.keys(UNIT_MILLIS) as ReadonlyArray<Unit>

const ifInRange = (expression: unknown): unknown =>
  using({ date: expression }, ({ date }) =>
    when({ $and: [{ $gte: [date, new Date(-MAX_MILLIS)] }, { $lte: [date, new Date(MAX_MILLIS)] }] }, date)
  )

const isInRange = (millis: number): boolean => Math.abs(millis) <= MAX_MILLIS

export const startOf: Definition = ([of, given, inZone], context) =>
  whenAccepted(periodOf(UNITS.slice(0, -2), given, inZone, context), ({ unit, zone, timezone }) =>
    whenAccepted(asInstant(subject(of, context)), (instant) => {
      const { node, make } = instantKind(instant)
      return strict<[unknown]>([instant], {
        node,
        passesNull: true,
        server: (date) => ifInRange(startOnServer(date, { unit, zone, timezone })),
        memory: (date) => {
          const start = startOfUnit(millisOf(date), unit, zone)
          return isInRange(start) ? make(start) : null
        }
      })
    })
  )

export const dateAdd: Definition = ([of, count, given, inZone], context) => {
  const period = periodOf(UNITS, given, inZone, context)
  if (isRefusal(period)) return period
  const { unit, zone } = period
  // Beyond this the result is no date, and the server would fail.
  const most = (2.2 * MAX_MILLIS) / UNIT_MILLIS[unit]
  const operands = [asInstant(subject(of, context)), whenAccepted(context.operand(count, context), asNumber)]
  return whenAccepted(allAccepted(operands), (accepted) => {
    const { node, make } = instantKind(accepted[0] as (typeof accepted)[number])
    return strict<[unknown, number]>(accepted, {
      node,
      server: (startDate, amount) =>
        when(
          { $and: [isOrderedNumber(amount), { $lte: [{ $abs: amount }, most] }] },
          ifInRange(addOnServer(startDate, amount, period))
        ),
      memory: (date, amount) => {
        const sum = Math.abs(amount) <= most ? addUnits(millisOf(date), Math.trunc(amount), unit, zone) : Number.NaN
        return isInRange(sum) ? make(sum) : null
      }
    })
  })
}

export const dateDiff: Definition = ([from, to, given, inZone], context) =>
  whenAccepted(periodOf(UNITS, given, inZone, context), ({ unit, zone, timezone }) =>
    whenAccepted(allAccepted([from, to].map((date) => asInstant(subject(date, context)))), (instants) => {
      const ordinal = (date: unknown): unknown => ({ $floor: { $divide: [{ $toDouble: date }, UNIT_MILLIS[unit]] } })
      return strict<[unknown, unknown]>(instants, {
        node: numberNode("number"),
        passesNull: true,
        server: (startDate, endDate) =>
          isClockUnit(unit)
            ? { $subtract: [ordinal(endDate), ordinal(startDate)] }
            : { $toDouble: { $dateDiff: { startDate, endDate, unit, timezone, startOfWeek: "monday" } } },
        memory: (start, end) => unitsBetween(millisOf(start), millisOf(end), unit, zone)
      })
    })
  )
