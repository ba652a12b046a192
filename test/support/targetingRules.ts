// Which commands on a sharded collection mongos 7.0 refuses, and with which code.

const isDocument = (value) => value?.constructor === Object
const isOperator = (value) => isDocument(value) && Object.keys(value).some((key) => key.startsWith("$"))

/** The values that a filter fixes, at its top or under `$and`, by path. */
const equalities = (filter): Array<[string, unknown]> =>
  Object.entries<any>(filter ?? {}).flatMap(([path, test]): Array<[string, unknown]> => {
    if (path === "$and") return test.flatMap(equalities)
    if (path.startsWith("$") || test instanceof RegExp) return []
    return !isOperator(test) ? [[path, test]] : "$eq" in test ? [[path, test.$eq]] : []
  })

/** Under a collation, text that is equal can be on any shard. */
const fixes = (filter, paths, collation) =>
  paths.every((path) =>
    equalities(filter).some(
      ([fixed, value]) =>
        `${path}.`.startsWith(`${fixed}.`) &&
        (typeof value !== "string" || (collation?.locale ?? "simple") === "simple")
    )
  )

const isWithin = (path, outer) => `${path}.`.startsWith(`${outer}.`)

/** An upsert and a change of the key need one equality for each part: not two, nor one inside another. */
const fixesExactly = (filter, paths, collation) =>
  fixes(filter, paths, collation) &&
  paths.every((path) => equalities(filter).filter(([at]) => isWithin(path, at) || isWithin(at, path)).length === 1)

const changesKey = (update, key) =>
  [update]
    .flat()
    .flatMap((operators) =>
      Object.entries<any>(operators).filter(([name]) => name.startsWith("$") && name !== "$setOnInsert")
    )
    .flatMap(([, fields]) => (isDocument(fields) ? Object.keys(fields) : fields))
    .some((path) => key.some((part) => `${part}.`.startsWith(`${path}.`) || path.startsWith(`${part}.`)))

const SHARD_KEY_NOT_FOUND = 61
const INVALID_OPTIONS = 72

const keyChangeRefusal = (command, { q, u, multi, collation }, key) => {
  if (!u || !changesKey(u, key)) return undefined
  if (multi || command.updates?.length > 1) return INVALID_OPTIONS
  if (command.txnNumber === undefined) return 20
  return fixesExactly(q, key, collation) ? undefined : 31025
}

const namesOne = ({ q, collation }, key) => fixes(q, key, collation) || fixes(q, ["_id"], collation)

const rules = {
  findAndModify: (command, key) => [
    fixes(command.query, key, command.collation)
      ? keyChangeRefusal(command, { q: command.query, u: command.update, collation: command.collation }, key)
      : SHARD_KEY_NOT_FOUND
  ],
  update: (command, key) =>
    command.updates.map((statement) => {
      if (statement.upsert && !fixesExactly(statement.q, key, statement.collation)) return SHARD_KEY_NOT_FOUND
      return statement.multi || namesOne(statement, key) ? keyChangeRefusal(command, statement, key) : INVALID_OPTIONS
    }),
  delete: (command, key) =>
    command.deletes.map((statement) =>
      statement.limit === 0 || namesOne(statement, key) ? undefined : SHARD_KEY_NOT_FOUND
    ),
  distinct: (command) => [command.autocommit === false ? 263 : undefined],
  createIndexes: (command, key) => [
    command.indexes.some((index) => index.unique && key.some((path, at) => Object.keys(index.key)[at] !== path))
      ? 67
      : undefined
  ]
}

/** The code of each statement that is refused, by its position. A command without statements counts as one. */
export const refusalsOf = (name: string, command, key: ReadonlyArray<string>): Map<number, number> =>
  new Map([...(rules[name]?.(command, key) ?? []).entries()].filter(([, code]) => code !== undefined))
