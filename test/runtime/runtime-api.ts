import { spawn } from 'node:child_process'
import { randomBytes, randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { createInterface } from 'node:readline'
import { text } from 'node:stream/consumers'
import { OFFLINE_ENVIRONMENT } from '../../infra/local/offline.ts'
import { listen } from '../../middleware/testing/loopback.ts'
import { until } from '../support/wait.ts'
import { installRuntimeClient } from './install.ts'

const runtimeClient = installRuntimeClient()

/** What Lambda sets for a function, around the function's own variables. */
function lambdaEnvironment(spec, runtimeApiUrl) {
  return {
    ...OFFLINE_ENVIRONMENT,
    TZ: ':UTC',
    NODE_OPTIONS: '--no-experimental-require-module --no-experimental-detect-module',
    ...spec.environment,
    _HANDLER: spec.handler,
    LAMBDA_TASK_ROOT: spec.directory,
    AWS_EXECUTION_ENV: 'AWS_Lambda_nodejs24.x',
    AWS_LAMBDA_RUNTIME_API: new URL(runtimeApiUrl).host,
    AWS_LAMBDA_INITIALIZATION_TYPE: 'on-demand',
    AWS_LAMBDA_FUNCTION_NAME: spec.name,
    AWS_LAMBDA_FUNCTION_VERSION: '$LATEST',
    AWS_LAMBDA_FUNCTION_MEMORY_SIZE: String(spec.memoryMb),
    AWS_LAMBDA_LOG_FORMAT: 'JSON',
    AWS_LAMBDA_LOG_GROUP_NAME: `/aws/lambda/${spec.name}`,
    AWS_LAMBDA_LOG_STREAM_NAME: 'stream',
  }
}

/**
 * Runs a synthesized function under AWS's runtime client, against a mock of the Runtime API.
 * As Lambda does, it freezes the process whenever the client asks for an event and there is none. A function with
 * `AWS_LAMBDA_MAX_CONCURRENCY`, as on Managed Instances, is never frozen.
 */
export async function startFunction(t, spec, environment = {}) {
  const freezes = !environment.AWS_LAMBDA_MAX_CONCURRENCY
  const [queued, idlePolls, output] = [[], [], []]
  const running = new Map()

  function dispatch() {
    while (queued.length > 0 && idlePolls.length > 0) {
      const { event, headers, timeoutMs } = queued.shift()
      child.kill('SIGCONT')
      const deadline = { 'Lambda-Runtime-Deadline-Ms': Date.now() + timeoutMs }
      idlePolls
        .shift()
        .writeHead(200, { ...headers, ...deadline })
        .end(JSON.stringify(event))
    }
    if (freezes && idlePolls.length > 0) child.kill('SIGSTOP')
  }

  const api = await listen(async (request, response) => {
    const body = await text(request)
    // The client crashes on a reply that has no content type.
    response.setHeader('Content-Type', 'application/json')
    if (request.url.endsWith('/invocation/next')) {
      idlePolls.push(response)
      return dispatch()
    }
    response.writeHead(202).end('{"status":"OK"}')
    const [, id, kind] = /invocation\/(.+)\/(response|error)$/.exec(request.url) ?? []
    if (id) running.get(id)({ [kind === 'error' ? 'error' : 'result']: JSON.parse(body) })
  })

  const env = { ...lambdaEnvironment(spec, api.url), ...environment }
  const child = spawn(process.execPath, [runtimeClient], {
    cwd: spec.directory,
    env,
    stdio: ['ignore', 'pipe', 'pipe'],
  })
  for (const input of [child.stdout, child.stderr]) createInterface({ input }).on('line', (line) => output.push(line))
  const closed = once(child, 'close')
  t.after(() => {
    child.kill('SIGKILL')
    return closed.then(api.close)
  })

  /** Every line so far. Parsing it checks that nothing but JSON was written. */
  const lines = () => output.map((line) => JSON.parse(line))

  async function send(event, { tenant = undefined, timeoutMs = spec.timeoutSeconds * 1000 }) {
    const requestId = randomUUID()
    const traceId = `1-${randomBytes(4).toString('hex')}-${randomBytes(12).toString('hex')}`
    const headers = {
      'Lambda-Runtime-Aws-Request-Id': requestId,
      'Lambda-Runtime-Invoked-Function-Arn': `arn:aws:lambda:us-east-1:123456789012:function:${spec.name}`,
      'Lambda-Runtime-Trace-Id': `Root=${traceId};Sampled=0`,
      ...(tenant && { 'Lambda-Runtime-Aws-Tenant-Id': tenant }),
    }
    const answered = new Promise((resolve) => running.set(requestId, resolve))
    queued.push({ event, headers, timeoutMs })
    dispatch()
    const answer = await Promise.race([answered, closed.then(() => undefined)])
    if (!answer) throw new Error(`The runtime of ${spec.name} exited:\n${output.join('\n')}`)
    return { ...answer, requestId, traceId }
  }

  return {
    lines,

    /** Resolves with the `result` or `error` that the client posted, once the process is frozen again. */
    async invoke(event, options = {}) {
      const answer = await send(event, options)
      if (freezes) await until('the next poll', () => idlePolls.length > 0)
      return answer
    },

    /** An HTTP invocation's log lines and metric records. A frozen process writes no more, so none may be missing. */
    async outputOf({ result }) {
      const own = () => lines().filter(({ correlationId }) => correlationId === result.headers['x-request-id'])
      const isComplete = () => own().some((line) => line._aws) && own().some((line) => 'duration' in line)
      await until('the closing line and the metric record', isComplete, 10_000)
      const logs = own().filter((line) => !line._aws)
      // Warnings go to stderr, so the closing line need not be the last one to arrive.
      return { logs, closing: logs.find((line) => 'duration' in line), metrics: own().filter((line) => line._aws) }
    },
  }
}
