import assert from 'node:assert/strict'
import { spawnSync } from 'node:child_process'
import { readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { Redis } from 'ioredis'
import { redisStore } from '../../../../middleware/stores/redis/index.ts'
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
  const files = [example, join(import.meta.dirname, 'types.ts')]
  const compilerOptions = { rewriteRelativeImportExtensions: false, allowImportingTsExtensions: true }
  const config = { extends: join(PROJECT_ROOT, 'tsconfig.json'), compilerOptions, files, include: [] }
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify(config))
  const tsc = join(PROJECT_ROOT, 'node_modules/typescript/bin/tsc')
  const { status, stdout } = spawnSync(process.execPath, [tsc, '-p', folder], { encoding: 'utf8' })
  assert.equal(status, 0, stdout)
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
