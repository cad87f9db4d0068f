import { SecretsProvider } from '@aws-lambda-powertools/parameters/secrets'
import { defineSecret, type Secret, type SecretOptions } from './define-secret.ts'

export type { Secret, SecretOptions } from './define-secret.ts'

/**
 * Declares a Secrets Manager secret. Pass it to a handler's `.use()`, and read it with `get()`.
 * @param name its key in the construct's `secrets`, and the environment variable that holds its local value
 * @example const stripeKey = secret('STRIPE_KEY'); endpoint('POST /pay').use(stripeKey).handler(async () => pay(await stripeKey.get()))
 */
export function secret<T = string>(name: string, options: SecretOptions<T> = {}): Secret<NoInfer<T>> {
  return defineSecret(name, options, 'secretsmanager', (clientConfig) => new SecretsProvider({ clientConfig }))
}
