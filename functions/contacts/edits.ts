import { randomUUID } from 'node:crypto'
import { ConflictError, type FieldError, ValidationError } from '../../middleware/index.ts'
import { type PartialContact, STATE_RULE, stateFits } from './inputs.ts'
import { type Contact, FIELDS, type Field, headword, NAMING_FIELDS, REQUIRED_FIELDS, toContact } from './schema.ts'

function nextVersion(id: string, current: Contact | undefined, fields: PartialContact): Contact {
  const now = new Date().toISOString()
  const stamps = { version: (current?.version ?? 0) + 1, createdAt: current?.createdAt ?? now, updatedAt: now }
  return toContact({ ...fields, country: fields.country?.toUpperCase(), id, ...stamps })
}

function checkVersion(current: Contact | undefined, { version }: PartialContact): void {
  if (version == null || version === current?.version) return
  throw new ConflictError(
    current
      ? `The contact is at version ${current.version}, not ${version}. Read it again and retry.`
      : `There is no such contact at version ${version}; it may have been deleted. To create it, leave version out.`,
  )
}

export function newContact(input: PartialContact, id: string = randomUUID()): Contact {
  return nextVersion(id, undefined, input)
}

/**
 * Builds the contact's next version, after checking the rules that depend on the stored contact. A required field that
 * an import left blank may stay blank.
 */
export function replaced(id: string, current: Contact | undefined, input: PartialContact): Contact {
  const next = nextVersion(id, current, input)
  const faults: FieldError[] = []
  const refuse = (field: Field, code: string, detail: string): void => {
    faults.push({ in: 'body', field, code, detail, rejectedValue: input[field] })
  }
  for (const field of REQUIRED_FIELDS) {
    if (!next[field] && current?.[field] !== '') refuse(field, 'required', current ? 'Cannot be cleared' : 'Required')
  }
  if (faults.length === 0 && !headword(next)) {
    for (const field of NAMING_FIELDS)
      if (current?.[field]) refuse(field, 'required', 'A contact needs a name, a company, an email or a phone')
  }
  if (!stateFits(next)) refuse('state', 'custom', STATE_RULE)
  if (faults.length > 0) throw new ValidationError(faults)
  checkVersion(current, input)
  return next
}

/** @param nullClears whether `null` clears a field, as in a JSON merge patch, or is ignored */
export function patched(current: Contact, patch: PartialContact, nullClears: boolean): Contact {
  const given = FIELDS.filter((field) => patch[field] !== undefined && (nullClears || patch[field] !== null))
  const changes = Object.fromEntries(given.map((field) => [field, patch[field]]))
  return replaced(current.id, current, { ...current, ...changes, version: patch.version })
}
