import { nextRun } from '../scheduler.ts'
import type { FunctionSpec } from './functions.ts'
import { type MappingSpec, mappingsOf, type QueueSpec, queueSpec, queuesOf, SQS_ORIGIN } from './queues.ts'
import type { Resource } from './resources.ts'
import { type ScheduleSpec, schedulesOf } from './schedules.ts'

export interface Messaging {
  queues: QueueSpec[]
  mappings: MappingSpec[]
  schedules: ScheduleSpec[]
}

/** Adds a note for the user, if `names` is not empty. */
export type Note = (text: string, names: string[]) => void

const QUEUE_URL = new RegExp(`^${SQS_ORIGIN.source}/\\d+/([\\w.-]*\\w)$`)

function isValid(schedule: ScheduleSpec, note: Note): boolean {
  try {
    nextRun(schedule, Date.now())
    return true
  } catch (error) {
    note(`The schedule ${schedule.expression} cannot be read (${(error as Error).message})`, [schedule.name])
    return false
  }
}

/** The app's queues, and the mappings and schedules that lead to the functions that are served. */
export function messagingOf(resources: readonly Resource[], functions: readonly FunctionSpec[], note: Note): Messaging {
  const served = new Map(functions.map(({ name, metadata }) => [name, metadata.name]))
  const mappings = mappingsOf(resources).filter(({ functionName }) => served.has(functionName))
  note(
    'Event filters are not applied locally, so every message reaches',
    mappings.flatMap(({ hasFilter, functionName }) => (hasFilter ? (served.get(functionName) ?? []) : [])),
  )
  const schedules = schedulesOf(resources).filter(
    (schedule) => (schedule.queue || served.has(schedule.functionName ?? '')) && isValid(schedule, note),
  )

  const defined = queuesOf(resources)
  const inEnvironment = functions
    .flatMap(({ environment }) => Object.values(environment))
    .flatMap((value) => QUEUE_URL.exec(value)?.[1] ?? [])
    // A variable may hold only the common prefix of several queue URLs.
    .filter((start) => !defined.some(({ name }) => name.startsWith(start)))
  const referenced = [...mappings, ...schedules, ...defined.map(({ deadLetter }) => deadLetter)]
    .flatMap((reference) => reference?.queue ?? [])
    .filter((queue) => !defined.some(({ name }) => name === queue))
  const imported = [...new Set([...referenced, ...inEnvironment])]
  note("Not defined in the app, so created locally with SQS's default settings", imported)
  return { queues: [...defined, ...imported.map((name) => queueSpec(name))], mappings, schedules }
}
