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
  function draw() {
    let roll = random()
    return Object.keys(kinds).find((name) => {
      roll -= kinds[name][0]
      return roll < 0
    })
  }
  // The first sends get one fault of each kind, so that even a short run has them all.
  const first = Object.keys(kinds)
  return (call, accept) => {
    const name = first.shift() ?? draw()
    if (!name) return accept()
    injected.push(`send: ${name}`)
    return kinds[name][1](call, accept)
  }
}
