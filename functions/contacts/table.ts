import { dynamoStore, logger, type Store, type TableAccess } from '../../middleware/index.ts'

export const store: Store = dynamoStore()

/**
 * The table permissions for each kind of operation. An endpoint lists those that it needs, and its IAM policy allows
 * only those.
 */
export const may = {
  get: { actions: ['GetItem'], keys: ['contact#*'] },
  list: { actions: ['Query'], keys: ['listing'] },
  lookUpEmail: { actions: ['Query'], keys: ['email#*'] },
  checkKnown: { actions: ['BatchGetItem'], keys: ['email#*', 'name#*', 'contact#*'] },
  put: { actions: ['PutItem'], keys: ['contact#*', 'email#*', 'name#*', 'listing'] },
  unlink: { actions: ['DeleteItem'], keys: ['email#*', 'name#*', 'listing'] },
  delete: { actions: ['DeleteItem'], keys: ['contact#*'] },
  readHistory: { actions: ['Query'], keys: ['audit#contact#*'] },
  eraseHistory: { actions: ['DeleteItem'], keys: ['audit#contact#*'] },
  checkAbsent: { actions: ['ConditionCheckItem'], keys: ['contact#*'] },
  storeUpload: { actions: ['PutItem', 'DeleteItem'], keys: ['import#*'] },
  readUpload: { actions: ['GetItem'], keys: ['import#*'] },
  probe: { actions: ['GetItem'], keys: ['health'] },
} satisfies Record<string, TableAccess>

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
