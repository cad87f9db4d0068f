import { randomUUID } from 'node:crypto'
import { positive } from '../../errors/options.ts'
import type { StoredRecord } from '../key-value.ts'
import type { RecordCondition, RecordFields } from '../records.ts'
import type { CallOptions, Key } from '../store.ts'
import type { TransactionalStore } from '../transactions.ts'
import type { Driver } from './drivers/driver.ts'
import { Engine, type Operation } from './engine.ts'
import { isAlreadyCreated } from './errors.ts'
import type { Records } from './records.ts'
import { expiryColumn } from './rows.ts'
import { raw } from './statement.ts'

export interface SqlStoreOptions {
  /** The deadline for connecting, and for each of the store's own calls. Default 4000. */
  timeoutMs?: number
  /**
   * Whether the server is told to end a transaction that outlasts its function. Default true. On MySQL this takes
   * session variables, which pin a connection of RDS Proxy.
   */
  serverTimeouts?: boolean
}

/** A PostgreSQL or MySQL database, as the `store` of any middleware. */
export interface SqlStore<TConnection> extends TransactionalStore {
  /** The running transaction's connection. Throws outside `transactional`, and after the transaction has ended. */
  connection(): TConnection
  /** Creates the library's table if it is missing. Safe to repeat, and to run from several processes at once. */
  migrate(): Promise<void>
  /** The SQL that `migrate` runs, for your own migration tool. */
  readonly schema: string
}

const MIGRATION_TIMEOUT_MS = 30_000

const engines = /* @__PURE__ */ new WeakMap<object, Engine<unknown>>()

/** The `SqlStore` interface over any driver. */
export function createSqlStore<TConnection>(
  driver: Driver<TConnection>,
  { timeoutMs = 4000, serverTimeouts = true }: SqlStoreOptions = {},
): SqlStore<TConnection> {
  positive('timeoutMs', timeoutMs)
  const { dialect, pool } = driver
  const engine = (engines.get(pool) as Engine<TConnection> | undefined) ?? new Engine(driver)
  engines.set(pool, engine as Engine<unknown>)

  const operation = (kind: Operation['kind'], options: CallOptions | undefined, atomic = false): Operation => ({
    kind,
    atomic,
    serverTimeouts,
    timeoutMs: options?.timeoutMs ?? timeoutMs,
  })

  async function createSchema({ query }: Records): Promise<void> {
    // Even with IF NOT EXISTS, the statements need the right to create tables, and wait for every open transaction.
    if ((await query(dialect.schemaProbe)).length > 0) return
    for (const statement of dialect.schema) await query(raw(statement))
  }

  return {
    database: { engine: 'sql', pool: engine.number },
    schema: dialect.schema.map((statement) => `${statement};\n`).join(''),
    begin: (call, { isolation }) => engine.begin(call, { isolation, timeoutMs, serverTimeouts }),

    connection() {
      const transaction = engine.current
      if (transaction) return transaction.connection()
      throw new Error('store.connection() needs a running transaction: put transactional({ store }) on the chain.')
    },

    async migrate() {
      const migration = operation('write', { timeoutMs: MIGRATION_TIMEOUT_MS }, true)
      try {
        await engine.runAlone(migration, createSchema)
      } catch (error) {
        if (!isAlreadyCreated(error)) throw error
        await engine.runAlone(migration, createSchema)
      }
    },

    load: (key, options) =>
      engine.run(
        operation('read', options),
        async (records) => (await records.load([key]))[0] as StoredRecord | undefined,
      ),
    list: (query, options) => engine.run(operation('read', options), (records) => records.list(query)),

    save: (key: Key, record: RecordFields, options?: CallOptions & RecordCondition) =>
      engine.run(operation('write', options, options?.if !== undefined), (records) =>
        records.write([{ ...options, save: key, record }]),
      ),

    async remove(keys, options) {
      const writes = keys.map((key) => ({ remove: key }))
      if (writes.length > 0) await engine.run(operation('write', options), (records) => records.write(writes))
    },

    async versions(tags, key, options) {
      const keys = key ? [...tags, key] : tags
      const found = keys.length > 0 ? await engine.run(operation('read', options), (records) => records.load(keys)) : []
      return {
        versions: tags.map((_, index) => (found[index]?.version as string | undefined) ?? 0),
        record: found[tags.length] as StoredRecord | undefined,
      }
    },

    renew: (tag, options) =>
      engine.run(operation('write', options), (records) =>
        records.write([{ save: tag, record: { version: randomUUID() } }]),
      ),

    increment: (key, expiresAt, options) =>
      engine.run(operation('write', options), ({ query }) => dialect.increment(query, key, expiryColumn(expiresAt))),

    claim: (key, claim, options) => engine.run(operation('lock', options), (records) => records.claim(key, claim)),
    release: (key, attempt, options) =>
      engine.run(operation('lock', options), (records) => records.release(key, attempt)),
  }
}
