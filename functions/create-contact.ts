import { created, endpoint, etag, validate } from '../middleware/index.ts'
import { newContact } from './contacts/edits.ts'
import { contactInput } from './contacts/inputs.ts'
import { contacts } from './contacts/repository.ts'
import { logNoValues } from './contacts/routes.ts'
import { contact } from './contacts/schema.ts'
import * as may from './contacts/table-access.ts'
import { admitWrite, commitOnce } from './contacts/writes.ts'

export const handler = endpoint('POST /contacts', {
  name: 'createContact',
  summary: 'Create a contact',
  statuses: [201, 409],
  responseHeaders: { location: 'Where the new contact is.' },
  table: [may.put],
})
  .use(logNoValues)
  .use(admitWrite)
  .use(validate({ body: contactInput, response: contact }))
  .use(commitOnce)
  .use(etag())
  .handler((event) => {
    const saved = contacts.save(event, undefined, newContact(event.input.body))
    return created(event, `/contacts/${saved.id}`, saved)
  })
