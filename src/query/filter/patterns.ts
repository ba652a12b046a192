import { BSONRegExp } from "mongodb"
import { type Refusal, refuse } from "../../model/refusal.ts"

const MAX_BYTES = 32_000

const pattern = (source: string, flags: string): BSONRegExp | Refusal => {
  if (!source.isWellFormed()) return refuse("The text has half of a surrogate pair, which UTF-8 cannot hold")
  const text = source.replaceAll("\0", "\\x00")
  return Buffer.byteLength(text) > MAX_BYTES
    ? refuse(`A pattern has at most ${MAX_BYTES} bytes`)
    : new BSONRegExp(text, flags)
}

const escaped = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")

/** A pattern that finds `text`, at the start or anywhere. */
export const literalPattern = (text: string, anchored: boolean): BSONRegExp | Refusal =>
  pattern((anchored ? "^" : "") + escaped(text), "")

/** A pattern that only `text` matches. In PCRE, `$` would also match before a last newline. */
export const wholePattern = (text: string): BSONRegExp | Refusal => pattern(`^${escaped(text)}(?![\\s\\S])`, "")

/** A JavaScript pattern as the server's PCRE takes it. */
export const toPattern = (regExp: RegExp): BSONRegExp | Refusal =>
  /[yv]/.test(regExp.flags)
    ? refuse("The server has no flags y and v")
    : pattern(
        regExp.source.replace(/\\(?:u([0-9a-fA-F]{4})|u\{([0-9a-fA-F]+)\}|.)/gs, (sequence, short, long) =>
          (short ?? long) === undefined ? sequence : `\\x{${short ?? long}}`
        ),
        regExp.flags.replace(/[^ims]/g, "")
      )

export const fromPattern = (stored: unknown): RegExp => {
  const { pattern: source, options } = stored as BSONRegExp
  const text = source.replace(/\\(?:x\{([0-9a-fA-F]+)\}|.)/gs, (sequence, code) =>
    code === undefined ? sequence : `\\u{${code}}`
  )
  try {
    return new RegExp(text, `${options}u`)
  } catch {
    return new RegExp(text, options)
  }
}
