import type { HandlerDescription } from '../../core/description.ts'
import { commitsToSql } from '../ports.ts'

/** A statement of an IAM policy, as JSON. */
export interface TableStatement {
  Effect: 'Allow'
  Action: string
  Resource: string
  Condition: Record<string, { 'dynamodb:LeadingKeys': string[] }>
}

const READS = ['GetItem', 'BatchGetItem', 'Query']

function keysOf(grants: readonly { key: string }[]): string[] {
  return [...new Set(grants.map(({ key }) => key))].sort()
}

/**
 * The IAM statements for the table actions that a handler and its middlewares declare, each limited to the partition
 * keys declared for it.
 *
 * Transactions need no action of their own, because IAM authorizes each of their writes separately. AWS does not
 * document whether a write is checked against its own key or against all the keys of the transaction. So a write's
 * condition is built to pass in both cases: every key must be one that the function writes, and at least one key must
 * be declared for this action. For a single key, that allows exactly what was declared.
 */
export function tablePolicy(handler: HandlerDescription, tableArn: string): TableStatement[] {
  const onSql = commitsToSql(handler.middlewares)
  const grants = [handler, ...handler.middlewares]
    .flatMap(({ table = [] }) => table)
    .filter(({ viaTransaction }) => !(viaTransaction && onSql))
    .flatMap(({ actions, keys }) => actions.flatMap((action) => keys.map((key) => ({ action, key }))))
  const written = keysOf(grants.filter(({ action }) => !READS.includes(action)))
  return [...Map.groupBy(grants, ({ action }) => action)].map(([action, group]) => {
    const own = keysOf(group)
    const together = READS.includes(action) ? own : written
    const Condition = {
      'ForAllValues:StringLike': { 'dynamodb:LeadingKeys': together },
      ...(own.length < together.length && { 'ForAnyValue:StringLike': { 'dynamodb:LeadingKeys': own } }),
    }
    return { Effect: 'Allow', Action: `dynamodb:${action}`, Resource: tableArn, Condition }
  })
}
