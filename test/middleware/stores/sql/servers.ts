import { execFile, spawn } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { chownSync, existsSync, globSync, mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { delimiter, join } from 'node:path'
import { promisify } from 'node:util'
import mysql from 'mysql2/promise'
import pg from 'pg'
import { mysqlStore, postgresStore } from '../../../../middleware/stores/sql/index.ts'
import { closedUrl, until } from '../../../support/wait.ts'

const host = '127.0.0.1'

/** Neither server runs as root, so root starts them as the user `nobody`. */
const OWNER = process.getuid?.() === 0 ? { uid: 65_534, gid: 65_534 } : {}

function program(name) {
  const folders = [...process.env.PATH.split(delimiter), '/usr/sbin', ...globSync('/usr/lib/postgresql/*/bin')]
  const path = folders.map((folder) => join(folder, name)).find(existsSync)
  if (!path) throw new Error(`${name} was not found. On Debian, install the packages postgresql and mariadb-server.`)
  return path
}

/** What the tests need to know of each database. In `query`, parameters are written as `?` on both. */
export const ENGINES = {
  PostgreSQL: {
    dialect: 'postgres',
    variable: 'TEST_POSTGRES_URL',
    url: (port) => `postgres://tester@${host}:${port}/postgres`,
    install: (data) => ['initdb', '-D', data, '-U', 'tester', '--auth=trust', '--no-sync', '-E', 'UTF8', '--locale=C'],
    serve: (data, port) => ['postgres', '-D', data, '-h', host, '-p', port, '-k', data, '-F', '-N', 200],
    stopSignal: 'SIGQUIT',
    pool: (url, size = 10, more = {}) => new pg.Pool({ connectionString: url, max: size, ...more }),
    store: postgresStore,
    async query(connection, text, values = []) {
      let count = 0
      const numbered = text.replaceAll('?', () => `$${++count}`)
      return (await connection.query(numbered, values)).rows
    },
    sleep: (seconds) => `SELECT pg_sleep(${seconds})`,
    openTransactions:
      'SELECT pid AS id FROM pg_stat_activity WHERE datname = current_database() AND xact_start IS NOT NULL ' +
      "AND backend_type = 'client backend' AND pid <> pg_backend_pid()",
    connections:
      'SELECT pid AS id FROM pg_stat_activity WHERE datname = current_database() ' +
      "AND backend_type = 'client backend' AND pid <> pg_backend_pid()",
    kill: (id) => `SELECT pg_terminate_backend(${id})`,
  },
  MariaDB: {
    dialect: 'mysql',
    variable: 'TEST_MYSQL_URL',
    url: (port) => `mysql://root@${host}:${port}/mysql`,
    install: (data) => [
      'mariadb-install-db',
      '--no-defaults',
      `--datadir=${data}`,
      '--auth-root-authentication-method=normal',
      '--skip-test-db',
      '--innodb-log-file-size=16M',
    ],
    serve: (data, port) => [
      'mariadbd',
      '--no-defaults',
      `--datadir=${data}`,
      `--socket=${data}/socket`,
      `--bind-address=${host}`,
      `--port=${port}`,
      '--character-set-server=utf8mb4',
      '--innodb-log-file-size=16M',
      '--innodb-flush-log-at-trx-commit=0',
      '--max-connections=200',
      '--max-connect-errors=1000000',
    ],
    stopSignal: 'SIGKILL',
    pool: (url, size = 10, more = {}) => mysql.createPool({ uri: url, connectionLimit: size, ...more }),
    store: mysqlStore,
    query: async (connection, text, values = []) => (await connection.query(text, values))[0],
    sleep: (seconds) => `SELECT SLEEP(${seconds})`,
    // InnoDB refreshes this table only if it has not been read for 0.1 s.
    openTransactions:
      'SELECT id FROM information_schema.innodb_trx JOIN information_schema.processlist ON id = trx_mysql_thread_id ' +
      'WHERE db = DATABASE()',
    connections: 'SELECT id FROM information_schema.processlist WHERE db = DATABASE() AND id <> CONNECTION_ID()',
    kill: (id) => `KILL ${id}`,
  },
}

async function queryOnce(engine, url, text) {
  const pool = engine.pool(url, 1)
  try {
    return await engine.query(pool, text)
  } finally {
    await pool.end()
  }
}

/** The system's server on loopback, with its data in a temporary folder. */
export async function startServer(engine) {
  const folder = mkdtempSync(join(tmpdir(), 'middy-aspects-sql-'))
  if (OWNER.uid) chownSync(folder, OWNER.uid, OWNER.gid)
  const [data, port] = [join(folder, 'data'), Number(new URL(await closedUrl()).port)]
  const options = { ...OWNER, cwd: folder, env: { PATH: process.env.PATH, TMPDIR: folder } }
  const command = ([name, ...args]) => [program(name), args.map(String)]
  let child
  const remove = () => rmSync(folder, { recursive: true, force: true, maxRetries: 5 })
  process.on('exit', () => {
    child?.kill(engine.stopSignal)
    remove()
  })
  await promisify(execFile)(...command(engine.install(data)), options)
  child = spawn(...command(engine.serve(data, port)), { ...options, stdio: 'ignore' })
  const url = engine.url(port)
  await until('the database to start', () => {
    if (child.exitCode !== null) throw new Error(`The ${engine.dialect} server ended with code ${child.exitCode}.`)
    return queryOnce(engine, url, 'SELECT 1').catch(() => false)
  })
  return { url, stop: async () => child.kill(engine.stopSignal) && once(child, 'exit').then(remove) }
}

/**
 * A new database with the library's table in it. It is on the server that global-setup.ts has started, or else on one
 * of its own. Call `close` at the end.
 */
export async function createDatabase(engine, { migrate = true } = {}) {
  const server = process.env[engine.variable] ? { url: process.env[engine.variable] } : await startServer(engine)
  const name = `test_${randomUUID().replaceAll('-', '')}`
  await queryOnce(engine, server.url, `CREATE DATABASE ${name}`)
  const url = Object.assign(new URL(server.url), { pathname: name }).href
  const pools = []
  const admin = engine.pool(url, 1)
  const database = {
    url,
    port: Number(new URL(url).port),
    /** The same database behind a relay. */
    urlAt: (port) => Object.assign(new URL(url), { port }).href,
    /** Runs a statement outside any store. */
    query: (text, values) => engine.query(admin, text, values),
    /** A store on a pool of its own, which `close` ends. */
    open({ size, at = url, poolOptions, ...options } = {}) {
      const pool = engine.pool(at, size, poolOptions)
      pools.push(pool)
      return Object.assign(engine.store(pool, options), { pool })
    },
    async close() {
      await Promise.allSettled([admin, ...pools].map((pool) => pool.end()))
      await server.stop?.()
    },
  }
  if (migrate) await engine.store(admin).migrate()
  return database
}
