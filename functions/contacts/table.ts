import { dynamoStore, logger, type Store } from '../../middleware/index.ts'

export const store: Store = dynamoStore()

/** Whether the table answers a read in good time. */
export async function isReachable(): Promise<boolean> {
  try {
    await store.get({ pk: 'health', sk: 'probe' }, { timeoutMs: 2000 })
    return true
  } catch (error) {
    logger.error('The table cannot be read', { error })
    return false
  }
}
