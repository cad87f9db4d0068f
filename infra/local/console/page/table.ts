import type { TablePage } from '../model.ts'
import { actionButton, get, toast } from './api.ts'
import { type Child, h, region, type View } from './dom.ts'
import { emptyState, jsonBlock, jsonText, plural } from './parts.ts'

function itemRow(item: Record<string, unknown>, keys: string[]): HTMLElement {
  const rest = Object.fromEntries(Object.entries(item).filter(([name]) => !keys.includes(name)))
  const attributes = h('details', {}, h('summary', {}, jsonText(rest, Number.POSITIVE_INFINITY)), jsonBlock(rest, 0))
  return h(
    'tr',
    {},
    keys.map((key) => h('td.key', {}, String(item[key]))),
    h('td', {}, attributes),
  )
}

/** A read-only view of a table. It is read when the tab opens and on request, because a scan is too costly to repeat. */
export function tableView(): View {
  const select = h('select', { 'aria-label': 'Table' }) as HTMLSelectElement
  const prefix = h('input', {
    type: 'search',
    placeholder: 'Partition key starts with',
    'aria-label': 'Key prefix',
  }) as HTMLInputElement
  const content = h('section')
  let shown: TablePage | undefined
  let requests = 0

  const drawTables = region(select, (tables: string[]) => tables.map((name) => h('option', {}, name)))
  const drawItems = region(content, ({ table, keys, items, cursor, hidesValues }: TablePage): Child => {
    if (!table) return emptyState('No table', 'This app has no DynamoDB table.')
    const head = h(
      'thead',
      {},
      h(
        'tr',
        {},
        keys.map((key) => h('th.key', {}, key)),
        h('th', {}, 'Attributes'),
      ),
    )
    return [
      hidesValues &&
        h(
          'div.verdict.answered',
          {},
          h('p', {}, 'A handler of this table keeps values out of its logs, so only names and types are shown.'),
        ),
      h(
        'div.card',
        {},
        h(
          'table.items',
          {},
          head,
          h(
            'tbody',
            {},
            items.map((item) => itemRow(item, keys)),
          ),
        ),
      ),
      h(
        'div.line',
        {},
        h('span.muted', {}, plural(items.length, 'item')),
        cursor && actionButton('Load more', () => load(cursor)),
      ),
    ]
  })

  async function load(cursor = ''): Promise<undefined> {
    const request = ++requests
    const page = await get<TablePage>(
      `table?${new URLSearchParams({ table: select.value, prefix: prefix.value, cursor })}`,
    )
    if (request !== requests) return
    shown = { ...page, items: [...((cursor && shown?.items) || []), ...page.items] }
    drawTables(page.tables)
    drawItems(shown)
  }

  for (const control of [select, prefix])
    control.addEventListener('input', () => load().catch(({ message }) => toast(message)))
  const controls = h(
    'div.line',
    {},
    select,
    prefix,
    actionButton('Refresh', () => load(), 'push'),
  )
  return { element: h('div.page', {}, controls, content), refresh: async () => (shown ? undefined : load()) }
}
