// Operators on text. Lengths and positions are JavaScript's, in UTF-16 units, where the server counts code points.

import { allAccepted, type Refusal, refuse, whenAccepted } from "../../../model/refusal.ts"
import { listOf } from "../../pipeline/rowPlans.ts"
import { asIndex, numberNode } from "../amounts.ts"
import { type Compiled, type Context, type Definition, strict, textNode, using, when } from "../compiled.ts"
import { asText, subject } from "../operands.ts"
import { inCase } from "./letterCase.ts"

const onText = (of: unknown, context: Context, operation: Parameters<typeof strict<[string]>>[1]): Compiled | Refusal =>
  whenAccepted(asText(subject(of, context)), (text) => strict([text], operation))

export const concat: Definition = (operands, context) =>
  whenAccepted(allAccepted(operands.map((operand) => asText(context.operand(operand, context)))), (parts) =>
    strict<Array<string>>(parts, {
      node: textNode,
      passesNull: true,
      server: (...texts) => ({ $concat: texts }),
      memory: (...texts) => texts.join("")
    })
  )

export const changeCase =
  (change: "toLowerCase" | "toUpperCase"): Definition =>
  ([of], context) =>
    onText(of, context, { node: textNode, server: (text) => inCase(change, text), memory: (text) => text[change]() })

/** What `String.prototype.trim` takes off. The server's own list has NUL, and lacks five of these. */
const WHITE_SPACE =
  "\t\n\v\f\r \u00a0\u1680\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u2028\u2029\u202f\u205f\u3000\ufeff"

export const trim: Definition = ([of], context) =>
  onText(of, context, {
    node: textNode,
    passesNull: true,
    server: (input) => ({ $trim: { input, chars: WHITE_SPACE } }),
    memory: (text) => text.trim()
  })

/** The characters that take two units, each with its position in code points as `idx`. */
const surrogatePairs = (input: unknown): unknown => ({ $regexFindAll: { input, regex: "[\\x{10000}-\\x{10ffff}]" } })

export const lengthOf = (text: unknown): unknown => ({ $add: [{ $strLenCP: text }, { $size: surrogatePairs(text) }] })

export const length: Definition = ([of], context) =>
  onText(of, context, {
    node: numberNode("number"),
    server: (text) => ({ $toDouble: lengthOf(text) }),
    memory: (text) => text.length
  })

/** A position in units as one in code points. Inside a pair it moves on by `skip`, 0 or 1, from the pair's start. */
const inCodePoints = (pairs: unknown, position: unknown, skip: number): unknown => ({
  $reduce: {
    input: pairs,
    initialValue: { $max: [position, 0] },
    in: when({ $lt: [{ $add: ["$$this.idx", skip] }, "$$value"] }, { $subtract: ["$$value", 1] }, "$$value")
  }
})

const LONE_SURROGATES = /^[\udc00-\udfff]|[\ud800-\udbff]$/g

export const substring: Definition = ([of, start, end = Number.POSITIVE_INFINITY], context) =>
  whenAccepted(
    allAccepted([asText(subject(of, context)), ...[start, end].map((at) => asIndex(context.operand(at, context)))]),
    (operands) =>
      strict<[string, number, number]>(operands, {
        node: textNode,
        server: (text, ...bounds) =>
          using({ pairs: surrogatePairs(text) }, ({ pairs }) =>
            using(
              { from: inCodePoints(pairs, { $min: bounds }, 1), to: inCodePoints(pairs, { $max: bounds }, 0) },
              ({ from, to }) => ({ $substrCP: [text, from, { $max: [{ $subtract: [to, from] }, 0] }] })
            )
          ),
        memory: (text, from, to) => text.substring(from, to).replace(LONE_SURROGATES, "")
      })
  )

export const split: Definition = ([of, separator], context) =>
  typeof separator !== "string" || separator === "" || !separator.isWellFormed()
    ? refuse("The separator of split is text that is not empty")
    : onText(of, context, {
        node: listOf(textNode),
        passesNull: true,
        server: (text) => ({ $split: [text, { $literal: separator }] }),
        memory: (text) => text.split(separator)
      })
