import type { Description } from '../core/description.ts'
import type { Database } from '../stores/transactions.ts'

const startsTransaction = ({ provides }: Description): boolean => provides?.includes('transaction') ?? false

const isSameDatabase = (a: Database, b: Database): boolean =>
  a.engine === b.engine && a.pool === b.pool && (!a.id || !b.id || a.id === b.id)

/** Throws if `next` and one of the `earlier` middlewares must share a commit, but have stores on different databases. */
export function checkSharedCommit(earlier: readonly Description[], next: Description): void {
  for (const other of earlier) {
    const [ours, theirs] = [next.commitsTo, other.commitsTo]
    if (!ours || !theirs || !(startsTransaction(next) || startsTransaction(other))) continue
    if (isSameDatabase(ours, theirs)) continue
    throw new Error(
      `${next.name} cannot be used with ${other.name}: their stores are on different tables or pools, so their writes cannot ` +
        'be one commit. Give both the same store.',
    )
  }
}
