import { Annotations } from 'aws-cdk-lib'
import type { Construct } from 'constructs'

/** The second part of a warning's id. The construct's reference page lists them. */
export type WarningTopic =
  | 'bisect'
  | 'bundle'
  | 'decorator-metadata'
  | 'event-source'
  | 'external'
  | 'failure-destination'
  | 'function'
  | 'messaging'
  | 'metrics'
  | 'middleware'
  | 'native-module'
  | 'network'
  | 'queue'
  | 'record-age'
  | 'retry-limit'
  | 'schema'
  | 'starting-position'
  | 'throttle'
  | 'undeployed-handler'

/** A problem that a check found. An `error` stops the synth, so it is only for a setup that could never work. */
export type Finding = [kind: WarningTopic | 'error', message: string]

/** Adds a warning to the synth, which `Annotations.of(scope).acknowledgeWarning('middy-aspects:<topic>')` silences. */
export function warn(scope: Construct, topic: WarningTopic, message: string): void {
  Annotations.of(scope).addWarningV2(`middy-aspects:${topic}`, message)
}

/** Adds the warnings among the findings to a construct, and returns the errors. */
export function report(scope: Construct, findings: Iterable<Finding>): string[] {
  const errors: string[] = []
  for (const [kind, message] of findings) {
    if (kind === 'error') errors.push(message)
    else warn(scope, kind, message)
  }
  return errors
}
