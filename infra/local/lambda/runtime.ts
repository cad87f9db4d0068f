// The entry of a worker: one execution environment of one function.
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { parentPort, workerData } from 'node:worker_threads'
import type { FunctionSpec } from '../cloud/functions.ts'

export interface Task {
  /** Events and results travel as JSON, as they do in Lambda. */
  event: string
  awsRequestId: string
  deadline: number
}

/** `interrupted` is set if the worker timed out or exited, so that the function could not clean up. */
export type Outcome = { result: string } | { error: string; interrupted?: true }

const { name, directory, handler: handlerName, memoryMb } = workerData as FunctionSpec
const [file, exported = ''] = handlerName.split('.')
const bundle = join(directory, `${file}.js`)
const handler = createRequire(bundle)(bundle)[exported]
if (typeof handler !== 'function' || handler.length > 2) {
  throw new Error(`${handlerName} must be a function with at most two parameters.`)
}

parentPort?.postMessage('loaded')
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
  parentPort?.postMessage(outcome)
})
