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

/** What every write passes before its own `validate`. */
export const admitWrite = [...admitCaller, cleanText] as const

/** One commit for the contact, its history and the idempotency record; then the cached lists expire. */
export const commitOnce = [
  invalidates({ tags: [CONTACTS_TAG], store }),
  transactional({ store }),
  idempotent({ store }),
  audit(contactHistory),
] as const
