export type { SqlStore, SqlStoreOptions } from './create-store.ts'
export { type SqlAdapter, sqlStore } from './drivers/adapter.ts'
export { type MysqlStoreOptions, mysqlStore } from './drivers/mysql2.ts'
export { postgresStore } from './drivers/pg.ts'
