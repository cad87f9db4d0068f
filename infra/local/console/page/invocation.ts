import type { InvocationDetail, SentMessage, ShownError, Trace } from '../model.ts'
import { actionButton, post } from './api.ts'
import { type Child, h } from './dom.ts'
import { badges, clockTime, invocationLink, jsonBlock, jsonText, section, statusPill, titleOf } from './parts.ts'
import { culpritOf, waterfall } from './waterfall.ts'

function errorDetails({ name, message, errors, stack, cause }: ShownError, withStack: boolean): Child {
  const frames = withStack
    ? String(stack ?? '')
        .split('\n')
        .filter((line) => line.startsWith('    at '))
    : []
  const inProject = frames.filter((line) => !/node_modules|[ (]node:/.test(line))
  const reasons = (Array.isArray(errors) ? errors : []).filter((reason) => reason?.in)
  return [
    h('p', {}, [name, message].filter(Boolean).join(': ')),
    reasons.map(({ in: part, field, detail, code }) =>
      h('p', {}, h('code', {}, field ? `${part}.${field}` : part), ' ', detail ?? code),
    ),
    frames.length > 0 &&
      h(
        'pre',
        {},
        (inProject.length > 0 ? inProject : frames).slice(0, 6).map((line) => `${line.trim()}\n`),
      ),
    withStack && cause && [h('p.muted', {}, 'Caused by'), errorDetails(Object(cause), true)],
  ]
}

/** Says which middleware refused, failed or answered, and why. */
function verdict({ trace, problem, kind }: InvocationDetail): Child {
  if (problem) return h(`div.verdict.${kind === 'gateway' ? 'refused' : 'failed'}`, {}, h('p', {}, problem))
  const culprit = trace && culpritOf(trace)
  if (!trace || !(culprit || trace.error)) return undefined
  const { name, how } = culprit ?? { name: 'The invocation', how: 'failed' }
  const phrase = { refused: `refused this ${kind}`, failed: 'failed', answered: 'answered in place of the handler' }[
    how
  ]
  const headline = h('p', {}, h('strong', {}, name === 'handler' ? 'The handler' : name, ' ', phrase))
  return h(
    `div.verdict.${how}`,
    {},
    headline,
    trace.error && how !== 'answered' && errorDetails(trace.error, trace.status >= 500),
  )
}

function sentMessage({ topic, queue, state, body, deliveries }: SentMessage): HTMLElement {
  const stateLink =
    state && h(`a.pill.push.${state === 'dead letter' ? 'bad' : 'running'}`, { href: '#/queues' }, state)
  return h(
    'div.card.sent',
    {},
    h('div.line', {}, h('strong', {}, topic ?? 'A message'), h('span.muted', {}, `to ${queue}`), stateLink),
    jsonBlock(body),
    deliveries.map(invocationLink),
  )
}

/** Fields that every line of an invocation repeats, or that the page shows elsewhere. */
const REPEATED =
  /^(timestamp|service|sampling_rate|cold_start|function_\w+|executionPoint|description|sourceIp|loggedApiName|correlationId|method|path|source|recordId)$/

function logLine(line: string): HTMLElement {
  let parsed: Record<string, unknown>
  try {
    parsed = line.startsWith('{') ? JSON.parse(line) : { message: line }
  } catch {
    parsed = { message: line }
  }
  const { level = 'LOG', message, ...rest } = parsed
  const fields = Object.entries(rest).filter(([name]) => !REPEATED.test(name))
  const tone = level === 'ERROR' ? 'bad' : level === 'WARN' ? 'warn' : ''
  const summary = h(
    'summary',
    {},
    h(`span.level.${tone}`, {}, String(level)),
    typeof message === 'string' ? message : JSON.stringify(message),
    fields.length > 0 && h('span.fields', {}, ' ', jsonText(Object.fromEntries(fields), Number.POSITIVE_INFINITY)),
  )
  return h('details.log-line', {}, summary, jsonBlock(parsed))
}

function payloads({ input, output }: Trace): Child {
  const { body, headers, ...parameters } = input
  const hasParameters = Object.keys(parameters).length > 0
  const shownInput = [
    hasParameters && jsonBlock(parameters, 50),
    body !== undefined && jsonBlock(body, 50),
    headers !== undefined && h('details', {}, h('summary.muted', {}, 'Headers'), jsonBlock(headers)),
  ]
  return h(
    'div.columns',
    {},
    section('Input', shownInput),
    output !== undefined && section('Result', jsonBlock(output, 50)),
  )
}

export function invocationDetail(invocation: InvocationDetail): Child {
  const { id, name, startedAt, trace, cause, sent, related, lines, canReplay } = invocation
  async function replay(): Promise<undefined> {
    location.hash = `#/invocations/${(await post<{ id: number }>(`console/invocations/${id}/replay`)).id}`
  }
  const facts = [name, clockTime(startedAt), trace?.notes.caller && `by ${trace.notes.caller}`]
    .filter(Boolean)
    .join(' · ')
  return [
    h(
      'div.line.heading',
      {},
      statusPill(invocation),
      h('h2.title', {}, titleOf(invocation)),
      canReplay && actionButton('Replay', replay, 'push'),
    ),
    h(
      'div.line.facts',
      {},
      h('span.muted', {}, facts),
      badges(invocation.badges),
      trace && h('code.muted.push', { title: 'Correlation id' }, trace.correlationId),
    ),
    verdict(invocation),
    trace && waterfall(trace),
    cause && section('Caused by', h('div.card', {}, invocationLink(cause))),
    sent.length > 0 && section('Published', sent.map(sentMessage)),
    trace && payloads(trace),
    lines.length > 0 && section('Log', h('div.card', {}, lines.map(logLine))),
    related.length > 0 && section('Related', h('div.card', {}, related.map(invocationLink))),
  ]
}
