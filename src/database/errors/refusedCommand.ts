// No field of an error names the command that was refused, so the name is cut from the message. Each pattern is anchored in
// the server's own words and takes one word, because the rest of the message quotes the command's values.

const PATTERNS: ReadonlyArray<RegExp> = [
  /^not authorized on \S+ to execute command \{ ?"?(\w+)"?:/i,
  /^command (\w+) requires authentication/i,
  // Atlas's shared tiers.
  /^user is not allowed to do action \[(\w+)\]/,
  /^Provided apiStrict:true, but the command (\w+) /,
  /^BSON field '(\w+)\.[\w.$]+' is not allowed with apiStrict/,
  /^(\$\w+) is not allowed with 'apiStrict/
]

const CAUSED_BY = " :: caused by :: "

const nameIn = (message: string): string | undefined =>
  / indexes cannot be created with apiStrict: true$/.test(message)
    ? "createIndexes"
    : PATTERNS.map((pattern) => pattern.exec(message)?.[1]).find((name) => name !== undefined)

/** The name of the command, stage or operator that the server refused, if it says. */
export const refusedCommand = (message: string): string | undefined =>
  message
    .split(CAUSED_BY)
    .map(nameIn)
    .find((name) => name !== undefined)
