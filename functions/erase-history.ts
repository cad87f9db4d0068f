import { audit, authorize, circuitBreaker, endpoint, rateLimit, span, validate } from '../middleware/index.ts'
import { canAudit } from './contacts/access.ts'
import { ERASURE, eraseHistory } from './contacts/erasure.ts'
import { logNoValues } from './contacts/routes.ts'
import { contactPath } from './contacts/schema.ts'
import { contactHistory, databaseBreaker, writeLimit } from './contacts/settings.ts'
import * as may from './contacts/table-access.ts'

// No `transactional`: a long history takes several commits.
export const handler = endpoint('DELETE /contacts/{id}/history', {
  name: 'eraseContactHistory',
  summary: "Erase a deleted contact's history",
  description: 'One entry stays, which says who erased it and when.',
  statuses: [204, 404, 409],
  table: [may.get, may.checkAbsent, may.readHistory, may.eraseHistory],
  timeoutSeconds: 29,
})
  .use(logNoValues)
  .use(authorize(canAudit))
  .use(circuitBreaker(databaseBreaker))
  .use(rateLimit(writeLimit))
  .use(validate({ path: contactPath }))
  .use(audit({ ...contactHistory, type: ERASURE }))
  .handler(({ input }) => span('db', () => eraseHistory(input.path.id)))
