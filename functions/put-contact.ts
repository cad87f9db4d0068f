import { created, endpoint, etag, ifMatch, validate } from '../middleware/index.ts'
import { replaced } from './contacts/edits.ts'
import { partialContact } from './contacts/inputs.ts'
import { contacts } from './contacts/repository.ts'
import { logNoValues } from './contacts/routes.ts'
import { contact, contactPath } from './contacts/schema.ts'
import { PRECONDITION } from './contacts/settings.ts'
import * as may from './contacts/table-access.ts'
import { admitWrite, commitOnce } from './contacts/writes.ts'

export const handler = endpoint('PUT /contacts/{id}', {
  name: 'putContact',
  summary: 'Replace a contact, or create it under this id',
  description:
    'Omitted fields become null. Names and email are required, but for those that the contact lacks already.',
  statuses: [200, 201, 409, 412],
  requestHeaders: PRECONDITION,
  table: [may.get, may.put, may.unlink],
})
  .use(logNoValues)
  .use(admitWrite)
  .use(validate({ path: contactPath, body: partialContact, response: contact }))
  .use(commitOnce)
  .use(etag())
  .handler(async (event) => {
    const { path, body } = event.input
    const current = await contacts.find(path.id)
    ifMatch(event, current)
    const saved = contacts.save(event, current, replaced(path.id, current, body))
    return current ? saved : created(event, `/contacts/${saved.id}`, saved)
  })
