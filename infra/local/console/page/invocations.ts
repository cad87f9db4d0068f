import type { InvocationDetail, InvocationSummary } from '../model.ts'
import { get, NotFound, refreshNow } from './api.ts'
import { type Child, h, region, type View } from './dom.ts'
import { invocationDetail } from './invocation.ts'
import { badges, clockTime, duration, emptyState, statusPill, titleOf } from './parts.ts'

const FILTERS: Record<string, (invocation: InvocationSummary) => boolean> = {
  All: () => true,
  Requests: ({ kind }) => kind === 'request' || kind === 'gateway',
  Consumers: ({ kind }) => kind !== 'request' && kind !== 'gateway',
  Failures: ({ status = 0 }) => status >= 400,
}

function row(invocation: InvocationSummary, selectedId: number | undefined): HTMLElement {
  const { id, name, title, startedAt, durationMs, kind } = invocation
  const time = durationMs !== undefined && kind !== 'gateway' && duration(durationMs)
  return h(
    'a.row',
    { href: `#/invocations/${id}`, 'aria-current': id === selectedId ? 'true' : undefined },
    statusPill(invocation),
    h('span.title', {}, titleOf(invocation)),
    h('span.time', {}, time),
    h(
      'span.about',
      {},
      h('span.muted', {}, clockTime(startedAt), name !== title && ` · ${name}`),
      badges(invocation.badges),
    ),
  )
}

function placeholder(isGone: boolean): Child {
  if (isGone) return emptyState('This invocation is gone', 'The console keeps the latest 500, until the server stops.')
  const docs = h('a', { href: '/_local/docs', target: '_blank' }, 'API docs')
  return emptyState(
    'Nothing to show yet',
    'Send a request with curl or from the ',
    docs,
    ', and watch it pass through each middleware.',
  )
}

/** Undefined if the invocation has left the history. */
function detailOf(id: number): Promise<InvocationDetail | undefined> {
  return get<InvocationDetail>(`invocations/${id}`).catch((error) => {
    if (error instanceof NotFound) return undefined
    throw error
  })
}

/** The list of invocations beside one of them. Until one is chosen, the newest is shown. */
export function invocationsView(): View {
  const search = h('input', {
    type: 'search',
    placeholder: 'Search paths, statuses, bodies and logs',
    'aria-label': 'Search',
  }) as HTMLInputElement
  const filters = h(
    'form.segments',
    { 'aria-label': 'Filter' },
    Object.keys(FILTERS).map((value, index) =>
      h(
        'label',
        {},
        h('input', { type: 'radio', name: 'filter', value, checked: index === 0 ? '' : undefined }),
        value,
      ),
    ),
  ) as HTMLFormElement
  const [list, detail] = [h('div.list'), h('article.detail')]
  for (const control of [search, filters]) control.addEventListener('input', refreshNow)
  list.addEventListener('keydown', (event) => {
    const { previousElementSibling, nextElementSibling } = event.target as HTMLElement
    const next = { ArrowUp: previousElementSibling, ArrowDown: nextElementSibling }[event.key]
    if (!(next instanceof HTMLAnchorElement)) return
    event.preventDefault()
    next.focus()
    next.click()
  })

  const drawList = region(list, ([invocations, selectedId]: [InvocationSummary[], number | undefined]) =>
    invocations.length > 0
      ? invocations.map((one) => row(one, selectedId))
      : h('p.muted.none', {}, 'No invocations match.'),
  )
  const drawDetail = region(detail, ([invocation, isGone]: [InvocationDetail | undefined, boolean]) =>
    invocation ? invocationDetail(invocation) : placeholder(isGone),
  )
  let loaded = { key: '', invocations: [] as InvocationSummary[] }

  return {
    element: h('div.invocations', {}, h('aside', {}, h('div.controls', {}, search, filters), list), detail),
    async refresh(chosenId, version) {
      const query = search.value
      const key = `${version} ${query}`
      if (key !== loaded.key) loaded = { key, invocations: await get(`invocations?q=${encodeURIComponent(query)}`) }
      const shown = loaded.invocations.filter((one) => FILTERS[String(new FormData(filters).get('filter'))]?.(one))
      // A schedule that runs every minute must not take the place of what the user has just done.
      const id = chosenId ? Number(chosenId) : (shown.find(({ kind }) => kind !== 'schedule') ?? shown[0])?.id
      const invocation = id ? await detailOf(id) : undefined
      drawList([shown, id])
      drawDetail([invocation, id !== undefined])
    },
  }
}
