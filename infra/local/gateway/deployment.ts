import type { Engine } from '../../../middleware/testing/database/engine.ts'
import type { StackSpec } from '../assembly.ts'
import type { History } from '../console/history.ts'
import type { FunctionPool } from '../lambda/function-pool.ts'
import type { Broker } from '../queues/broker.ts'
import type { Scheduler } from '../scheduler.ts'
import type { Tokens } from './tokens.ts'

/** The stack that is being served, and the server's parts that a request may need. A reload replaces it. */
export interface Deployment {
  stack: StackSpec
  pools: Map<string, FunctionPool>
  tokens: Tokens
  engine: Engine
  broker: Broker
  scheduler: Scheduler
  history: History
  log(line: string): void
}
