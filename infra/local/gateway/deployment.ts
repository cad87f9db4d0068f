import type { StackSpec } from '../assembly.ts'
import type { FunctionPool } from '../lambda/function-pool.ts'
import type { Broker } from '../queues/broker.ts'
import type { Tokens } from './tokens.ts'

/** What is being served. */
export interface Deployment {
  stack: StackSpec
  pools: Map<string, FunctionPool>
  tokens: Tokens
  broker: Broker
  log(line: string): void
}
