import { styleText } from 'node:util'

const COLOURS = { ERROR: 'red', WARN: 'yellow' } as const
const UNSHOWN =
  /^(timestamp|service|sampling_rate|cold_start|function_\w+|executionPoint|description|sourceIp|loggedApiName|pathParameters)$/

/** Escapes control characters, so that text from a request cannot move the cursor or start a new line. */
function inert(text: unknown): string {
  return String(text).replace(
    /[^ -~\u00a0-\u2027\u202f-\u2065\u206a-\uffff]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  )
}

function parse(line: string): Record<string, unknown> | undefined {
  try {
    return line.startsWith('{') ? JSON.parse(line) : undefined
  } catch {
    return undefined
  }
}

interface LoggedError {
  message?: string
  stack?: string
  cause?: LoggedError
  name?: string
  /** The reasons for a 400. */
  errors?: { in?: string; field?: string; detail?: string; code?: string }[]
}

function errorLines(error: LoggedError): string[] {
  const [first = '', ...rest] = String(error.stack ?? error.message ?? error.name ?? JSON.stringify(error)).split('\n')
  const frames = rest.filter((line) => line.startsWith('    at '))
  const inProject = frames.filter((line) => !/node_modules|[ (]node:/.test(line))
  const reasons = (Array.isArray(error.errors) ? error.errors : []).flatMap((reason) =>
    reason?.in ? `  ${[reason.in, reason.field || []].flat().join('.')}: ${reason.detail ?? reason.code}` : [],
  )
  const own = [error.message ?? first, ...reasons, ...(inProject.length > 0 ? inProject : frames).slice(0, 5)]
  if (!error.cause) return own
  const [headline, ...below] = errorLines(error.cause)
  // A wrapper often repeats its cause's message, as with an IAM denial.
  return [...own, own[0]?.includes(headline ?? '') ? 'caused by the same error:' : `caused by: ${headline}`, ...below]
}

/** Formats a function's log line for the terminal. Returns undefined for a metric record, which is not shown. */
export function readable(line: string): string | undefined {
  const record = parse(line)
  if (!record) return inert(line)
  if (record._aws) return undefined
  const { level = 'INFO', message, correlationId = '', method, path, status, duration, error, ...others } = record
  const { source = 'event', recordId, loggedApiName, ...rest } = others
  const origin = [source, recordId ?? []].flat().join(' ')
  const subject = method ? `${method} ${path}` : loggedApiName ? `${loggedApiName} (${origin})` : origin
  const outcome = duration === undefined ? '' : `${status === undefined ? '' : ` ${status}`} in ${duration} ms`
  const headline = record.executionPoint ? `${message === 'request' ? '→' : '←'} ${subject}${outcome}` : message
  const fields = Object.entries(record.executionPoint ? rest : others)
    .filter(([name]) => !UNSHOWN.test(name))
    .map(([name, value]) => `${name}=${JSON.stringify(value)}`)
  const prefix = `${String(record.timestamp ?? new Date().toISOString()).slice(11, 23)} ${String(correlationId).slice(0, 8)}`
  const colour = COLOURS[level as keyof typeof COLOURS] ?? 'reset'
  const first = [
    styleText('dim', inert(prefix)),
    styleText(colour, inert(headline)),
    styleText('dim', inert(fields.join(' '))),
  ].join(' ')
  return [first, ...(error ? errorLines(error) : []).map((text) => `    ${inert(text)}`)].join('\n')
}
