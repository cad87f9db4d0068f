import { COLUMNS, keyColumns, MAX_PK_BYTES, MAX_SK_BYTES, TABLE, TABLE_NAME, textOf, withKeys } from '../rows.ts'
import { join, raw, sql } from '../statement.ts'
import { type Dialect, nowInSeconds } from './dialect.ts'

/** MySQL evaluates assignments from left to right, and a claim's condition reads the last two, so the order matters. */
const REPLACED = ['data', 'done', 'attempt', 'expires_at']

/**
 * MySQL has no settings that last for one transaction, so each limit is saved in a variable and restored afterwards.
 * Only MariaDB runs a comment that starts with `M!`, and only MySQL runs one that starts with `!50708`.
 */
function forEachLimit(assign: (name: string, unitsPerSecond: number) => string): string {
  const common = `${assign('wait_timeout', 1)}, ${assign('innodb_lock_wait_timeout', 1)}`
  return `SET ${common} /*M! , ${assign('max_statement_time', 1)} */ /*!50708 , ${assign('max_execution_time', 1000)} */`
}

export const MYSQL: Dialect = {
  system: 'mysql',
  literals:
    /(?:--\s|#).*|\/\*[\s\S]*?(?:\*\/|$)|'(?:[^'\\]|\\[\s\S]?|'')*'?|"(?:[^"\\]|\\[\s\S]?|"")*"?|(?<![\w$])\d[\w.]*/g,
  // mysql2 sends bytes as a hexadecimal literal, which no SQL mode or character set can read as anything else.
  parameter: (text) => Buffer.from(text),

  // The keys are binary, because the default collation ignores case and accents.
  schema: [
    `CREATE TABLE IF NOT EXISTS ${TABLE_NAME} (
  pk varbinary(${MAX_PK_BYTES}) NOT NULL,
  sk varbinary(${MAX_SK_BYTES}) NOT NULL,
  expires_at bigint,
  attempt blob,
  done smallint NOT NULL DEFAULT 0,
  total bigint NOT NULL DEFAULT 0,
  data longblob NOT NULL,
  PRIMARY KEY (pk, sk),
  KEY expiry (expires_at)
) ENGINE = InnoDB ROW_FORMAT = DYNAMIC`,
  ],
  schemaProbe: /* @__PURE__ */ raw(
    `SELECT 1 FROM information_schema.tables WHERE table_schema = DATABASE() AND table_name = '${TABLE_NAME}'`,
  ),

  begin({ isolation, limitMs }, begun) {
    const statements: string[] = []
    if (limitMs) {
      const seconds = Math.ceil(limitMs / 1000)
      statements.push(forEachLimit((name, units) => `@middy_${name} = @@${name}, ${name} = ${seconds * units}`))
    }
    // The level cannot change inside a transaction, so the client's own, which is still empty, is ended first.
    if (isolation && begun) statements.push('COMMIT')
    if (isolation) statements.push(`SET TRANSACTION ISOLATION LEVEL ${isolation}`)
    if (isolation || !begun) statements.push('START TRANSACTION')
    return [...statements, 'SAVEPOINT middy_aspects']
  },
  resetLimits: /* @__PURE__ */ forEachLimit((name) => `${name} = @middy_${name}`),
  // A deadlock or an implicit commit ends the transaction, and later statements commit one by one. Both drop the savepoint.
  assertActive: 'RELEASE SAVEPOINT middy_aspects',
  failsOnceAborted: false,

  upsert(rows) {
    const assignments = REPLACED.map((column) => `${column} = VALUES(${column})`).join(', ')
    return sql`INSERT INTO ${TABLE} (${COLUMNS}) VALUES ${rows} ON DUPLICATE KEY UPDATE ${raw(assignments)}`
  },

  // The insert comes first, because locking a missing key locks the gap around it, and so deadlocks unrelated keys.
  async claim(query, key, row, attempt) {
    const isFree = sql`expires_at <= ${nowInSeconds()} OR attempt = VALUES(attempt)`
    const assignments = REPLACED.map(raw).map((column) => sql`${column} = IF(${isFree}, VALUES(${column}), ${column})`)
    await query(sql`INSERT INTO ${TABLE} (${COLUMNS}) VALUES ${row} ON DUPLICATE KEY UPDATE ${join(assignments, ', ')}`)
    // A locking read sees the latest row, which the transaction's snapshot may not.
    const [stored] = await query(sql`SELECT attempt FROM ${TABLE} WHERE ${withKeys([key])} FOR UPDATE`)
    return stored?.attempt != null && textOf(stored.attempt) === attempt
  },

  async increment(query, key, expiresAt) {
    const { pk, sk } = keyColumns(key)
    // LAST_INSERT_ID(n) makes the server report n with its reply, which stands in for RETURNING.
    const [reply] = await query(
      sql`INSERT INTO ${TABLE} (pk, sk, expires_at, total, data) VALUES (${pk}, ${sk}, ${expiresAt}, LAST_INSERT_ID(1), '{}')
ON DUPLICATE KEY UPDATE total = LAST_INSERT_ID(total + 1), expires_at = VALUES(expires_at)`,
    )
    if (reply?.insertId) return Number(reply.insertId)
    // An adapter returns only rows. Its calls are in a transaction, so the row is still locked.
    const [row] = await query(sql`SELECT total FROM ${TABLE} WHERE ${withKeys([key])} FOR UPDATE`)
    return Number(row?.total)
  },
}
