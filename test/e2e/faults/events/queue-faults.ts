import { faults } from '../../../support/database.ts'
import { sqsError } from '../../../support/sqs.ts'

/**
 * Makes a `fault` for `testQueues` that spoils about one send in four, and lists what it did in `injected`.
 * @param kill ends the workers of the function that made a call
 * @param killChance of each of the two kills, for each send
 */
export function queueFaults({ random, injected, kill, killChance }) {
  const kinds = {
    refused: [0.06, () => sqsError('AccessDenied', 403)],
    serverError: [0.04, () => sqsError('InternalError', 500)],
    failedInPart: [0.1, (_, accept) => accept(() => random() < 0.5)],
    replyLost: [0.05, (_, accept) => faults.dropRequest(accept())],
    killedBefore: [killChance, (call) => kill(call).then(faults.dropRequest)],
    killedAfter: [killChance, (call, accept) => Promise.all([accept(), kill(call)]).then(faults.dropRequest)],
  }
  return (call, accept) => {
    let roll = random()
    for (const [name, [chance, fault]] of Object.entries(kinds)) {
      roll -= chance
      if (roll < 0) return injected.push(`send: ${name}`) && fault(call, accept)
    }
    return accept()
  }
}
