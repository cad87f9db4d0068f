import type { HandlerView } from '../model.ts'
import { get } from './api.ts'
import { h, region, type View } from './dom.ts'
import { badges, jsonText, withVerb } from './parts.ts'

function statementRow({ effect, actions, resources, condition }: HandlerView['policy'][0]): HTMLElement {
  const lines = (texts: string[]): HTMLElement =>
    h(
      'td',
      {},
      texts.map((text) => h('div', {}, text)),
    )
  const conditions = Object.entries(Object(condition)).flatMap(([operator, keys]) =>
    Object.entries(Object(keys)).map(([key, value]) =>
      h('div', {}, h('span.muted', {}, `${key} ${operator} `), jsonText(value, 400)),
    ),
  )
  const pill = h(`span.pill.${effect === 'Allow' ? 'good' : 'bad'}`, {}, effect)
  return h('tr', {}, h('td.effect', {}, pill), lines(actions), lines(resources), h('td', {}, conditions))
}

function handlerCard({
  name,
  source,
  triggers,
  isOpen,
  timeoutSeconds,
  memoryMb,
  middlewares,
  policy,
}: HandlerView): HTMLElement {
  const titles = (triggers.length > 0 ? triggers : [name]).map((trigger) => h('strong.title', {}, withVerb(trigger)))
  const facts = `${name} · ${source} · ${timeoutSeconds} s · ${memoryMb} MB`
  return h(
    'div.card.route',
    {},
    h('div.line', {}, titles, isOpen && badges(['open']), h('span.muted.push', {}, facts)),
    h(
      'ol.chain',
      {},
      middlewares.map((middleware) => h('li', {}, h('span', {}, middleware))),
      h('li.handler', {}, h('span', {}, 'handler')),
    ),
    h(
      'details',
      {},
      h('summary.muted', {}, 'IAM policy'),
      h('table.policy', {}, h('tbody', {}, policy.map(statementRow))),
    ),
  )
}

/** Each handler with its middlewares in order and its IAM policy. Endpoints come first, sorted by path. */
export function routesView(): View {
  const element = h('div.page')
  const orderOf = ({ triggers: [trigger = ''], name }: HandlerView): string =>
    trigger.includes(' /') ? `1${trigger.split(' ')[1]}` : `2${name}`
  const update = region(element, (handlers: HandlerView[]) =>
    handlers.toSorted((a, b) => orderOf(a).localeCompare(orderOf(b))).map(handlerCard),
  )
  return { element, refresh: async () => update(await get('handlers')) }
}
