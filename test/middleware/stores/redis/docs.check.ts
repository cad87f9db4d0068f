import assert from 'node:assert/strict'
import { execFile, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { connect } from 'node:net'
import { join } from 'node:path'
import { pipeline } from 'node:stream'
import { test } from 'node:test'
import { createServer as createTlsServer } from 'node:tls'
import { promisify } from 'node:util'
import { Redis } from 'ioredis'
import { redisStore } from '../../../../middleware/stores/redis/index.ts'
import { selfSigned } from '../../../support/certificate.ts'
import { asAssertions, codeBlocks, fromSource } from '../../../support/markdown.ts'
import { PROJECT_ROOT } from '../../../support/root.ts'
import { scratchFolder } from '../../../support/scratch.ts'
import { until } from '../../../support/wait.ts'
import { newKey } from '../adapters.ts'
import { inSeconds, lockOf } from '../conformance.ts'
import { DEATHS, relayTo } from '../relay.ts'
import { startRedis } from './servers.ts'

const page = join(PROJECT_ROOT, 'docs/reference/redis.md')
const folder = scratchFolder()
symlinkSync(join(PROJECT_ROOT, 'node_modules'), join(folder, 'node_modules'), 'junction')
const example = join(folder, 'example.mts')
const code = asAssertions(fromSource(codeBlocks(page, 'typescript')[0]))
writeFileSync(example, code)
const clusterExample = join(folder, 'cluster.mts')
writeFileSync(clusterExample, fromSource(codeBlocks(page, 'typescript')[1]))

async function started(t) {
  const redis = await startRedis()
  t.after(redis.stop)
  return redis
}

function opened(t, options) {
  const client = new Redis({ host: '127.0.0.1', ...options }).on('error', () => {})
  t.after(() => client.disconnect())
  return redisStore(client)
}

test('the example gives what it says', async (t) => {
  const redis = await started(t)
  const env = { REDIS_URL: `redis://127.0.0.1:${redis.port}` }
  const { status, stderr } = spawnSync(process.execPath, [example], { env, encoding: 'utf8', timeout: 30_000 })
  assert.equal(status, 0, stderr)
  assert.match(code, /^assert/m)
  assert.equal((await redis.keys('shop:cache#*')).length, 1)
})

test('the example and each real client type-check without a cast', () => {
  const files = [example, clusterExample, join(import.meta.dirname, 'types.ts')]
  const compilerOptions = { rewriteRelativeImportExtensions: false, allowImportingTsExtensions: true }
  const config = { extends: join(PROJECT_ROOT, 'tsconfig.json'), compilerOptions, files, include: [] }
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify(config))
  const tsc = join(PROJECT_ROOT, 'node_modules/typescript/bin/tsc')
  const { status, stdout } = spawnSync(process.execPath, [tsc, '-p', folder], { encoding: 'utf8' })
  assert.equal(status, 0, stdout)
})

test('the cluster example connects over TLS, to a certificate that holds only the host name', async (t) => {
  const redis = await startRedis(true, 1)
  t.after(redis.stop)
  const certificate = selfSigned('localhost')
  const proxy = createTlsServer(certificate, (near) => {
    pipeline(near, connect(redis.port, '127.0.0.1'), near, () => {})
  })
  await once(proxy.listen(0, '127.0.0.1'), 'listening')
  t.after(() => proxy.close())
  const { port } = proxy.address()
  // ElastiCache announces its nodes by name.
  await redis.ask('CONFIG', 'SET', 'cluster-announce-hostname', 'localhost', 'cluster-announce-port', port)
  await redis.ask('CONFIG', 'SET', 'cluster-preferred-endpoint-type', 'hostname')
  writeFileSync(join(folder, 'ca.pem'), certificate.cert)
  const script = `const { store } = await import(${JSON.stringify(clusterExample)})
    for (let tries = 0; tries < 10; tries++) await store.renew({ pk: 'a', sk: 'a' }).then(() => process.exit(0), () => {})
    process.exit(1)`
  const env = { REDIS_HOST: 'localhost', REDIS_PORT: port, NODE_EXTRA_CA_CERTS: join(folder, 'ca.pem') }
  await promisify(execFile)(process.execPath, ['--input-type=module', '-e', script], { env })
})

test('the commands that the page lists are enough for a Redis user', async (t) => {
  const redis = await started(t)
  const commands = /user needs (.*?)\./s.exec(readFileSync(page, 'utf8'))[1].match(/[A-Z]+/g)
  await redis.ask('ACL', 'SETUSER', 'shop', 'on', '>dummy', '~middy-aspects:*', ...commands.map((name) => `+${name}`))
  const store = opened(t, { port: redis.port, username: 'shop', password: 'dummy', enableReadyCheck: false })
  const [key, tag] = [newKey(), newKey()]
  assert.equal(await store.claim(key, lockOf('a')), true)
  assert.equal((await store.versions([tag], key)).record.attempt, 'a')
  await Promise.all([store.renew(tag), store.release(key, 'a'), store.increment(newKey(), inSeconds(60))])
})

test('with socketTimeout, ioredis recovers from a socket that is silently gone', async (t) => {
  const relay = await relayTo((await started(t)).port)
  t.after(relay.close)
  const store = opened(t, { port: relay.port, socketTimeout: 300 })
  const counted = () => store.increment(newKey(), inSeconds(60)).catch(() => false)
  await until('a connection', counted, 10_000)
  relay.cut(DEATHS['are silently gone'])
  await until('a new connection', counted, 10_000)
})
