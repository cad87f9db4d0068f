import { describe } from 'node:test'
import { onDynamoDb } from './dynamodb.ts'
import { testQuickRuns } from './quick-runs.ts'

describe('events on DynamoDB under faults', { concurrency: true }, () => testQuickRuns(onDynamoDb))
