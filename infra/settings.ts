import { join } from 'node:path'
import type { ApiInfo } from './cdk/index.ts'

export const FUNCTIONS_FOLDER: string = join(import.meta.dirname, '../functions')

export const API_INFO: ApiInfo = {
  title: 'Contacts API',
  version: '1',
  description: 'An address book, built from middy-aspects. Errors are RFC 9457 problem documents.',
  license: { name: 'MIT', identifier: 'MIT' },
}

/** What `cdk deploy -c name=value` can set. */
export interface Settings {
  stage?: string
  /** An external token issuer, used instead of a Cognito user pool. */
  tokens?: { issuer: string; audience: string[] }
  rolesClaim?: string
  corsOrigins: string[]
  alarmEmail?: string
  metrics?: 'full' | 'lean'
  rateLimitPerMinute: string
  historyDays: string
}

/** Reads and validates the settings, so that a mistake fails the synth rather than the deployment. */
export function readSettings(context: (name: string) => unknown): Settings {
  function check(name: string, value: string, pattern: RegExp, expected: string): string {
    if (!pattern.test(value)) throw new Error(`${name} must be ${expected}, not "${value}".`)
    return value
  }
  function text(name: string, pattern: RegExp, expected: string, value: unknown = context(name)): string | undefined {
    return value === undefined || value === '' ? undefined : check(name, String(value), pattern, expected)
  }
  function list(name: string, pattern: RegExp, expected: string): string[] {
    const items = String(context(name) ?? '')
      .split(',')
      .map((item) => item.trim())
    return items.filter(Boolean).map((item) => check(name, item, pattern, expected))
  }

  const whole = [/^[1-9]\d{0,8}$/, 'a whole number above 0'] as const
  const issuer = text('issuer', /^https:\/\/\S+$/, 'an https address')
  const audience = list('audience', /^\S+$/, 'a list of audiences')
  if (Boolean(issuer) !== audience.length > 0) throw new Error('issuer and audience go together: set both or neither.')
  const limit = context('RATE_LIMIT_PER_MINUTE') ?? context('rateLimitPerMinute') ?? process.env.RATE_LIMIT_PER_MINUTE
  return {
    stage: text(
      'stage',
      /^[a-z][a-z0-9-]{0,19}$/,
      'up to 20 lower-case letters, digits or hyphens, starting with a letter',
    ),
    tokens: issuer ? { issuer, audience } : undefined,
    rolesClaim: text('rolesClaim', /^\S+$/, "a claim's name"),
    corsOrigins: list(
      'corsOrigins',
      /^(\*|https?:\/\/[^\s/]+)$/,
      'origins such as https://app.example.com, with no path',
    ),
    alarmEmail: text('alarmEmail', /^[^\s@]+@[^\s@]+$/, 'an email address'),
    metrics: text('metrics', /^(full|lean)$/, 'full or lean') as Settings['metrics'],
    rateLimitPerMinute: text('RATE_LIMIT_PER_MINUTE', ...whole, limit) ?? '600',
    historyDays: text('historyDays', ...whole) ?? '365',
  }
}
