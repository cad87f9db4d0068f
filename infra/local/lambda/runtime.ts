// The entry of a worker: one execution environment of one function.
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { StringDecoder } from 'node:string_decoder'
import { parentPort, workerData } from 'node:worker_threads'
import type { FunctionSpec } from '../cloud/functions.ts'
import type { Trace } from '../console/model.ts'
import { runningRecordId, traceInvocations } from './probe.ts'

export interface Task {
  /** Events and results travel as JSON, as they do in Lambda. */
  event: string
  awsRequestId: string
  deadline: number
}

/** `interrupted` is set if the worker timed out or exited, so that the function could not clean up. */
export type Outcome = { result: string } | { error: string; interrupted?: true }

/** What a worker sends to the server. One channel carries it all, so an invocation's lines arrive before its outcome. */
export type Report = { loaded: true } | { line: string; recordId?: string } | { trace: Trace } | { outcome: Outcome }

const report = (message: Report): void => parentPort?.postMessage(message)

/** Sends what is written to a stream as lines. Returns a function that sends an unfinished last line. */
function forwardLines(stream: NodeJS.WriteStream): () => void {
  const decoder = new StringDecoder()
  let unfinished = ''
  stream.write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
    const lines = (unfinished + decoder.write(chunk)).split(/\r?\n/)
    unfinished = lines.pop() ?? ''
    for (const line of lines) report({ line, recordId: runningRecordId() })
    const callback = rest.at(-1)
    if (typeof callback === 'function') process.nextTick(callback)
    return true
  }
  return () => unfinished && stream.write('\n')
}

const flushers = [process.stdout, process.stderr].map(forwardLines)
traceInvocations((trace) => report({ trace }))

const { name, directory, handler: handlerName, memoryMb } = workerData as FunctionSpec
const [file, exported = ''] = handlerName.split('.')
const bundle = join(directory, `${file}.js`)
const handler = createRequire(bundle)(bundle)[exported]
if (typeof handler !== 'function' || handler.length > 2) {
  throw new Error(`${handlerName} must be a function with at most two parameters.`)
}

report({ loaded: true })
parentPort?.on('message', async ({ event, awsRequestId, deadline }: Task) => {
  const context = {
    awsRequestId,
    functionName: name,
    functionVersion: '$LATEST',
    invokedFunctionArn: `arn:aws:lambda:us-east-1:000000000000:function:${name}`,
    memoryLimitInMB: String(memoryMb),
    getRemainingTimeInMillis: () => Math.max(0, deadline - Date.now()),
  }
  let outcome: Outcome
  try {
    outcome = { result: JSON.stringify((await handler(JSON.parse(event), context)) ?? null) }
  } catch (error) {
    outcome = { error: String((error as Error)?.stack ?? error) }
  }
  for (const flush of flushers) flush()
  report({ outcome })
})
