import type { Message } from '../events/source.ts'

/**
 * Calls `process` for every message, `concurrency` at a time. The messages of one group form a lane, and run in order.
 * `process` resolves to whether its message is done. `isBlocked` tells it that the previous message in the lane is not.
 */
export async function inLanes(
  messages: readonly Message[],
  concurrency: number,
  process: (message: Message, isBlocked: boolean) => Promise<boolean>,
): Promise<void> {
  const lanes = Map.groupBy(messages, (message) => message.group ?? message).values()
  async function work(): Promise<void> {
    for (const lane of lanes) {
      let isBlocked = false
      for (const message of lane) isBlocked = !(await process(message, isBlocked))
    }
  }
  await Promise.all(Array.from({ length: Math.min(concurrency, messages.length) }, work))
}
