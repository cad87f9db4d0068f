// dynalite's server has no transactions and cannot be extended, so this file calls dynalite's internal modules
// directly. That is why its version is pinned exactly.

/** The package to name in the error message if dynalite is not installed. */
const DYNALITE = 'dynalite@4.0.0'

const modules = new Map<string, Promise<unknown>>()

/**
 * Imports an internal module of dynalite on first use. The name is computed so that bundlers do not follow the import.
 */
function loadModule<T>(path: string): Promise<T> {
  const name = `dynalite/${path}.js`
  if (!modules.has(name))
    modules.set(
      name,
      import(name).then((module) => module.default ?? module),
    )
  return modules.get(name) as Promise<T>
}

type Callback<T = unknown> = (error?: unknown, value?: T) => void

export interface ItemDb {
  get(key: string, done: Callback): void
  put(key: string, item: unknown, done: Callback): void
  del(key: string, done: Callback): void
  lock(key: string, run: (release: (done: Callback) => Callback) => void): void
}

export interface Change {
  type: 'put' | 'del'
  key: string
  value?: unknown
}

export interface DynaliteStore {
  db: { open(): Promise<void>; close(done: Callback): void; batch(changes: Change[]): Promise<void> }
  getItemDb(table: string): ItemDb
  getIndexDb(kind: string, table: string, index: string): Pick<ItemDb, 'put' | 'del'>
}

/** The error that dynalite throws where DynamoDB would answer 400. */
export interface Refused {
  statusCode: number
  body: { __type: string; message?: string }
}

export function isRefused(error: unknown): error is Refused {
  return typeof (error as Refused | undefined)?.statusCode === 'number'
}

const OPERATIONS = /^((Create|Describe)Table|ListTables|(Get|Put|Update|Delete|BatchGet|BatchWrite)Item|Query|Scan)$/

export const isOperation = (name: string): boolean => OPERATIONS.test(name)

/** All tables share one database. These are the key prefixes of a table's items and of an index's entries. */
export const itemPrefix = (table: string): string => `item-${table}~`
export const indexPrefix = (kind: string, table: string, index: string): string =>
  `index-${kind.toLowerCase()}~${table}~${index}~`

/** Opens dynalite's database in the folder `path`, or in memory if `path` is undefined. */
export async function openStore(path: string | undefined): Promise<DynaliteStore> {
  // Earlier versions of dynalite lack this module, and use a different key layout.
  await loadModule('db/lifecycle').catch((cause: NodeJS.ErrnoException) => {
    if (!/MODULE_NOT_FOUND$/.test(cause.code ?? '')) throw cause
    throw new Error(`The local table needs a package: npm install --save-dev --save-exact ${DYNALITE}`)
  })
  const { create } = await loadModule<{ create(options: object): DynaliteStore }>('db/index')
  const store = create({ path, createTableMs: 0 })
  await store.db.open()
  return store
}

interface Validations {
  checkTypes(input: unknown, types: unknown): unknown
  checkValidations(data: unknown, types: unknown, custom: unknown, store: DynaliteStore): void
}

/** Validates and runs one operation, as dynalite's server does. */
export async function run(store: DynaliteStore, operation: string, input: unknown): Promise<unknown> {
  const name = operation.charAt(0).toLowerCase() + operation.slice(1)
  const [{ checkTypes, checkValidations }, { types, custom }, act] = await Promise.all([
    loadModule<Validations>('validations/index'),
    loadModule<{ types: unknown; custom: unknown }>(`validations/${name}`),
    loadModule<(store: DynaliteStore, data: unknown, done: Callback) => void>(`actions/${name}`),
  ])
  const data = checkTypes(input, types)
  checkValidations(data, types, custom, store)
  return new Promise((resolve, reject) =>
    act(store, data, (error, output) => (error ? reject(error) : resolve(output))),
  )
}
