import type { Queues } from '../stores/queues.ts'
import { sqsQueues } from '../stores/sqs/sqs-queues.ts'

let current: Queues | undefined

/** The queues that this process sends to: SQS, unless the test kit has replaced it. */
export function queues(): Queues {
  current ??= sqsQueues()
  return current
}

/** Replaces the queues. Undefined restores SQS, with its configuration read anew. */
export function useQueues(replacement: Queues | undefined): void {
  current = replacement
}
