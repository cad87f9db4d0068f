import { SSMProvider } from '@aws-lambda-powertools/parameters/ssm'
import { defineSecret, type Secret, type SecretOptions } from './define-secret.ts'

export type { Secret, SecretOptions } from './define-secret.ts'

/**
 * Declares an SSM parameter, plain or secure. Pass it to a handler's `.use()`, and read it with `get()`.
 * @param name its key in the construct's `secrets`, and the environment variable that holds its local value
 * @example const webhookKey = parameter('WEBHOOK_KEY')
 */
export function parameter<T = string>(name: string, options: SecretOptions<T> = {}): Secret<NoInfer<T>> {
  return defineSecret(name, options, 'ssm', (clientConfig) => new SSMProvider({ clientConfig }))
}
