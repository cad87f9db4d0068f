import { randomUUID } from 'node:crypto'
import type { Context } from 'aws-lambda'

/** A Lambda context for tests. Its remaining time counts down from `timeoutMs`, starting now. */
export function lambdaContext({
  timeoutMs = 10_000,
  ...fields
}: Partial<Context> & { timeoutMs?: number } = {}): Context {
  const endsAt = performance.now() + timeoutMs
  const functionName = fields.functionName ?? 'test-function'
  return {
    functionName,
    functionVersion: '$LATEST',
    invokedFunctionArn: `arn:aws:lambda:us-east-1:123456789012:function:${functionName}`,
    memoryLimitInMB: '512',
    awsRequestId: randomUUID(),
    logGroupName: `/aws/lambda/${functionName}`,
    logStreamName: 'test',
    callbackWaitsForEmptyEventLoop: true,
    getRemainingTimeInMillis: () => Math.max(0, Math.floor(endsAt - performance.now())),
    ...fields,
  } as Context
}
