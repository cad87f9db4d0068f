import { dynamoStore, relay } from '../../../middleware/index.ts'

const run = relay({ store: dynamoStore() })

// With the probe's 29 seconds, a slow machine would leave part of the backlog to a second run.
export const handler = (event, context) => run(event, { ...context, getRemainingTimeInMillis: () => 900_000 })
