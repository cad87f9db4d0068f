import { auditWriteFor, ConflictError, type Item, NotFoundError, type Write } from '../../middleware/index.ts'
import { contactKey } from './items.ts'
import { contactHistory } from './settings.ts'
import { store } from './table.ts'

export const ERASURE = 'erase'

/**
 * A transaction allows 100 writes. Two are needed for the condition check and for the entry that records the erasure.
 */
const PER_COMMIT = 98

const notDeleted = (): Error => new ConflictError('The contact still exists. Delete it first.')

const isErasure = ({ entry }: Item): boolean => Object(entry).type === ERASURE

/**
 * Deletes all history entries of a deleted contact, including expired ones, and adds one entry that records the
 * erasure.
 */
export async function eraseHistory(id: string): Promise<void> {
  if (await store.get(contactKey(id))) throw notDeleted()
  const entries: Item[] = []
  let after: string | undefined
  do {
    const { items, last } = await store.query({ pk: `audit#${contactHistory.item}#${id}`, after })
    entries.push(...items)
    after = last
  } while (after)
  if (entries.length === 0) throw new NotFoundError(`There is no history for the id ${id}.`)
  // Already erased. Keep the entry that says who erased it first.
  if (entries.length === 1 && entries.every(isErasure)) return

  const stillDeleted: Write = { check: contactKey(id), condition: 'attribute_not_exists(pk)', onFailure: notDeleted }
  for (let start = 0; start < entries.length; start += PER_COMMIT) {
    const deletions = entries.slice(start, start + PER_COMMIT).map(({ pk, sk }) => ({ delete: { pk, sk } }))
    // Write the erasure entry in the first commit, so that an erasure which stops half way is recorded too.
    await store.transact([stillDeleted, ...deletions, ...(start === 0 ? [auditWriteFor({ id })] : [])])
  }
}
