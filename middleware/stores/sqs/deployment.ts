// How a deployment tells its functions where the queues are. A function's environment holds only 4 KB, so it has one
// URL prefix for all queues, and the list of subscribers is a file beside the bundle.

/** The environment variable with the part of the URL that all of a service's queues share. */
export const QUEUE_URL_PREFIX = 'MIDDY_ASPECTS_QUEUE_URL_PREFIX'

/** The file with the `Subscribers`, as JSON. */
export const SUBSCRIBERS_FILE = 'subscribers.json'

/** For each topic and job, the names of its queues without the prefix. */
export type Subscribers = Record<string, string[]>

const HOW_TO_CONFIGURE = 'EndpointApi provides it. In a test, call localEvents() first.'

export function queueUrl(queue: string): string {
  const prefix = process.env[QUEUE_URL_PREFIX]
  if (!prefix) throw new Error(`${QUEUE_URL_PREFIX} is not set. ${HOW_TO_CONFIGURE}`)
  return prefix + queue
}

export function readSubscribers(): Map<string, string[]> {
  const path = `${process.env.LAMBDA_TASK_ROOT ?? '.'}/${SUBSCRIBERS_FILE}`
  try {
    const subscribers: Subscribers = JSON.parse(process.getBuiltinModule('node:fs').readFileSync(path, 'utf8'))
    return new Map(Object.entries(subscribers))
  } catch (cause) {
    throw new Error(`${path} could not be read. ${HOW_TO_CONFIGURE}`, { cause })
  }
}
