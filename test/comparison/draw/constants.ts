// Values at which a server is apt to compute otherwise than JavaScript, for constants and for documents.
import { BigDecimal } from "effect"

export const texts = [
  ...[
    "",
    "a",
    "Red",
    "$mark",
    "$$ROOT",
    "$",
    "a,b,,c",
    " a b ",
    "\u00A0\uFEFFa\u2028\t",
    "\u0085a\u200B",
    "a\0b",
    "\0"
  ],
  ...["Straße", "İı", "ΟΔΟΣ ΣΑΣ.", "Σ", "aΣ'b", "ǅﬁ", "Émile", "a😀b😀", "𐐀𐐨", "日本語"]
]

export const separators = [",", " ", "a", "$", "😀", ",,", "\0", "A", "."]

export const numbers = [
  ...[0, 1, 2, 3, -1, -7, 100, 0.5, -0.5, 1.5, 2.5, -2.5, 0.1, 0.2, 1.005, 0.49999999999999994, 1 / 3, 1234.5678],
  ...[2 ** 31 - 1, -(2 ** 31), 2 ** 52 + 1, 2 ** 53 - 1, 1e21, -1e300, 1e-7, 5e-324]
]

export const notFinite = [Number.NaN, Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY]

export const indexes = [0, 0, 1, 1, 2, 3, 5, -1, -1, -2, -9, 0.5, 1.9, -0.5, -1.5, 2 ** 31, -(2 ** 40)]

export const bigints = [0n, 1n, 2n, -3n, 15n, -25n, 2n ** 53n + 1n, 2n ** 63n - 1n, -(2n ** 63n)]

export const decimals = [
  ...["0", "1", "3", "-7", "0.5", "-0.5", "2.5", "0.1", "1.50", "1.005", "-2.345", "1e20", "1e-20"],
  ...["9007199254740993", "0.3333333333333333333333333333333333", "9999999999999999999999999999999999"]
].map(BigDecimal.fromStringUnsafe)

export const dates = [
  // The ends of months and of a year, a Sunday's last moment, and times before 1970.
  ...["2020-01-31T12:00Z", "2020-02-29T23:59:59.999Z", "2019-12-31T23:30Z", "2021-05-31T00:00Z"],
  ...["2021-01-03T23:59:59.999Z", "1970-01-01T00:00Z", "1969-12-31T23:59:59.999Z", "1968-03-31T05:30:30.500Z"],
  // Berlin: a day before a skipped 02:30 and a repeated one, just after the skip, and the second 02:30.
  ...["2021-03-27T01:30Z", "2020-10-24T00:30Z", "2021-03-28T01:00Z", "2020-10-25T01:30Z"],
  // New York: a month before a skipped 02:30, the first 01:30, and a day after it.
  ...["2010-02-14T07:30Z", "2010-11-07T05:30Z", "2010-11-08T06:30Z"],
  // São Paulo: a day without a midnight, and the second 23:30 of another.
  ...["2017-10-15T12:00Z", "2018-02-18T02:30Z"]
].map((text) => new Date(text))

export const zones = [
  ...["Europe/Berlin", "Europe/Berlin", "America/New_York", "America/New_York", "America/Sao_Paulo"],
  ...["Asia/Kolkata", "Australia/Lord_Howe", "UTC", "+02:00", "-09:30", "+05:45"]
]
