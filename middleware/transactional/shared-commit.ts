import type { Description } from '../core/description.ts'

const startsTransaction = ({ provides }: Description): boolean => provides?.includes('transaction') ?? false

/** Throws if `next` and one of the `earlier` middlewares must share a commit, but have stores on different databases. */
export function checkSharedCommit(earlier: readonly Description[], next: Description): void {
  for (const other of earlier) {
    const [ours, theirs] = [next.commitsTo, other.commitsTo]
    if (!ours || !theirs || !(startsTransaction(next) || startsTransaction(other))) continue
    if (ours.engine === theirs.engine && (!ours.id || !theirs.id || ours.id === theirs.id)) continue
    throw new Error(
      `${next.name} cannot be used with ${other.name}: their stores are on different databases, so their writes cannot ` +
        'be one commit. Give both the same store.',
    )
  }
}
