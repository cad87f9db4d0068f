import { ConflictError, HttpError } from '../../errors/classes.ts'
import { isTransient } from '../../errors/classify.ts'
import { StoreUnavailableError } from '../store.ts'

// Each list has PostgreSQL's SQLSTATE codes, then MySQL's and MariaDB's error numbers, then Prisma's codes.
/** Serialization failures, deadlocks and lock timeouts. */
const CONFLICT = /^(40001|40P01|55P03|1020|1205|1213|P2034)$/
/** Lost connections, shutdowns, statement timeouts, too many connections, and a primary that has become read-only. */
const UNAVAILABLE =
  /^(08...|57P0[1-3]|57014|53300|25P0[34]|25006|10(40|53)|115[89]|116[01]|1203|1290|1836|1927|1969|3024|4031|P100[128]|P1017|P202[48])$/
/** Codes that the server sends when it refuses a COMMIT: bad data, a deferred constraint, or a trigger's exception. */
const REFUSED = /^(22...|23...|P0001|P200[2-4])$/
const MISSING_TABLE = /^(42P01|1146)$/
/** Two sessions created the same table at once. */
const ALREADY_EXISTS = /^(23505|42P07|42710|1050)$/

/** The drivers give these errors no code. */
const LOST_CONNECTION =
  /^(Connection terminated|Client (has encountered a connection error|was closed)|timeout exceeded when trying to connect|Connection lost|Can't (add new command|write) .*closed state|write CONNECTION_|Queue limit reached|No connections available)/

/** The error and those that it wraps. ORMs put the driver's error in `cause`, and Prisma puts it in `meta`. */
function chainOf(error: unknown): Record<string, unknown>[] {
  const links: Record<string, unknown>[] = []
  for (let link = error; typeof link === 'object' && link !== null && links.length < 8; ) {
    const { cause, meta } = link as { cause?: unknown; meta?: { driverAdapterError?: unknown } }
    links.push(link as Record<string, unknown>)
    link = cause ?? meta?.driverAdapterError ?? meta
  }
  return links
}

/** Whether a link of the chain is a database's error with such a code. Other services use these numbers too. */
function hasCode(error: unknown, codes: RegExp): boolean {
  return chainOf(error).some((link, index, links) => {
    const isPrisma = 'clientVersion' in link || 'clientVersion' in (links[index - 1] ?? link)
    const code = 'sqlState' in link ? link.errno : 'severity' in link || isPrisma ? link.code : link.originalCode
    return code != null && codes.test(String(code))
  })
}

export const isConflict = (error: unknown): boolean => hasCode(error, CONFLICT)
export const isMissingTable = (error: unknown): boolean => hasCode(error, MISSING_TABLE)
export const isAlreadyCreated = (error: unknown): boolean => hasCode(error, ALREADY_EXISTS)

/** After a deadlock MySQL has rolled back, and commits each later statement by itself. */
export const endsTransaction = (error: unknown): boolean => hasCode(error, /^(1213|1020)$/)

/** Whether a failed COMMIT certainly stored nothing. */
export const refusesCommit = (error: unknown): boolean => isConflict(error) || hasCode(error, REFUSED)

function isDatabaseOutage(error: unknown): boolean {
  return hasCode(error, UNAVAILABLE) || chainOf(error).some(({ message }) => LOST_CONNECTION.test(String(message)))
}

/** For the error of a call that went to the database, so that a network error is the database's too. */
export const isUnavailable = (error: unknown): boolean => isDatabaseOutage(error) || isTransient(error)

export const timeoutError = (): Error => new DOMException('The database did not answer in time.', 'TimeoutError')

/** The 409 or 503 that any error stands for, if it came from the database. Otherwise the error itself. */
export function translate(error: unknown): unknown {
  if (error instanceof HttpError) return error
  if (isConflict(error)) {
    const options = { cause: error, headers: { 'retry-after': '1' } }
    return new ConflictError('Other requests are changing the same data. Try again.', options)
  }
  return isDatabaseOutage(error) ? new StoreUnavailableError(error, false) : error
}

/** As `translate`, for the error of one of the store's own statements. */
export function translateOwn(error: unknown, mayHaveHappened = false): unknown {
  if (error instanceof HttpError) return error
  if (isMissingTable(error)) {
    return new Error("The store's table does not exist. Run store.migrate(), or the SQL in store.schema.", {
      cause: error,
    })
  }
  return isUnavailable(error) ? new StoreUnavailableError(error, mayHaveHappened) : translate(error)
}
