import type { Step } from '../../core/advice.ts'
import type { Dialect } from './dialects/dialect.ts'

const MAX_TEXT = 1000

const TABLE = /\b(?:into|from|update|table(?: if not exists)?)\s+([\w."`]{1,100})/i

/** A statement as a step of a trace. Parameters are never included, and literals are replaced by question marks. */
export function describeStatement(dialect: Dialect, statement: string): Step {
  // Only tracing and the local console read the details, so they are worked out on demand.
  let details: Pick<Step, 'name' | 'attributes'> | undefined
  const read = (): Pick<Step, 'name' | 'attributes'> => (details ??= detailsOf(dialect, statement))
  return {
    kind: 'store',
    get name() {
      return read().name
    },
    get attributes() {
      return read().attributes
    },
  }
}

function detailsOf({ system, literals }: Dialect, statement: string): Pick<Step, 'name' | 'attributes'> {
  const text = statement.slice(0, MAX_TEXT).replace(literals, '?')
  const operation = /[a-z]+/i.exec(text)?.[0].toUpperCase() ?? 'SQL'
  const table = TABLE.exec(text)?.[1]?.replace(/["`]/g, '')
  return {
    name: table ? `${operation} ${table}` : operation,
    attributes: {
      'db.system.name': system,
      'db.operation.name': operation,
      ...(table && { 'db.collection.name': table }),
      'db.query.text': text,
    },
  }
}
