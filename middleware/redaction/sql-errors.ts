import { HIDDEN } from './secret-names.ts'

/** The fields that name things in the schema. Others, such as `detail`, `sql`, `params` and `meta`, quote values. */
const SAFE_FIELD = /^(code|errno|sqlState|severity|routine|(schema|table|column|constraint)(_name)?)$/

/** PostgreSQL's error classes whose messages quote only names: constraints, transactions, access and resources. */
const POSTGRES_NAMES_ONLY = /^(08|2[358]|3D|40|42(?!601)|5[357])/
/** MySQL's errors whose messages quote only names: access, unknown columns and tables, nulls and foreign keys. */
const MYSQL_NAMES_ONLY = /^(104[4589]|1054|114[26]|1364|1406|145[12])$/
const MYSQL_NAME_AT_END = / for (key|column) ['`][\w.`]+['`]( at row \d+)?$/

type Fields = Record<string, unknown>

/** Recognises the errors of pg, postgres.js, mysql2, Drizzle, Prisma, Sequelize and TypeORM by their fields. */
function isSqlError(error: Error): boolean {
  return (
    ('severity' in error && 'routine' in error) ||
    'sqlState' in error ||
    typeof (error as { sql?: unknown }).sql === 'string' ||
    (typeof (error as { query?: unknown }).query === 'string' && ('params' in error || 'parameters' in error)) ||
    /^(PrismaClient\w+|DriverAdapter)Error$/.test(error.name)
  )
}

/** A value may itself contain quotes, so everything from the first one on is cut. */
function safeMessage({ message, name, code, errno, severity, params }: Error & Fields): string {
  if (severity ? POSTGRES_NAMES_ONLY.test(String(code)) : MYSQL_NAMES_ONLY.test(String(errno))) return message
  // Drizzle gives the statement, whose names are in double quotes, and then its parameters.
  if (params) return message.replace(/('|\nparams:).*/s, ` ${HIDDEN}`)
  // Prisma prints the call with its arguments, and the reason after the last blank line.
  const reason = name.startsWith('Prisma') ? message.replace(/^.*\n\n(?=\S)/s, '') : message
  const cut = reason.replace(severity ? /["':].*/s : /["'].*/s, HIDDEN)
  return cut === reason || severity ? cut : cut + (MYSQL_NAME_AT_END.exec(reason)?.[0] ?? '')
}

/** A SQL client's error without the statement's parameters and the row's values. Any other error is returned as it is. */
export function withoutSqlValues(error: Error): Error {
  if (!isSqlError(error)) return error
  const { name, message, stack = '', cause } = error
  const safe = new Error(safeMessage(error as Error & Fields), cause instanceof Error ? { cause } : undefined)
  const start = stack.indexOf(message)
  safe.name = name
  safe.stack = `${name}: ${safe.message}${start < 0 ? '' : stack.slice(start + message.length)}`
  return Object.assign(safe, Object.fromEntries(Object.entries(error).filter(([field]) => SAFE_FIELD.test(field))))
}
