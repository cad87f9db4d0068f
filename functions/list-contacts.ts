import { authorize, cache, circuitBreaker, compress, endpoint, etag, page, validate } from '../middleware/index.ts'
import { canRead } from './contacts/access.ts'
import { directory } from './contacts/directory.ts'
import { NEXT_PAGE, paging } from './contacts/queries.ts'
import { logNoValues } from './contacts/routes.ts'
import { contactList, searchQuery } from './contacts/search.ts'
import { CONTACTS_TAG, databaseBreaker } from './contacts/settings.ts'
import { store } from './contacts/table.ts'
import * as may from './contacts/table-access.ts'

export const handler = endpoint('GET /contacts', {
  name: 'listContacts',
  summary: 'List and search contacts',
  description: 'Sorted by last name, then first name. Search terms ignore case and accents, and must all match.',
  responseHeaders: NEXT_PAGE,
  table: [may.list, may.lookUpEmail, may.get],
})
  .use(logNoValues)
  .use(compress())
  .use(authorize(canRead))
  .use(circuitBreaker(databaseBreaker))
  .use(validate({ query: searchQuery(paging(100, 1000)), response: contactList }))
  .use(cache({ ttlSeconds: 60, tags: [CONTACTS_TAG], shared: true, store }))
  .use(etag())
  .handler(async (event) => {
    const { items, cursor } = await directory.search(event.input.query)
    return page(event, items, cursor)
  })
