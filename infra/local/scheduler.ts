import { randomUUID } from 'node:crypto'
import { Cron } from 'croner'
import type { ScheduleSpec } from './cloud/schedules.ts'

const UNIT_MS = { minute: 60_000, hour: 3_600_000, day: 86_400_000 }

/** A schedule that is at least this frequent also runs at the start. So the relay sends what a killed server left behind. */
const RUN_AT_START_MS = 5 * UNIT_MS.minute

function rateMsOf(expression: string): number | undefined {
  const [, count, unit] = /^rate\(\s*([1-9]\d*) +(minute|hour|day)s?\s*\)$/.exec(expression) ?? []
  return unit ? Number(count) * UNIT_MS[unit as keyof typeof UNIT_MS] : undefined
}

/** The time of the first run after `after`, or undefined if there is none. Throws if the expression is invalid. */
export function nextRun({ expression, timezone }: ScheduleSpec, after: number): number | undefined {
  const rateMs = rateMsOf(expression)
  if (rateMs) return after + rateMs
  const [, cron, at] = /^cron\(((?:\S+ +){5}\S+)\)$|^at\((.+:.+)\)$/.exec(expression) ?? []
  const pattern = cron ? `0 ${cron}` : at
  if (!pattern) throw new Error('Use rate(…), cron(…) with six fields, or at(…).')
  // AWS numbers the weekdays from Sunday = 1, and allows a step after a single number, as in 0/15.
  return new Cron(pattern, { timezone, alternativeWeekdays: true, sloppyRanges: true })
    .nextRun(new Date(after))
    ?.getTime()
}

/** The JSON text that a schedule gives its target. */
export function scheduledEvent({ name, service, input }: ScheduleSpec): string {
  const [id, time] = [randomUUID(), new Date().toISOString().replace(/\.\d+/, '')]
  const isRule = service === 'events'
  const arn = `arn:aws:${service}:us-east-1:000000000000:${isRule ? 'rule' : 'schedule/default'}/${name}`
  if (input !== undefined) {
    const values = { 'schedule-arn': arn, 'scheduled-time': time, 'execution-id': id, 'attempt-number': '1' }
    const fill = (text: string, key: string): string => Reflect.get(values, key) ?? text
    return isRule ? input : input.replace(/<aws\.scheduler\.(\w+-\w+)>/g, fill)
  }
  const origin = { source: `aws.${service}`, account: '000000000000', region: 'us-east-1', resources: [arn] }
  return JSON.stringify({
    version: '0',
    id,
    'detail-type': 'Scheduled Event',
    time,
    ...origin,
    detail: isRule ? {} : '{}',
  })
}

/** Runs the app's schedules by the clock. Runs that were due while the server was down or asleep are not made up for. */
export class Scheduler {
  readonly #timer = setInterval(() => this.#tick(), 1000).unref()
  readonly #run: (schedule: ScheduleSpec) => void
  /** By the JSON of the schedule, so that one that has not changed keeps its next run over a reload. */
  #entries = new Map<string, { schedule: ScheduleSpec; dueAt: number | undefined }>()

  constructor(run: (schedule: ScheduleSpec) => void) {
    this.#run = run
  }

  configure(schedules: readonly ScheduleSpec[]): void {
    const firstRun = (schedule: ScheduleSpec): number | undefined =>
      (rateMsOf(schedule.expression) ?? Number.NaN) <= RUN_AT_START_MS ? Date.now() : nextRun(schedule, Date.now())
    this.#entries = new Map(
      schedules
        .filter(({ enabled }) => enabled)
        .map((schedule) => {
          const key = JSON.stringify(schedule)
          return [key, this.#entries.get(key) ?? { schedule, dueAt: firstRun(schedule) }]
        }),
    )
  }

  dueAt(schedule: ScheduleSpec): number | undefined {
    return this.#entries.get(JSON.stringify(schedule))?.dueAt
  }

  #tick(): void {
    const now = Date.now()
    for (const entry of this.#entries.values()) {
      if (entry.dueAt === undefined || entry.dueAt > now) continue
      entry.dueAt = nextRun(entry.schedule, now)
      this.#run(entry.schedule)
    }
  }

  close(): void {
    clearInterval(this.#timer)
  }
}
