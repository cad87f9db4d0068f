import { COLUMNS, keyColumns, TABLE, TABLE_NAME } from '../rows.ts'
import { raw, sql } from '../statement.ts'
import { type Dialect, nowInSeconds } from './dialect.ts'

const REPLACE = /* @__PURE__ */ raw(
  'ON CONFLICT (pk, sk) DO UPDATE SET expires_at = excluded.expires_at, attempt = excluded.attempt, ' +
    'done = excluded.done, data = excluded.data',
)

export const POSTGRES: Dialect = {
  system: 'postgresql',
  literals:
    /--.*|\/\*[\s\S]*?(?:\*\/|$)|\b[eE]'(?:[^'\\]|\\[\s\S]?|'')*'?|'(?:[^']|'')*'?|(\$(?:[a-zA-Z_]\w*)?\$)[\s\S]*?(?:\1|$)|(?<![\w$])\d[\w.]*/g,
  parameter: (text) => text,

  schema: [
    `CREATE TABLE IF NOT EXISTS ${TABLE_NAME} (
  pk text COLLATE "C" NOT NULL,
  sk text COLLATE "C" NOT NULL,
  expires_at bigint,
  attempt text,
  done smallint NOT NULL DEFAULT 0,
  total bigint NOT NULL DEFAULT 0,
  data text NOT NULL,
  PRIMARY KEY (pk, sk)
)`,
    `CREATE INDEX IF NOT EXISTS ${TABLE_NAME}_expiry ON ${TABLE_NAME} (expires_at)`,
  ],
  schemaProbe: /* @__PURE__ */ raw(`SELECT 1 AS found WHERE to_regclass('${TABLE_NAME}_expiry') IS NOT NULL`),

  begin({ isolation, limitMs }, begun) {
    const statements = begun ? [] : ['BEGIN']
    if (isolation) statements.push(`SET TRANSACTION ISOLATION LEVEL ${isolation}`)
    if (limitMs) {
      statements.push(
        `SET LOCAL statement_timeout = ${limitMs}`,
        `SET LOCAL idle_in_transaction_session_timeout = ${limitMs}`,
      )
    }
    return statements
  },
  // After a failed statement, PostgreSQL answers COMMIT with a rollback and no error. Any other statement does fail.
  assertActive: 'SELECT 1',
  failsOnceAborted: true,

  upsert: (rows) => sql`INSERT INTO ${TABLE} (${COLUMNS}) VALUES ${rows} ${REPLACE}`,

  async claim(query, _key, row) {
    const isFree = sql`stored.expires_at <= ${nowInSeconds()} OR stored.attempt = excluded.attempt`
    const rows = await query(
      sql`INSERT INTO ${TABLE} AS stored (${COLUMNS}) VALUES ${row} ${REPLACE} WHERE ${isFree} RETURNING done`,
    )
    return rows.length > 0
  },

  async increment(query, key, expiresAt) {
    const { pk, sk } = keyColumns(key)
    const [row] = await query(
      sql`INSERT INTO ${TABLE} AS stored (pk, sk, expires_at, total, data) VALUES (${pk}, ${sk}, ${expiresAt}, 1, '{}')
ON CONFLICT (pk, sk) DO UPDATE SET total = stored.total + 1, expires_at = excluded.expires_at RETURNING total`,
    )
    return Number(row?.total)
  },
}
