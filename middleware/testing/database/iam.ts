import { type EngineReply, refusal } from './engine.ts'
import { type Part, partsOf } from './parts.ts'
import { indexesOf, type TableSpec } from './tables.ts'

type Patterns = string | string[]

export interface Statement {
  Effect: string
  Action?: Patterns
  NotAction?: Patterns
  Resource?: Patterns
  NotResource?: Patterns
  Condition?: Record<string, Record<string, Patterns>>
}

/** The values of the IAM condition keys that are emulated, by their names in lower case. */
type Context = Record<string, string[] | undefined>

export const tableArn = (name: string): string => `arn:aws:dynamodb:us-east-1:000000000000:table/${name}`

function like(pattern: string, text: string): boolean {
  const source = pattern
    .replace(/[^\w*?]/g, '\\$&')
    .replaceAll('*', '.*')
    .replaceAll('?', '.')
  return new RegExp(`^${source}$`, 's').test(text)
}

/** Evaluates one IAM condition. Undefined if the operator or the condition key is not emulated. */
function conditionHolds(operator: string, wanted: string[], values: string[] | undefined): boolean | undefined {
  if (!values) return undefined
  if (operator === 'Null') return wanted.includes(String(values.length === 0))
  const [known, set, not, kind, ifExists] =
    /^(?:(ForAllValues|ForAnyValue):)?String(Not)?(Equals|Like)(IfExists)?$/.exec(operator) ?? []
  if (!known) return undefined
  const fits = (value: string): boolean =>
    wanted.some((pattern) => (kind === 'Like' ? like(pattern, value) : pattern === value)) !== Boolean(not)
  if (set === 'ForAllValues') return values.every(fits)
  return values.length > 0 ? values.some(fits) : Boolean(ifExists || (not && !set))
}

/** An action on a resource, such as `{ service: 'sqs', action: 'SendMessage', resource: 'orders' }`. */
export interface Access {
  service: string
  action: string
  /** The part of the ARN that follows the account. */
  resource: string
}

function covers(statement: Statement, { service, action, resource }: Access, context: Context): boolean {
  const { Effect, Action, NotAction, Resource, NotResource, Condition = {} } = statement
  const arnPrefix = new RegExp(`^arn:[^:]*:(${service}|\\*):([^:]*:[^:]*:)?`)
  const hasAction = [Action ?? NotAction ?? []]
    .flat()
    .some((pattern) => like(pattern.toLowerCase(), `${service}:${action.toLowerCase()}`))
  // Ignore the ARN's region and account, because locally there is only one of each.
  const hasResource = [Resource ?? NotResource ?? []]
    .flat()
    .some((pattern) => like(String(pattern).replace(arnPrefix, ''), resource))
  if (hasAction === Boolean(NotAction) || hasResource === Boolean(NotResource)) return false
  return Object.entries(Condition).every(([operator, keys]) =>
    Object.entries(keys).every(
      // A condition that cannot be evaluated leads to a denial: it matches in a Deny statement, and not in an Allow.
      ([key, wanted]) =>
        conditionHolds(operator, [wanted].flat().map(String), context[key.toLowerCase()]) ?? Effect === 'Deny',
    ),
  )
}

function leadingKeys({ table, index, items }: Part, tables: readonly TableSpec[]): string[] {
  const spec = tables.find(({ TableName }) => TableName === table)
  const keys = (spec && indexesOf(spec).find(({ IndexName }) => IndexName === index)) ?? spec
  const name = keys?.KeySchema.find(({ KeyType }) => KeyType === 'HASH')?.AttributeName ?? ''
  return items.map((item) => String(Object.values(item[name] ?? {})[0] ?? ''))
}

/** Whether a policy allows an access. A condition on a key that is not in `context` denies. */
export function isAllowed(policy: readonly Statement[], access: Access, context: Context = {}): boolean {
  const effects = policy.filter((statement) => covers(statement, access, context)).map(({ Effect }) => Effect)
  return effects.includes('Allow') && !effects.includes('Deny')
}

function allows(policy: readonly Statement[], part: Part, keys: string[]): boolean {
  const context = { 'dynamodb:leadingkeys': keys, 'dynamodb:enclosingoperation': [part.enclosing ?? []].flat() }
  const resource = `table/${part.table}${part.index ? `/index/${part.index}` : ''}`
  return isAllowed(policy, { service: 'dynamodb', action: part.action, resource }, context)
}

const DECLARABLE = /^((Get|BatchGet|Put|Update|Delete|ConditionCheck)Item|Query)$/

/** The function that made a call, and its IAM policy. */
export interface Principal {
  name: string
  policy: readonly Statement[]
  /** The table that the function's `table` declarations refer to. */
  table: string | undefined
}

function explain({ name, table: own }: Principal, { action, table, index }: Part, key: string | undefined): string {
  const what = `${name} is not allowed dynamodb:${action}`
  if (table !== own || index || key === undefined || !DECLARABLE.test(action))
    return `${what} on ${index ? `the index ${index} of ` : ''}the table ${table}. Only a grant in the stack can allow that.`
  const pattern = JSON.stringify(key.replace(/#.*/s, '#*')).slice(1, -1).replaceAll("'", "\\'")
  return `${what} on ${JSON.stringify(key)}. Add { actions: ['${action}'], keys: ['${pattern}'] } to its table option.`
}

/**
 * The AccessDeniedException that IAM would return for a DynamoDB call, or undefined if the call is allowed. Only the
 * condition keys `LeadingKeys` and `EnclosingOperation` are emulated.
 */
export function denial(
  principal: Principal,
  tables: readonly TableSpec[],
  { operation, body }: { operation: string; body: string },
): EngineReply | undefined {
  for (const part of partsOf(operation, JSON.parse(body))) {
    const keys = leadingKeys(part, tables)
    if (allows(principal.policy, part, keys)) continue
    const culprit = keys.find((key) => !allows(principal.policy, part, [key])) ?? keys[0]
    return refusal('AccessDeniedException', explain(principal, part, culprit))
  }
  return undefined
}
