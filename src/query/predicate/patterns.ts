// Patterns for the server, whose PCRE reads some of JavaScript's syntax in another way.

import { BSONRegExp } from "mongodb"
import { type Refusal, refuse } from "../../model/refusal.ts"

const MAX_BYTES = 32_000

/** A regex for the server, with an equivalent test to run in memory. */
export interface Pattern {
  readonly server: BSONRegExp
  readonly matches: (text: string) => boolean
}

const pattern = (source: string, flags: string, matches: Pattern["matches"]): Pattern | Refusal => {
  if (!source.isWellFormed()) return refuse("The text has half of a surrogate pair, which UTF-8 cannot hold")
  const text = source.replaceAll("\0", "\\x00")
  return Buffer.byteLength(text) > MAX_BYTES
    ? refuse(`A pattern has at most ${MAX_BYTES} bytes`)
    : { server: new BSONRegExp(text, flags), matches }
}

const escaped = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")

/** Where in a text a part has to be. */
export type Placement = "start" | "end" | "anywhere" | "whole"

/** `end` is the engine's anchor for the very end: PCRE's `$` would allow a last newline. */
const anchored = (source: string, placement: Placement, end: string): string =>
  ({ start: `^${source}`, end: `${source}${end}`, anywhere: source, whole: `^${source}${end}` })[placement]

const hasPart: Readonly<Record<Placement, (text: string, part: string) => boolean>> = {
  start: (text, part) => text.startsWith(part),
  end: (text, part) => text.endsWith(part),
  anywhere: (text, part) => text.includes(part),
  whole: (text, part) => text === part
}

/** The texts that have `part`, character for character. */
export const having = (part: string, placement: Placement): Pattern | Refusal =>
  pattern(anchored(escaped(part), placement, "\\z"), "", (text) => hasPart[placement](text, part))

/** The server compiles a pattern to at most 64 KiB, of which a class takes up to 50 bytes. */
const MAX_CASELESS = 1000
/** Unicode has cased letters only in its first two planes. */
const CASED_BELOW = 0x20000

let casedLetters: string | undefined

/** A pattern for the character in each of its cases. */
const inAnyCase = (character: string): string => {
  casedLetters ??= Array.from({ length: CASED_BELOW }, (_, code) => String.fromCodePoint(code))
    .join("")
    .replace(/\P{Changes_When_Casemapped}/gu, "")
  const cases = casedLetters.match(new RegExp(escaped(character), "giu")) ?? []
  return cases.length > 1 ? `[${cases.join("")}]` : escaped(character)
}

/**
 * As `having`, by Unicode's simple case folding. The server's own flag i follows an older Unicode than JavaScript's, so
 * the cases of each letter are spelt out for it.
 */
export const havingInAnyCase = (part: string, placement: Placement): Pattern | Refusal => {
  const characters = [...part]
  if (characters.length > MAX_CASELESS)
    return refuse(`With ignoreCase, the text has at most ${MAX_CASELESS} characters`)
  const inMemory = new RegExp(anchored(escaped(part), placement, "$"), "iu")
  return pattern(anchored(characters.map(inAnyCase).join(""), placement, "\\z"), "", (text) => inMemory.test(text))
}

/** The texts that `source` matches whole, in syntax that both engines share. PCRE's `$` would allow a last newline. */
export const wholly = (source: string): Pattern | Refusal =>
  pattern(`^${source}\\z`, "", (text) => new RegExp(`^${source}$`).test(text))

export const exactly = (whole: string): Pattern | Refusal => wholly(escaped(whole))

const LINE_ENDS = "\\n\\r\\x{2028}\\x{2029}"
const SPACES = "\\t-\\r \\x{a0}\\x{1680}\\x{2000}-\\x{200a}\\x{2028}\\x{2029}\\x{202f}\\x{205f}\\x{3000}\\x{feff}"
const NOT_SPACES =
  "\\x00-\\x08\\x0e-\\x1f!-\\x{9f}\\x{a1}-\\x{167f}\\x{1681}-\\x{1fff}\\x{200b}-\\x{2027}\\x{202a}-\\x{202e}\\x{2030}-\\x{205e}\\x{2060}-\\x{2fff}\\x{3001}-\\x{fefe}\\x{ff00}-\\x{10ffff}"

const ESCAPE = String.raw`\\(?:u[dD][89abAB]\p{AHex}{2}\\u[dD][c-fC-F]\p{AHex}{2}|u\p{AHex}{4}|x\p{AHex}{2}|c[a-zA-Z]|k<[^>]+>|\d+|[^])`
const BRACED = String.raw`\\[upP]\{[^}]+\}`
const OUTSIDE = String.raw`\[(?:\\[^]|[^\]\\])*\]|\{\d+(?:,\d*)?\}|\(\?(?:<?[=!]|[ims]*-?[ims]*:)|[^]`

const tokensOf = (source: string, unicode: boolean, others: string): ReadonlyArray<string> =>
  source.match(new RegExp(`${unicode ? `${BRACED}|` : ""}${ESCAPE}|${others}`, "gu")) ?? []

/** `groups` is how many the pattern captures; inside a class there are none to refer to. */
const translateEscape = (token: string, groups: number | undefined): string => {
  const [letter = "", rest] = [token[1], token.slice(2)]
  const inClass = groups === undefined
  if (letter === "u" && rest !== "") {
    const units = rest.startsWith("{") ? undefined : rest.split("\\u").map((hex) => Number.parseInt(hex, 16))
    return `\\x${
      units
        ? `{${String.fromCharCode(...units)
            .codePointAt(0)
            ?.toString(16)}}`
        : rest
    }`
  }
  if (letter === "s" || letter === "S")
    return inClass ? (letter === "s" ? SPACES : NOT_SPACES) : `[${letter === "S" ? "^" : ""}${SPACES}]`
  if (letter === "v") return "\\x0b"
  if ((letter === "p" || letter === "P") && rest !== "") return token.replace(/\{\w+=/, "{")
  // JavaScript lets a reference to a group that took no part match nothing, and PCRE lets it fail.
  if (/[1-9]/.test(letter) && Number(token.slice(1)) <= (groups ?? 0))
    return `(?(${token.slice(1)})\\g{${token.slice(1)}})`
  if (letter === "k" && rest !== "" && !inClass) return `(?(${rest})${token})`
  if (/[0-7]/.test(letter))
    return token.replace(
      /^\\([0-3][0-7]{0,2}|[4-7][0-7]?)/,
      (_, octal) => `\\x{${Number.parseInt(octal, 8).toString(16)}}`
    )
  if (letter === "c" && rest === "") return "\\\\c"
  const shared =
    /[dDwWbfnrt]/.test(letter) || (letter === "B" && !inClass) || ((letter === "x" || letter === "c") && rest !== "")
  // Any other letter stands for itself, where PCRE has \A, \h, \Q and more.
  return shared || !/[a-zA-Z89]/.test(letter) ? token : token.slice(1)
}

const translateClass = (token: string, unicode: boolean): string => {
  if (token === "[]") return "(?!)"
  if (token === "[^]") return "[\\s\\S]"
  const negated = token[1] === "^"
  const parts = tokensOf(token.slice(negated ? 2 : 1, -1), unicode, "[^]")
  const isSet = (part: string | undefined): boolean => /^\\[dDwWsS]$/.test(part ?? "")
  const translated = parts.map((part, at) => {
    if (part.startsWith("\\")) return translateEscape(part, undefined)
    const isLiteral =
      part === "[" ||
      (at === 0 && /[:.=]/.test(part)) ||
      (part === "-" && (isSet(parts[at - 1]) || isSet(parts[at + 1])))
    return isLiteral ? `\\${part}` : part
  })
  return `[${negated ? "^" : ""}${translated.join("")}]`
}

/** A JavaScript pattern as the server takes it. Like one with the flag u, it goes by code points. */
export const fromRegExp = (regExp: RegExp): Pattern | Refusal => {
  const { source, flags, unicode, multiline, dotAll, ignoreCase } = regExp
  if (/[yv]/.test(flags)) return refuse("The server has no flags y and v")
  const tokens = tokensOf(source, unicode, OUTSIDE)
  if (tokens.some((token) => /^\(\?.*[ms].*:$/.test(token)))
    return refuse("The flags m and s go on the whole pattern, not on a group")
  const groups = (new RegExp(`${source}|`, flags).exec("") as RegExpExecArray).length - 1
  const translated = tokens.map((token) => {
    if (token.startsWith("\\")) return translateEscape(token, groups)
    if (token.startsWith("[")) return translateClass(token, unicode)
    if (token === ".") return dotAll ? "[\\s\\S]" : `[^${LINE_ENDS}]`
    if (token === "$") return multiline ? `(?![^${LINE_ENDS}])` : "\\z"
    if (token === "^" && multiline) return `(?<![^${LINE_ENDS}])`
    return token === "{" ? "\\{" : token
  })
  const copy = forMemory(regExp)
  return pattern(translated.join(""), ignoreCase ? "i" : "", (text) => copy.test(text))
}

/** A copy of the pattern that keeps no position between tests, and goes by code points if its syntax allows. */
const forMemory = ({ source, flags }: RegExp): RegExp => {
  const kept = flags.replace(/[^imsu]/g, "")
  try {
    return new RegExp(source, kept.includes("u") || /\\[pPu]\{/.test(source) ? kept : `${kept}u`)
  } catch {
    return new RegExp(source, kept)
  }
}

/** Whether every text has a match: the pattern takes the empty text, and does not tie it to both ends or to what is around. */
export const matchesEverything = (pattern: RegExp): boolean => {
  const tokens = tokensOf(pattern.source, pattern.unicode, OUTSIDE)
  const anchored = tokens.includes("^") && tokens.includes("$")
  const looksAround = tokens.some((token) => /^(\\[bB]|\(\?<?[=!])$/.test(token))
  if (anchored && /^\^\.\*\??\$$/.test(pattern.source)) return true
  return !anchored && !looksAround && forMemory(pattern).test("")
}
