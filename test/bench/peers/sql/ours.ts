import middy from '@middy/core'
import pg from 'pg'
import { audit, endpoint, idempotent, recordChange, transactional } from '../../../../middleware/index.ts'
import { postgresStore } from '../../../../middleware/stores/sql/index.ts'

const store = postgresStore(new pg.Pool({ connectionString: process.env.DATABASE_URL }))

async function createInvoice({ body }) {
  const invoice = JSON.parse(body)
  await store.connection().query('INSERT INTO invoice (id, cents) VALUES ($1, $2)', [invoice.id, invoice.cents])
  recordChange({ after: invoice })
  return { statusCode: 201, body: JSON.stringify(invoice) }
}

export const handler = (process.env.PLAIN ? middy() : endpoint('POST /invoices'))
  .use([transactional({ store }), idempotent({ store }), audit({ item: 'invoice' })])
  .handler(createInvoice)
