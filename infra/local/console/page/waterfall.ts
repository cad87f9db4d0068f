import type { Trace, TraceStep } from '../model.ts'
import { type Child, h } from './dom.ts'
import { duration } from './parts.ts'

/** A middleware with all of its hooks, or any other single step. */
interface Row {
  name: string
  kind: TraceStep['kind']
  steps: TraceStep[]
  children: Row[]
}

/** A chain may have two middlewares of one name. Hooks run outermost first on the way in, and last on the way out. */
function rowOfHook(rows: Row[], { name, phase }: TraceStep): Row | undefined {
  const has = (row: Row, wanted: TraceStep['phase']): boolean => row.steps.some((step) => step.phase === wanted)
  const named = rows.filter((row) => row.name === name)
  // `beforeHandler` advice is reported as a second `before`.
  if (phase === 'before') return named.find((row) => !has(row, phase)) ?? named[0]
  return named.findLast((row) => !has(row, phase) && (phase === 'onError' || has(row, 'before'))) ?? named[0]
}

function rowsOf({ middlewares, steps }: Trace): Row[] {
  const newRow = (name: string, kind: Row['kind']): Row => ({ name, kind, steps: [], children: [] })
  const chain = middlewares.map((name) => newRow(name, 'middleware'))
  const handler = newRow('handler', 'handler')
  const others: Row[] = []
  const rowByStep: Row[] = []
  for (const step of steps) {
    const parent = rowByStep[step.parent ?? -1]
    const known =
      step.kind === 'middleware' ? rowOfHook(chain, step) : step.kind === 'handler' && !parent ? handler : undefined
    const row = known ?? newRow(step.name, step.kind)
    if (!known) (parent?.children ?? others).push(row)
    row.steps.push(step)
    rowByStep.push(row)
  }
  return [...chain, handler, ...others]
}

/** The middleware or handler that ended the request early, and how. */
export function culpritOf(trace: Trace): { name: string; how: 'refused' | 'failed' | 'answered' } | undefined {
  const own = trace.steps.filter(({ kind }) => kind === 'middleware' || kind === 'handler')
  const step =
    own.find(({ outcome }) => outcome === (trace.status < 400 ? 'answered' : 'failed')) ??
    own.find(({ outcome }) => outcome)
  if (!step) return undefined
  const how = step.outcome === 'answered' ? 'answered' : trace.status < 500 ? 'refused' : 'failed'
  return { name: step.kind === 'handler' ? 'handler' : step.name, how }
}

export function waterfall(trace: Trace): HTMLElement {
  const total = Math.max(trace.durationMs, 0.01)
  const lengthOf = ({ startMs, durationMs = total - startMs }: TraceStep): number => durationMs
  const culprit = culpritOf(trace)

  const hasStarted = ({ name, kind, steps }: Row): boolean =>
    steps.some(({ phase }) => kind !== 'middleware' || phase === 'before' || trace.started.includes(name))

  function bar(classes: string, startMs: number, lengthMs: number, title?: string): HTMLElement {
    const element = h(`span.${classes}`, { title })
    element.style.left = `${Math.min(100, (startMs / total) * 100)}%`
    element.style.width = `${(Math.min(lengthMs, total - startMs) / total) * 100}%`
    return element
  }

  function tagOf(row: Row): Child {
    if (!hasStarted(row)) return h('span.tag', {}, 'not reached')
    if (row.steps.some(({ durationMs }) => durationMs === undefined)) return h('span.tag.failed', {}, 'unfinished')
    if (row.name === culprit?.name && row.steps.some(({ outcome }) => outcome))
      return h(`span.tag.${culprit.how}`, {}, culprit.how)
    return undefined
  }

  function draw(row: Row, depth: number): Child {
    const { name, kind, children } = row
    const steps = hasStarted(row) ? row.steps : []
    const [first, last] = [steps[0], steps.at(-1)]
    const attributes = Object.entries(Object(first?.attributes)).map(([key, value]) => `${key}: ${value}`)
    const label = h('span.label', { title: [name, ...attributes].join('\n') }, h('span.name', {}, name), tagOf(row))
    label.style.paddingLeft = `${depth * 16}px`
    const segments = steps.map((step) => {
      const title = `${step.phase ?? kind}: ${duration(lengthOf(step))}, from ${duration(step.startMs)}`
      return bar(`bar.${step.outcome ?? ''}`, step.startMs, lengthOf(step), title)
    })
    // The thin line shows for how long a middleware was wrapped around the inner ones.
    const span = first && last && bar('span-line', first.startMs, last.startMs - first.startMs)
    const ownMs = steps.reduce((sum, step) => sum + lengthOf(step), 0)
    const time = h('span.time', {}, first && kind !== 'notice' && duration(ownMs))
    return [
      h(`li.step.${kind}.${first ? '' : 'skipped'}`, {}, label, h('span.track', {}, span, segments), time),
      children.map((child) => draw(child, depth + 1)),
    ]
  }

  const ticks = [0, 0.25, 0.5, 0.75].map((part) => h('span', {}, part ? duration(total * part) : '0'))
  return h(
    'div.waterfall',
    {},
    h(
      'div.step.axis',
      { 'aria-hidden': 'true' },
      h('span'),
      h('span.ticks', {}, ticks),
      h('span.time', {}, duration(total)),
    ),
    h(
      'ol',
      {},
      rowsOf(trace).map((row) => draw(row, 0)),
    ),
    trace.omittedSteps > 0 && h('p.muted', {}, `${trace.omittedSteps} more calls are not shown.`),
  )
}
