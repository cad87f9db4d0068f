import { randomUUID } from 'node:crypto'
import type { ScheduleSpec } from '../cloud/schedules.ts'
import type { Deployment } from '../gateway/deployment.ts'
import { type Answer, json } from '../gateway/payload.ts'
import { scheduledEvent } from '../scheduler.ts'

export const SCHEDULES_PATH = '/_local/schedules'

/** The name of the consumer or queue that a schedule targets. */
export function targetOf({ functionName = '', queue }: ScheduleSpec, { pools }: Deployment): string {
  return queue ?? pools.get(functionName)?.spec.metadata.name ?? functionName
}

/** Gives the schedule's event to its target, once. Rejects if a function fails. */
export async function runSchedule(
  schedule: ScheduleSpec,
  { pools, broker }: Deployment,
  by: 'clock' | 'manual',
): Promise<unknown> {
  const { queue, functionName = '', messageGroupId: groupId } = schedule
  const body = scheduledEvent(schedule)
  if (!queue) return JSON.parse((await pools.get(functionName)?.invoke(body, { schedule: by })) ?? 'null')
  const deduplicationId = broker.spec(queue).fifo ? randomUUID() : undefined
  return { id: broker.send(queue, { body, groupId, deduplicationId }).id }
}

/** `POST /_local/schedules/{name}` runs a schedule now. The name is the schedule's own, or that of its consumer. */
export async function runNow(name: string, deployment: Deployment): Promise<Answer> {
  const { schedules } = deployment.stack
  const chosen = schedules.filter((schedule) => schedule.name === name || targetOf(schedule, deployment) === name)
  if (chosen.length === 0) {
    const names = schedules.map((schedule) => targetOf(schedule, deployment)).join(', ')
    return json(404, {
      message: `There is no such schedule. The app has ${names ? `schedules for ${names}` : 'none'}.`,
    })
  }
  try {
    const results = await Promise.all(chosen.map((schedule) => runSchedule(schedule, deployment, 'manual')))
    return json(200, { done: true, result: results.length === 1 ? results[0] : results })
  } catch (error) {
    return json(500, { done: false, error: (error as Error).message.split('\n')[0] })
  }
}
