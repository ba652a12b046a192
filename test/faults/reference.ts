// What a repository of accounts should do, on a plain map. Each method gives a value, or throws an error's tag.

export interface Row {
  readonly id: string
  readonly email: string
  readonly balance: number
  readonly version: number
}

export type Input = Omit<Row, "version">
export type Change = { readonly add: number } | { readonly email: string }

/** A refusal by the server ends a transaction; one by the repository does not. */
export const DUPLICATE = "Conflict/Duplicate"

export class Reference {
  rows = new Map<string, Row>()

  private store(row: Row): Row {
    if (row.balance < 0) throw "Validation"
    if (this.all().some(({ id, email }) => id !== row.id && email === row.email)) throw DUPLICATE
    this.rows.set(row.id, row)
    return row
  }

  all(): Array<Row> {
    return [...this.rows.values()].sort((a, b) => a.id.localeCompare(b.id))
  }

  find(id: string): Row {
    const row = this.rows.get(id)
    if (row === undefined) throw "NotFound"
    return row
  }

  create(input: Input, version = 0): Row {
    if (input.balance >= 0 && this.rows.has(input.id)) throw DUPLICATE
    return this.store({ ...input, version })
  }

  update(id: string, change: Change, version?: number): Row {
    const row = this.find(id)
    if (version !== undefined && version !== row.version) throw "Conflict/StaleVersion"
    const changed = "add" in change ? { balance: row.balance + change.add } : change
    return this.store({ ...row, ...changed, version: row.version + 1 })
  }

  save(value: Row, insert = false): Row {
    if (value.balance < 0) throw "Validation"
    if (insert && !this.rows.has(value.id)) return this.create(value, value.version)
    const row = this.find(value.id)
    if (value.version !== row.version) throw "Conflict/StaleVersion"
    const isSame = value.email === row.email && value.balance === row.balance
    return isSame ? row : this.store({ ...value, version: row.version + 1 })
  }

  merge(ours: Row, base: Row): Row {
    if (ours.balance < 0) throw "Validation"
    const theirs = this.find(ours.id)
    const pick = <Key extends keyof Row>(key: Key): Row[Key] => {
      if (ours[key] === base[key]) return theirs[key]
      if (theirs[key] !== base[key] && theirs[key] !== ours[key]) throw "Conflict/Merge"
      return ours[key]
    }
    return this.save({ ...theirs, email: pick("email"), balance: pick("balance") })
  }

  delete(id: string): undefined {
    this.rows.delete(this.find(id).id)
  }
}
