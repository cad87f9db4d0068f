import type { Context } from 'aws-lambda'
import { dataOf, isResponse, type Reply } from '../events/http/response.ts'
import { lambdaContext } from './context.ts'
import { running } from './running.ts'

/** The result of one invocation, with the logs and metrics that it wrote. */
export interface Invoked<TBody = unknown> {
  /** What the handler returned, or what it threw. */
  result?: unknown
  error?: unknown
  /** The HTTP response in one shape, whatever the event's format. Header names are in lower case. */
  status?: number
  headers: Record<string, string>
  cookies: string[]
  /** Parsed if it is JSON, bytes if it is base64, text otherwise. */
  body: TBody
  /** The JSON lines that the invocation wrote. EMF records are in `metrics`, and all other lines are in `logs`. */
  logs: Record<string, unknown>[]
  metrics: Record<string, unknown>[]
}

let installed = false

/**
 * Captures the JSON lines that are written during an `invoke`. All other output, such as the test runner's, passes
 * through.
 */
function installCapture(): void {
  if (installed) return
  installed = true
  for (const stream of [process.stdout, process.stderr]) {
    const write = stream.write.bind(stream) as (...args: unknown[]) => boolean
    stream.write = (...args: unknown[]): boolean => {
      const into = running.getStore()?.output
      const line = into && typeof args[0] === 'string' ? parseLine(args[0]) : undefined
      if (!into || !line) return write(...args)
      into['_aws' in line ? 'metrics' : 'logs'].push(line)
      args.find((argument) => typeof argument === 'function')?.()
      return true
    }
  }
}

function parseLine(text: string): Record<string, unknown> | undefined {
  try {
    return text.startsWith('{') ? JSON.parse(text) : undefined
  } catch {
    return undefined
  }
}

function readResponse(response: Reply, into: Invoked): void {
  into.status = response.statusCode
  into.cookies.push(...(response.cookies ?? []))
  for (const [name, value] of Object.entries({ ...response.headers, ...response.multiValueHeaders })) {
    const values = [value].flat().map(String)
    if (name.toLowerCase() === 'set-cookie') into.cookies.push(...values)
    else into.headers[name.toLowerCase()] = values.join(', ')
  }
  if (response.isBase64Encoded) into.body = Buffer.from(String(response.body), 'base64')
  else into.body = (dataOf(response) ?? { data: response.body }).data
}

/**
 * Calls a handler, and returns its response with the logs and metrics that it wrote. Calls may run concurrently. It
 * never rejects: a thrown error is in `error`. Calls to `localTable()` are denied unless the handler has declared them.
 * @example const { status, body, logs } = await invoke(handler, httpEvent('GET /orders/7'))
 */
export async function invoke<TBody = unknown>(
  handler: (event: never, context: Context) => unknown,
  event: unknown,
  context: Context = lambdaContext(),
): Promise<Invoked<TBody>> {
  installCapture()
  const invoked: Invoked = { headers: {}, cookies: [], body: undefined, logs: [], metrics: [] }
  // Yield once to leave the caller's async context, so that the handler's AsyncLocalStorage state cannot leak into the
  // caller.
  await undefined
  try {
    invoked.result = await running.run({ handler, output: invoked }, () => handler(event as never, context))
  } catch (error) {
    invoked.error = error
  }
  if (isResponse(invoked.result)) readResponse(invoked.result, invoked)
  return invoked as Invoked<TBody>
}
