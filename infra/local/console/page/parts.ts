// Small pieces that several views share.
import type { InvocationSummary } from '../model.ts'
import { type Child, h } from './dom.ts'

export function duration(ms: number): string {
  if (ms >= 1000) return `${(ms / 1000).toFixed(ms < 10_000 ? 2 : 0)} s`
  return `${ms.toFixed(ms < 1 ? 2 : ms < 100 ? 1 : 0)} ms`
}

export const clockTime = (time: number): string => new Date(time).toLocaleTimeString('en-GB')

export const plural = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`

/** A request shows its status code. For other invocations a code would mean little, so they show a word. */
export function statusPill({ status, kind }: InvocationSummary): HTMLElement {
  if (status === undefined) return h('span.pill.running', {}, 'running')
  const isHttp = kind === 'request' || kind === 'gateway'
  const tone = status < 400 ? 'good' : status < 500 && isHttp ? 'warn' : 'bad'
  return h(`span.pill.${tone}`, {}, isHttp ? status : status < 400 ? 'done' : 'failed')
}

/** `GET /orders`, with its first word set apart. */
export function withVerb(text: string): Child {
  const [, verb, rest = text] = /^([A-Z]+) (.*)$/s.exec(text) ?? []
  return [verb && [h('span.verb', {}, verb), ' '], rest]
}

const VERBS = { message: 'MESSAGE ', schedule: 'SCHEDULE ', event: 'EVENT ', request: '', gateway: '' }

export const titleOf = ({ kind, title }: InvocationSummary): Child => withVerb(VERBS[kind] + title)

export const badges = (texts: string[]): Child => texts.map((text) => h('span.badge', {}, text))

export function invocationLink(invocation: InvocationSummary): HTMLElement {
  const { id, durationMs, startedAt } = invocation
  return h(
    'a.invocation-link',
    { href: `#/invocations/${id}` },
    statusPill(invocation),
    h('span.title', {}, titleOf(invocation)),
    badges(invocation.badges),
    h('span.muted.push', {}, clockTime(startedAt), durationMs !== undefined && ` · ${duration(durationMs)}`),
  )
}

const JSON_TOKEN = /("(?:\\.|[^"\\])*":?|-?\d[\d.e+-]*|true|false|null)/

/** JSON with its keys, strings and redacted values in colour. A short value stays on one line. */
export function jsonText(value: unknown, oneLineUpTo = 80): Child {
  const compact = JSON.stringify(value, null, 1)?.replace(/\n */g, ' ') ?? ''
  const text = compact.length <= oneLineUpTo ? compact : JSON.stringify(value, null, 2)
  return text.split(JSON_TOKEN).map((token, index) => {
    if (index % 2 === 0) return token
    const kind = token.endsWith(':')
      ? 'key'
      : token === '"[redacted]"'
        ? 'redacted'
        : token[0] === '"'
          ? 'string'
          : 'literal'
    return h(`span.json-${kind}`, {}, token)
  })
}

export const jsonBlock = (value: unknown, oneLineUpTo?: number): HTMLElement =>
  h('pre', {}, jsonText(value, oneLineUpTo))

export const section = (title: string, ...children: Child[]): HTMLElement =>
  h('section', {}, h('h3', {}, title), children)

export const emptyState = (title: string, ...text: Child[]): HTMLElement =>
  h('div.empty', {}, h('h2', {}, title), h('p', {}, text))
