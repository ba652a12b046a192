// Compares text in memory as the server does, with or without a collation.

import type { CollationOptions } from "mongodb"
import { memoize } from "../../model/memoize.ts"
import { type Node, storedCoreOf } from "../../model/plan/nodes.ts"

/** How text is ordered, and which texts are equal. */
export interface TextOrder {
  readonly compare: (left: string, right: string) => number
  /** Whether it is that of a collation. */
  readonly collated: boolean
  /** Whether `compare` can follow every setting, so that it agrees with the server. */
  readonly faithful: boolean
}

/** `<` goes by UTF-16 units, which puts an emoji before U+FFFD. The server goes by UTF-8, and so by code points. */
const compareCodePoints = (left: string, right: string): number => {
  let at = 0
  while (at < left.length && left.charCodeAt(at) === right.charCodeAt(at)) at++
  return (left.codePointAt(at) ?? -1) - (right.codePointAt(at) ?? -1)
}

export const byCodePoint: TextOrder = { compare: compareCodePoints, collated: false, faithful: true }

const VARIANTS: Readonly<Record<string, string>> = { phonebook: "phonebk", traditional: "trad", dictionary: "dict" }

const collatorFor = ({
  locale,
  strength = 3,
  caseLevel,
  caseFirst,
  numericOrdering,
  alternate
}: CollationOptions): Intl.Collator => {
  const [language = "", variant] = locale.split("@collation=")
  const options: Intl.CollatorOptions = {
    sensitivity: strength === 1 ? (caseLevel ? "case" : "base") : strength === 2 && !caseLevel ? "accent" : "variant",
    numeric: numericOrdering === true,
    ...(caseFirst === "upper" || caseFirst === "lower" ? { caseFirst } : {}),
    ...(alternate ? { ignorePunctuation: alternate === "shifted" && strength < 4 } : {})
  }
  try {
    return new Intl.Collator(
      `${language.replaceAll("_", "-")}${variant ? `-u-co-${VARIANTS[variant] ?? variant}` : ""}`,
      options
    )
  } catch {
    // The server says what is wrong with the locale.
    return new Intl.Collator("en", options)
  }
}

const collated = memoize((collation: CollationOptions): TextOrder => {
  const { locale, strength = 3, caseLevel, backwards, maxVariable } = collation
  let collator: Intl.Collator | undefined
  return {
    compare: (left, right) => {
      collator ??= collatorFor(collation)
      return (
        collator.compare(left, right) || (strength === 5 ? compareCodePoints(left.normalize(), right.normalize()) : 0)
      )
    },
    collated: true,
    faithful:
      strength <= 3 && !(caseLevel && strength > 1) && !backwards && maxVariable !== "space" && !/@|POSIX/.test(locale)
  }
})

/** The order of text under a collation, by the runtime's own ICU. */
export const textOrderOf = (collation: CollationOptions | undefined): TextOrder =>
  typeof collation?.locale !== "string" || collation.locale === "simple" ? byCodePoint : collated(collation)

/** The server collates strings, and not the ObjectIds and UUIDs that the program has as text. */
export const textOrderIn = (node: Node, text: TextOrder): TextOrder => {
  const stored = storedCoreOf(node)
  return stored.kind === "scalar" && stored.form.kind !== "string" ? byCodePoint : text
}
