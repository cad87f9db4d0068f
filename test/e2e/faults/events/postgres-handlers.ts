import pg from 'pg'
import { postgresStore } from '../../../../middleware/stores/sql/index.ts'
import { handlersOn } from './handlers.ts'

const store = postgresStore(new pg.Pool({ connectionString: process.env.DATABASE_URL }))

export const { publish, subscriber, relay } = handlersOn(store, (writer, n) =>
  store
    .connection()
    .query('INSERT INTO effect VALUES ($1, $2)', [writer, n])
    .then(() => {}),
)
