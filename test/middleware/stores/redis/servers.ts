import { execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import { promisify } from 'node:util'
import * as ioredis from 'ioredis'
import * as iovalkey from 'iovalkey'
import { createClient, createCluster } from 'redis'
import { scratchFolder } from '../../../support/scratch.ts'
import { closedUrl, times, until } from '../../../support/wait.ts'

const host = '127.0.0.1'
const freePort = async () => Number(new URL(await closedUrl()).port)

async function startNode(cluster) {
  const [port, busPort, dir] = [await freePort(), await freePort(), scratchFolder()]
  const settings = {
    bind: host,
    port,
    dir,
    save: '',
    ...(cluster && { 'cluster-enabled': 'yes', 'cluster-port': busPort }),
  }
  const flags = Object.entries(settings).flatMap(([name, value]) => [`--${name}`, `${value}`])
  let child
  const node = {
    port,
    busPort,
    ask: async (...words) =>
      (await promisify(execFile)('redis-cli', ['-h', host, '-p', port, ...words].map(String))).stdout.trim(),
    signal: (name) => child.kill(name),
    async start() {
      child = spawn('redis-server', flags, { stdio: 'ignore' })
      await once(child, 'spawn')
      await until('redis-server to start', () => node.ask('PING').catch(() => false), 10_000)
    },
    stop: () => child.kill('SIGKILL') && once(child, 'exit'),
  }
  process.on('exit', () => node.signal('SIGKILL'))
  await node.start()
  return node
}

/** The system's redis-server on loopback: one, or a cluster, by default of three. */
export async function startRedis(cluster = false, size = cluster ? 3 : 1) {
  const nodes = []
  while (nodes.length < size) nodes.push(await startNode(cluster))
  const onEach = (action) => Promise.all(nodes.map(action))
  const ask = (...words) => onEach((node) => node.ask(...words))
  const whole = async () => !cluster || (await ask('CLUSTER', 'INFO')).every((info) => info.includes('state:ok'))
  if (cluster) {
    const firstSlot = (n) => Math.floor((n * 16_384) / size)
    await times(size, (n) => nodes[n].ask('CLUSTER', 'ADDSLOTSRANGE', firstSlot(n), firstSlot(n + 1) - 1))
    await ask('CLUSTER', 'MEET', host, nodes[0].port, nodes[0].busPort)
  }
  await until('the cluster to form', whole, 20_000)
  return {
    cluster,
    port: nodes[0].port,
    /** Each node's answer. */
    ask,
    keys: async (pattern) => (await ask('KEYS', pattern)).flatMap((text) => text.split('\n')).filter(Boolean),
    hang: () => onEach((node) => node.signal('SIGSTOP')),
    wake: () => onEach((node) => node.signal('SIGCONT')),
    stop: () => onEach((node) => node.stop()),
    /** With no data, as nothing is saved. */
    restart: () => onEach((node) => node.start()).then(() => until('the cluster to form', whole, 20_000)),
  }
}

const quiet = (client) => client.on('error', () => {})

const ioClient =
  ({ Redis, Cluster }) =>
  async ({ cluster, port }, options = {}) => {
    const client = quiet(cluster ? new Cluster([{ host, port }], options) : new Redis({ host, port, ...options }))
    return { client, close: () => client.disconnect() }
  }

/** Each client as a user would open it, with its default settings. */
export const CLIENTS = {
  ioredis: ioClient(ioredis),
  iovalkey: ioClient(iovalkey),
  async 'node-redis'({ cluster, port }, options = {}) {
    const url = `redis://${host}:${port}`
    const client = quiet(
      cluster ? createCluster({ rootNodes: [{ url }], ...options }) : createClient({ url, ...options }),
    )
    await client.connect()
    return { client, close: () => client.destroy() }
  },
}
