import { subscribe } from 'node:diagnostics_channel'
import type { ClientRequest } from 'node:http'
import type { Socket } from 'node:net'
import type { HandlerDescription } from '../core/description.ts'
import { dynamoStore } from '../stores/dynamodb/dynamo-store.ts'
import { type TableAttributes, tableLayout } from '../stores/dynamodb/layout.ts'
import { tablePolicy } from '../stores/dynamodb/policy.ts'
import type { Store } from '../stores/store.ts'
import { embeddedEngine } from './database/embedded.ts'
import { type Engine, serveEngine } from './database/engine.ts'
import { denial, tableArn } from './database/iam.ts'
import { allItems, ensureTable, storeTable, type TableSpec } from './database/tables.ts'
import { running } from './running.ts'

export interface LocalTableOptions {
  /** The table's name, for a store that is given a table name in code. Default `local`. */
  tableName?: string
  /** The attribute names, for a store whose table does not use the default key names. */
  attributes?: TableAttributes
  /** `false` turns off the IAM check. Use it for a function that gets further permissions in its stack. */
  enforce?: boolean
}

export interface LocalTable {
  tableName: string
  /** The table's URL, for a DynamoDB client of your own. */
  endpoint: string
  /** A store on this table, for setting up test data and checking results. */
  store: Store
  /** Every stored item, in no order. */
  items(): Promise<Record<string, unknown>[]>
}

let current: { engine: Engine; table: TableSpec; enforce: boolean }
/** The server's URL. It never changes, because a store keeps the first endpoint that it reads from the environment. */
let address: Promise<string> | undefined

/** Returns a function that finds the handler which made a database call, from the local port of the call's socket. */
function watchCallers(): (port: number | undefined) => HandlerDescription | undefined {
  const callers = new Map<Socket, object | undefined>()
  function note(socket: Socket | null): void {
    if (!socket) return
    if (!callers.has(socket)) socket.once('close', () => callers.delete(socket))
    callers.set(socket, running.getStore()?.handler)
  }
  subscribe('http.client.request.start', (message) => note((message as { request: ClientRequest }).request.socket))
  return (port) => {
    const [, handler = {}] = [...callers].find(([socket]) => socket.localPort === port) ?? []
    return Reflect.get(handler, 'description')
  }
}

async function serve(): Promise<string> {
  const callerAt = watchCallers()
  const { url, server } = await serveEngine(async (call) => {
    const { engine, table, enforce } = current
    const description = enforce ? callerAt(call.callerPort) : undefined
    const principal = description && {
      name: description.name ?? 'The consumer',
      policy: tablePolicy(description, tableArn(table.TableName)),
      table: table.TableName,
    }
    return (principal && denial(principal, [table], call)) ?? engine.send(call.operation, call.body)
  })
  // Unreference the server, so that the process can exit without a test having to close it.
  server.unref().on('connection', (socket) => socket.unref())
  return url
}

/**
 * Creates an empty in-process DynamoDB table that supports transactions. It replaces the table of any earlier call, and
 * sets environment variables so that `dynamoStore()` and the AWS SDK use it. Requires the package `dynalite`.
 * @example const table = await localTable()
 */
export async function localTable(options: LocalTableOptions = {}): Promise<LocalTable> {
  const { tableName = 'local', attributes, enforce = true } = options
  const engine = await embeddedEngine()
  const table = storeTable(tableName, attributes)
  await ensureTable(engine, table)
  current = { engine, table, enforce }
  address ??= serve()
  const endpoint = await address
  Object.assign(process.env, {
    TABLE_NAME: tableName,
    AWS_ENDPOINT_URL_DYNAMODB: endpoint,
    AWS_REGION: process.env.AWS_REGION || 'us-east-1',
    AWS_ACCESS_KEY_ID: 'local',
    AWS_SECRET_ACCESS_KEY: 'local',
  })
  // Remove the variables that would make a client ignore the local endpoint or credentials.
  const CONFLICTING_VARIABLES =
    /^AWS_(PROFILE|SESSION_TOKEN|IGNORE_CONFIGURED_ENDPOINT_URLS|USE_(FIPS|DUALSTACK)_ENDPOINT)$/
  for (const name of Object.keys(process.env)) if (CONFLICTING_VARIABLES.test(name)) delete process.env[name]
  return {
    tableName,
    endpoint,
    store: dynamoStore({ tableName, endpoint, layout: attributes && tableLayout(attributes) }),
    items: () => allItems(engine, tableName),
  }
}
