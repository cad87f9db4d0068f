import { Aws, Duration, Fn, Stack, Token } from 'aws-cdk-lib'
import { Rule, Schedule } from 'aws-cdk-lib/aws-events'
import { LambdaFunction as LambdaTarget } from 'aws-cdk-lib/aws-events-targets'
import { PolicyStatement } from 'aws-cdk-lib/aws-iam'
import { Construct } from 'constructs'
import { QUEUE_URL_PREFIX } from '../../../middleware/stores/sqs/deployment.ts'
import { warn } from '../checks/report.ts'
import type { HandlerFunction } from '../handler-function.ts'
import { checkMessaging } from './checks.ts'
import { SubscriberQueue } from './subscriber-queue.ts'
import { isSender, type Participant, queueNameOf, subscribersOf } from './topology.ts'

/**
 * What the names of the service's queues start with. Part of the stack's id is in it, because queues outlive their stack,
 * and a stack that is created again must not collide with them.
 */
function queueNamePrefix(scope: Construct): string {
  const { stackName } = Stack.of(scope)
  const label = Token.isUnresolved(stackName) ? 'stack' : stackName.replace(/[^\w-]/g, '').slice(0, 16)
  const stackGuid = Fn.select(2, Fn.split('/', Aws.STACK_ID))
  return `${label}-${Fn.select(0, Fn.split('-', stackGuid))}${scope.node.addr.slice(-6)}-`
}

/** The queues of a service's subscribers and workers, the permissions to send to them, and the relay's schedule. */
export class Messaging extends Construct {
  /** By the name of the subscriber or worker. */
  readonly queues: Record<string, SubscriberQueue> = {}

  /** @param handlers the function of each participant, in the same order */
  constructor(
    scope: Construct,
    id: string,
    participants: readonly Participant[],
    handlers: readonly HandlerFunction[],
  ) {
    super(scope, id)
    for (const message of checkMessaging(participants)) warn(scope, 'messaging', message)
    const members = participants.map((participant, index) => ({
      ...participant,
      lambda: (handlers[index] as HandlerFunction).function,
    }))
    const prefix = queueNamePrefix(this)
    const arns = new Map<string, string>()
    for (const member of members) {
      if (!member.receives) continue
      const name = queueNameOf(member)
      const props = { queueName: prefix + name, subscription: member.receives, consumer: member.lambda }
      const created = new SubscriberQueue(this, `${name}Queue`, props)
      this.queues[member.description.name as string] = created
      arns.set(name, created.queue.queueArn)
    }

    const subscribers = subscribersOf(participants)
    const { region, urlSuffix, account } = Stack.of(this)
    for (const member of members) {
      const { lambda, sends, receives, relays } = member
      // A worker needs the URL of its own queue, to schedule its next attempt.
      if (!isSender(member) && receives?.channel.kind !== 'job') continue
      lambda.addEnvironment(QUEUE_URL_PREFIX, `https://sqs.${region}.${urlSuffix}/${account}/${prefix}`)
      const targets = relays ? [...arns.keys()] : sends.flatMap(({ name }) => subscribers[name] ?? [])
      const resources = [...new Set(targets)].map((name) => arns.get(name) as string)
      if (resources.length > 0) lambda.addToRolePolicy(new PolicyStatement({ actions: ['sqs:SendMessage'], resources }))
      if (relays) {
        new Rule(lambda.node.scope as Construct, 'Schedule', {
          schedule: Schedule.rate(Duration.minutes(1)),
          // The next run does the same work, so a missed run is not worth a retry.
          targets: [new LambdaTarget(lambda, { retryAttempts: 0 })],
        })
      }
    }
  }
}
