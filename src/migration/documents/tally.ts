// Counts the documents that share a finding, in bounded memory.

const MAX_FINDINGS = 1000
const MAX_EXAMPLES = 5

type Counted<A> = A & { count: number; readonly examples: Array<unknown> }

interface Described {
  readonly kind: string
  readonly path: string
  readonly message: string
  readonly remedy?: string
}

const keyOf = ({ path, kind, message, remedy }: Described): string => [path, kind, message, remedy].join("\0")

export class Tally<A extends Described> {
  /** Whether a finding was left out for lack of room. */
  truncated = false
  private readonly counted = new Map<string, Counted<A>>()

  /** Counts a document once for each distinct finding. */
  add(id: unknown, findings: ReadonlyArray<A>): void {
    for (const [key, finding] of new Map(findings.map((each) => [keyOf(each), each]))) {
      const known = this.counted.get(key)
      if (known) {
        if (known.count++ < MAX_EXAMPLES) known.examples.push(id)
      } else if (this.counted.size < MAX_FINDINGS) this.counted.set(key, { ...finding, count: 1, examples: [id] })
      else this.truncated = true
    }
  }

  /** Sorted by path, kind and message. */
  findings(): ReadonlyArray<Counted<A>> {
    return [...this.counted].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, finding]) => finding)
  }
}
