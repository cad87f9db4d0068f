import { join } from 'node:path'
import { buildSync } from 'esbuild'
import { BUNDLING } from '../../../../infra/cdk/handlers.ts'
import { FunctionPool } from '../../../../infra/local/lambda/function-pool.ts'
import { FAULTS, proxyTo } from '../../../middleware/stores/sql/proxy.ts'
import { scratchFolder } from '../../../support/scratch.ts'

export const POOL_SIZE = 4

const COMMON = ['reset before', 'close before', 'reset after', 'close after', 'delay before', 'delay after']
/** These cost seconds: a new worker, or a lock that is held until the server gives up on its transaction. */
const RARE = ['kill before', 'kill after', 'kill before', 'kill after', 'silence before', 'silence after']

let directory

function bundled() {
  if (!directory) {
    directory = scratchFolder()
    const entryPoints = [join(import.meta.dirname, 'handlers.ts')]
    buildSync({ ...BUNDLING, entryPoints, outfile: join(directory, 'index.js') })
  }
  return directory
}

/** One function of the bundle, behind a proxy of its own that spoils one COMMIT in six and one other packet in eighty. */
export async function startWorker(database, { random, broken = '', injected, log }) {
  const kills = {
    'kill before': () => pool.kill(),
    'kill after': (link, forward) => link.onReply(() => pool.kill(), forward),
  }
  const proxy = await proxyTo(database.port, (text) => {
    const isCommit = text.includes('COMMIT')
    if (random() > (isCommit ? 1 / 6 : 1 / 80)) return undefined
    const name = random.pick(random() < (isCommit ? 0.15 : 0.05) ? RARE : COMMON)
    injected.push(isCommit ? `${name} COMMIT` : name)
    return kills[name] ?? FAULTS[name]
  })
  const spec = { name: 'transfer', directory: bundled(), handler: 'index.handler', timeoutSeconds: 6, memoryMb: 512 }
  const environment = { DATABASE_URL: database.urlAt(proxy.port), POOL_SIZE: String(POOL_SIZE), BROKEN: broken }
  const pool = new FunctionPool({ ...spec, environment }, {}, log)
  return {
    proxy,
    /** The result, or undefined if the worker was killed. */
    invoke: (event) => pool.invoke(JSON.stringify(event)).then(JSON.parse, () => undefined),
    stop: () => pool.kill().then(proxy.close),
  }
}
