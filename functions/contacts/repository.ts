import {
  ConflictError,
  type HttpEvent,
  NotFoundError,
  PreconditionFailedError,
  recordChange,
  requestOf,
  span,
  transaction,
} from '../../middleware/index.ts'
import { contactKey, contactWrites, fromItem, identityName } from './items.ts'
import type { Contact } from './schema.ts'
import { store } from './table.ts'

/** The error for when another write happened between this request's read and its commit. */
function lostRace(event: HttpEvent): Error {
  const { 'if-match': wanted = '*', 'if-none-match': unwanted } = requestOf(event).headers
  const message = 'Another request changed this contact first. Read it again and retry.'
  return wanted !== '*' || unwanted === '*' ? new PreconditionFailedError(message) : new ConflictError(message)
}

class ContactRepository {
  async find(id: string): Promise<Contact | undefined> {
    const item = await span('db', () => store.get(contactKey(id)))
    return item && fromItem(item)
  }

  async get(id: string): Promise<Contact> {
    const found = await this.find(id)
    if (!found) throw new NotFoundError(`There is no contact with the id ${id}.`)
    return found
  }

  /** Adds the writes for a creation, a change or a deletion to the request's transaction, and returns `after`. */
  save<T extends Contact | undefined>(event: HttpEvent, before: Contact | undefined, after: T): T {
    const taken = (): Error => new ConflictError(`Another contact has this ${identityName(after ?? {})}.`)
    transaction().add(...contactWrites(before, after, { lostRace: () => lostRace(event), taken }))
    recordChange({ before, after })
    return after
  }
}

export const contacts: ContactRepository = new ContactRepository()
