import * as z from 'zod/mini'
import { auditTrail, authorize, circuitBreaker, compress, endpoint, page, span, validate } from '../middleware/index.ts'
import { canAudit } from './contacts/access.ts'
import { NEXT_PAGE, paging } from './contacts/queries.ts'
import { contacts } from './contacts/repository.ts'
import { logNoValues } from './contacts/routes.ts'
import { contactPath } from './contacts/schema.ts'
import { contactHistory, databaseBreaker } from './contacts/settings.ts'
import { store } from './contacts/table.ts'
import * as may from './contacts/table-access.ts'

const entry = z.object({
  at: z.string(),
  actor: z.nullable(z.string()),
  type: z.string().check(z.describe('`create`, `update`, `delete` or `erase`.')),
  item: z.string(),
  itemId: z.string(),
  operation: z.string(),
  requestId: z.string(),
  changes: z.record(z.string(), z.object({ from: z.unknown(), to: z.unknown() })),
})

export const handler = endpoint('GET /contacts/{id}/history', {
  name: 'getContactHistory',
  summary: 'Who changed a contact, and how',
  description: 'Newest first. The history outlives the contact.',
  statuses: [200, 404],
  responseHeaders: NEXT_PAGE,
  table: [may.readHistory, may.get],
})
  .use(logNoValues)
  .use(compress())
  .use(authorize(canAudit))
  .use(circuitBreaker(databaseBreaker))
  .use(validate({ path: contactPath, query: z.object(paging(100, 1000)), response: z.array(entry) }))
  .handler(async (event) => {
    const { path, query } = event.input
    const { entries, cursor } = await span('db', () =>
      auditTrail(store, { item: contactHistory.item, itemId: path.id, ...query }),
    )
    // No entries means that the id is unknown or that all entries have expired. `get` throws a 404 in the first case.
    if (entries.length === 0 && !query.cursor && !cursor) await contacts.get(path.id)
    return page(event, entries, cursor)
  })
