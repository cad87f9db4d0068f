/** A SQL statement in the form of a tagged template: one parameter stands between each two parts of the text. */
export interface Statement {
  parts: readonly string[]
  values: readonly (string | number)[]
}

export type Row = Record<string, unknown>

/** Runs one statement and returns its rows. */
export type Query = (statement: Statement) => Promise<Row[]>

/** SQL text that the library wrote itself. Never pass it a user's text. */
export const raw = (text: string): Statement => ({ parts: [text], values: [] })

/** Builds a statement. A string or a number becomes a parameter. Null or another statement becomes part of the text. */
export function sql(texts: readonly string[], ...inserts: (string | number | null | Statement)[]): Statement {
  const parts = [texts[0] as string]
  const values: (string | number)[] = []
  for (const [index, insert] of inserts.entries()) {
    if (typeof insert === 'string' || typeof insert === 'number') {
      values.push(insert)
      parts.push('')
    } else if (insert !== null) {
      values.push(...insert.values)
      parts.push(parts.pop() + (insert.parts[0] as string), ...insert.parts.slice(1))
    } else parts[parts.length - 1] += 'NULL'
    parts[parts.length - 1] += texts[index + 1] as string
  }
  return { parts, values }
}

export function join(statements: readonly Statement[], separator: string): Statement {
  return sql(['', ...statements.slice(1).map(() => separator), ''], ...statements)
}
