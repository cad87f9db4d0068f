// A keyed, audited write in the fewest round trips that give the same guarantees. It has no request log and no metrics.
import { hash, randomUUID } from 'node:crypto'
import pg from 'pg'

const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL })
pool.on('error', () => {})

const CLAIM = `INSERT INTO idempotency AS stored (key, fingerprint, expires_at) VALUES ($1, $2, now() + interval '1 day')
ON CONFLICT (key) DO UPDATE SET fingerprint = excluded.fingerprint, expires_at = excluded.expires_at, response = NULL
WHERE stored.expires_at <= now()`
const FINISH = `WITH saved AS (UPDATE idempotency SET response = $2 WHERE key = $1)
INSERT INTO audit (item_id, id, expires_at, entry) VALUES ($3, $4, now() + interval '1 year', $5)`

async function replay(client, key, fingerprint) {
  await client.query('ROLLBACK')
  const { rows } = await client.query('SELECT fingerprint, response FROM idempotency WHERE key = $1', [key])
  return rows[0].fingerprint === fingerprint ? JSON.parse(rows[0].response) : { statusCode: 422 }
}

export async function handler({ headers, body, rawPath, requestContext }, context) {
  const actor = requestContext.authorizer.jwt.claims.sub
  const key = hash('sha256', JSON.stringify([actor, rawPath, headers['idempotency-key']]), 'base64url')
  const fingerprint = hash('sha256', body, 'base64url')
  const invoice = JSON.parse(body)
  const client = await pool.connect()
  try {
    const limit = Math.ceil(context.getRemainingTimeInMillis())
    await client.query(
      `BEGIN; SET LOCAL statement_timeout = ${limit}; SET LOCAL idle_in_transaction_session_timeout = ${limit}`,
    )
    if ((await client.query(CLAIM, [key, fingerprint])).rowCount === 0) return await replay(client, key, fingerprint)
    await client.query('INSERT INTO invoice (id, cents) VALUES ($1, $2)', [invoice.id, invoice.cents])
    const response = { statusCode: 201, body: JSON.stringify(invoice) }
    const entry = JSON.stringify({
      at: new Date(),
      actor,
      type: 'create',
      requestId: context.awsRequestId,
      after: invoice,
    })
    await client.query(FINISH, [key, JSON.stringify(response), invoice.id, randomUUID(), entry])
    await client.query('COMMIT')
    return response
  } catch (error) {
    await client.query('ROLLBACK')
    throw error
  } finally {
    client.release()
  }
}
