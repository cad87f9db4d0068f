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
 * Allows a handler the table actions that it and its middlewares declare, each on the partition keys declared for it.
 *
 * A transaction needs no action of its own: IAM checks its writes as single ones. AWS does not document whether each is
 * checked with its own key or with all of the transaction's, so a write's condition holds either way: every key is one
 * that the function writes, and some key is one for this action. For one key, that is exactly what was declared.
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
