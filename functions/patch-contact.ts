import { endpoint, etag, ifMatch, requestOf, validate } from '../middleware/index.ts'
import { patched } from './contacts/edits.ts'
import { contactPatch } from './contacts/inputs.ts'
import { contacts } from './contacts/repository.ts'
import { logNoValues } from './contacts/routes.ts'
import { contact, contactPath } from './contacts/schema.ts'
import { PRECONDITION } from './contacts/settings.ts'
import * as may from './contacts/table-access.ts'
import { admitWrite, commitOnce } from './contacts/writes.ts'

const MERGE_PATCH = 'application/merge-patch+json'

export const handler = endpoint('PATCH /contacts/{id}', {
  name: 'patchContact',
  summary: 'Change some fields of a contact',
  description: `Omitted fields stay. \`null\` clears an optional field under ${MERGE_PATCH}, and is otherwise ignored.`,
  consumes: ['application/json', MERGE_PATCH],
  statuses: [200, 404, 409, 412],
  requestHeaders: PRECONDITION,
  table: [may.get, may.put, may.unlink],
})
  .use(logNoValues)
  .use(admitWrite)
  .use(validate({ path: contactPath, body: contactPatch, response: contact }))
  .use(commitOnce)
  .use(etag())
  .handler(async (event) => {
    const current = await contacts.get(event.input.path.id)
    ifMatch(event, current)
    const nullClears = requestOf(event).mediaType === MERGE_PATCH
    return contacts.save(event, current, patched(current, event.input.body, nullClears))
  })
