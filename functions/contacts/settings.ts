import type { AuditOptions, CircuitBreakerOptions, RateLimitOptions, SanitizeRule } from '../../middleware/index.ts'
import { store } from './table.ts'

export const CONTACTS_TAG = 'contacts'

/** A short cooldown: DynamoDB's faults are brief, and a probe costs little. */
export const databaseBreaker: CircuitBreakerOptions = { failures: 5, cooldownSeconds: 2 }

/** One rate limit, shared by all of a caller's writes. */
export const writeLimit: RateLimitOptions = {
  limit: Number(process.env.RATE_LIMIT_PER_MINUTE ?? 600),
  bucket: 'writes',
  store,
}

export const contactHistory: AuditOptions = {
  item: 'contact',
  ignore: ['id', 'createdAt', 'updatedAt'],
  retentionDays: Number(process.env.HISTORY_DAYS ?? 365),
}

/** Replaces tabs and line breaks with spaces. Only an address may keep its line breaks. */
export const oneLine: SanitizeRule = (text, field) => text.replace(field === 'address' ? /\t+/g : /[\t\n]+/g, ' ')

export const PRECONDITION = { 'if-match': 'The `ETag` last read. If the contact has changed since, the answer is 412.' }

/** The most rows in one import. It is also the page size limit of an export, so that each page can be imported. */
export const MAX_FILE_ROWS = 5000
