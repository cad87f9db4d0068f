import {
  audit,
  authorize,
  circuitBreaker,
  idempotent,
  invalidates,
  rateLimit,
  sanitize,
  transactional,
} from '../../middleware/index.ts'
import { canWrite } from './access.ts'
import { CONTACTS_TAG, contactHistory, databaseBreaker, oneLine, writeLimit } from './settings.ts'
import { store } from './table.ts'

/** Decides whether a write may go ahead, without reading its body. */
export const admitCaller = [authorize(canWrite), circuitBreaker(databaseBreaker), rateLimit(writeLimit)] as const

export const cleanText = sanitize({ rules: [oneLine] })

/** The middlewares that every write endpoint runs before its own `validate`. */
export const admitWrite = [...admitCaller, cleanText] as const

/** Commits the contact, its history entry and the idempotency record together, and then expires the cached lists. */
export const commitOnce = [
  invalidates({ tags: [CONTACTS_TAG], store }),
  transactional({ store }),
  idempotent({ store }),
  audit(contactHistory),
] as const
