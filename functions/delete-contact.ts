import { endpoint, ifMatch, validate } from '../middleware/index.ts'
import { contacts } from './contacts/repository.ts'
import { logNoValues } from './contacts/routes.ts'
import { contactPath } from './contacts/schema.ts'
import { PRECONDITION } from './contacts/settings.ts'
import * as may from './contacts/table-access.ts'
import { admitWrite, commitOnce } from './contacts/writes.ts'

export const handler = endpoint('DELETE /contacts/{id}', {
  name: 'deleteContact',
  summary: 'Delete a contact',
  description: 'Its email becomes free. Its history stays, until that is erased too.',
  statuses: [204, 404, 409, 412],
  requestHeaders: PRECONDITION,
  table: [may.get, may.remove, may.unlink],
})
  .use(logNoValues)
  .use(admitWrite)
  .use(validate({ path: contactPath }))
  .use(commitOnce)
  .handler(async (event) => {
    const current = await contacts.get(event.input.path.id)
    ifMatch(event, current)
    contacts.save(event, current, undefined)
  })
