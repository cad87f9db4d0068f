// The entry of the console's page: it shows the view that the URL's fragment names, and keeps that view current.
import { get } from './api.ts'
import type { View } from './dom.ts'
import { invocationsView } from './invocations.ts'
import { queuesView } from './queues.ts'
import { routesView } from './routes.ts'
import { tableView } from './table.ts'

const REFRESH_MS = 700

/** It keeps its search and filter while another tab is shown. */
const invocations = invocationsView()
const VIEWS = new Map([
  ['queues', queuesView],
  ['table', tableView],
  ['routes', routesView],
])

const element = (selector: string): HTMLElement => document.querySelector(selector) as HTMLElement
let current: { name: string; view: View } | undefined

function viewFor(wanted: string): View {
  const name = VIEWS.has(wanted) ? wanted : 'invocations'
  if (current?.name === name) return current.view
  current = { name, view: VIEWS.get(name)?.() ?? invocations }
  element('main').replaceChildren(current.view.element)
  for (const link of document.querySelectorAll('nav a'))
    link.ariaCurrent = link.getAttribute('href') === `#/${name}` ? 'page' : null
  return current.view
}

async function refresh(): Promise<void> {
  const [, name = '', argument] = location.hash.split('/')
  const view = viewFor(name)
  let state = 'Live'
  try {
    const { version, deadLetters } = await get<{ version: number; deadLetters: number }>('status')
    element('#dead-letters').textContent = deadLetters > 0 ? String(deadLetters) : ''
    await view.refresh(argument, version)
  } catch (error) {
    state = error instanceof TypeError ? 'Server stopped' : (error as Error).message
  }
  const connection = element('#connection')
  if (connection.textContent !== state) connection.textContent = state
  connection.classList.toggle('live', state === 'Live')
}

// Refreshes run one after another, so that a slow answer cannot overwrite a newer one.
let running = Promise.resolve()
let isQueued = false
function queueRefresh(): void {
  if (isQueued) return
  isQueued = true
  running = running.then(() => {
    isQueued = false
    return refresh()
  })
}

for (const event of ['hashchange', 'refresh']) addEventListener(event, queueRefresh)
setInterval(() => document.hidden || queueRefresh(), REFRESH_MS)
queueRefresh()
