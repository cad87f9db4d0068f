import { authorize, circuitBreaker, endpoint, etag, validate } from '../middleware/index.ts'
import { canRead } from './contacts/access.ts'
import { contacts } from './contacts/repository.ts'
import { logNoValues } from './contacts/routes.ts'
import { contact, contactPath } from './contacts/schema.ts'
import { databaseBreaker } from './contacts/settings.ts'
import * as may from './contacts/table-access.ts'

// No cache: checking a tag's version would cost the same one read as the contact does.
export const handler = endpoint('GET /contacts/{id}', {
  name: 'getContact',
  summary: 'Get a contact',
  statuses: [200, 404],
  table: [may.get],
})
  .use(logNoValues)
  .use(authorize(canRead))
  .use(circuitBreaker(databaseBreaker))
  .use(validate({ path: contactPath, response: contact }))
  .use(etag())
  .handler(({ input }) => contacts.get(input.path.id))
