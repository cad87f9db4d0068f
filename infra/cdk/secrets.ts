import { Stack } from 'aws-cdk-lib'
import { PolicyStatement } from 'aws-cdk-lib/aws-iam'
import type { IKey } from 'aws-cdk-lib/aws-kms'
import type { ISecret } from 'aws-cdk-lib/aws-secretsmanager'
import type { IParameter } from 'aws-cdk-lib/aws-ssm'
import type { Construct } from 'constructs'
import type { HandlerDescription } from '../../middleware/core/description.ts'
import { locationVariable } from '../../middleware/secrets/location.ts'

/** A Secrets Manager secret or an SSM parameter. */
export type SecretSource = ISecret | (IParameter & { encryptionKey?: IKey })

interface Access {
  service: 'secretsmanager' | 'ssm'
  /** What the function passes to the service. */
  location: string
  action: string
  arn: string
  /** The key under which the service names the secret in its calls to KMS. */
  encryptionContext: string
}

function accessTo(source: SecretSource, scope: Construct): Access {
  if ('parameterArn' in source) {
    const { parameterArn: arn } = source
    return { service: 'ssm', location: arn, action: 'ssm:GetParameter', arn, encryptionContext: 'PARAMETER_ARN' }
  }
  const { secretFullArn, secretArn, secretName, env } = source
  const { account, region } = Stack.of(scope)
  // Secrets Manager misreads a partial ARN whose name ends in a hyphen and six characters, such as `stripe-secret`.
  const location = secretFullArn ?? (env.account === account && env.region === region ? secretName : secretArn)
  const arn = secretFullArn ?? `${secretArn}-??????`
  return {
    service: 'secretsmanager',
    location,
    action: 'secretsmanager:GetSecretValue',
    arn,
    encryptionContext: 'SecretARN',
  }
}

/** Allows decrypting this one secret, and only through its service. */
function decryptStatement(key: IKey, { service, arn, encryptionContext }: Access): PolicyStatement {
  return new PolicyStatement({
    actions: ['kms:Decrypt'],
    // IAM does not resolve an alias to its key. The conditions still limit the statement to the one secret.
    resources: ['aliasName' in key ? '*' : key.keyArn],
    conditions: {
      StringLike: {
        'kms:ViaService': `${service}.*.amazonaws.com`,
        [`kms:EncryptionContext:${encryptionContext}`]: arn,
      },
    },
  })
}

/** The policy statements and environment variables for the secrets that a handler declares. */
export function secretAccess(
  scope: Construct,
  handler: HandlerDescription,
  sources: Record<string, SecretSource> = {},
  variables: Record<string, string> = {},
): { statements: PolicyStatement[]; environment: Record<string, string> } {
  const statements: PolicyStatement[] = []
  const environment: Record<string, string> = {}
  for (const { name, service } of handler.middlewares.flatMap(({ secrets = [] }) => secrets)) {
    const subject = `${handler.route ?? handler.name} reads the secret ${name}`
    const source = Object.hasOwn(sources, name) ? sources[name] : undefined
    if (typeof source !== 'object' || !('parameterArn' in source || 'secretArn' in source)) {
      const example = service === 'ssm' ? 'an SSM parameter' : 'a Secrets Manager secret'
      throw new Error(`${subject}. Pass the CDK construct of ${example} to EndpointApi, as secrets: { ${name}: … }.`)
    }
    const access = accessTo(source, scope)
    if (access.service !== service) {
      const factory = service === 'ssm' ? "secret() of 'middy-aspects/secrets'" : "parameter() of 'middy-aspects/ssm'"
      throw new Error(`${subject} from ${service}, but it is stored in ${access.service}. Declare it with ${factory}.`)
    }
    if (name in variables) {
      throw new Error(
        `${subject}, which is also one of its environment variables. That value would be visible in the template, and ` +
          'would be used in place of the secret. Remove the variable, and put a local value in .env.local.',
      )
    }
    statements.push(new PolicyStatement({ actions: [access.action], resources: [access.arn] }))
    if (source.encryptionKey) statements.push(decryptStatement(source.encryptionKey, access))
    environment[locationVariable(name)] = access.location
  }
  return { statements, environment }
}
