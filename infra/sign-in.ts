import { Aws, CfnOutput, Fn, Stack, Validations } from 'aws-cdk-lib'
import { AccountRecovery, FeaturePlan, Mfa, OAuthScope, ResourceServerScope, UserPool } from 'aws-cdk-lib/aws-cognito'
import { Construct } from 'constructs'

const GROUPS = { viewer: 'Reads contacts', editor: 'Reads and writes contacts', admin: 'Also reads their history' }
const SCOPES = { read: 'Read contacts', write: 'Write contacts', admin: 'Read the history of contacts' }

/** A Cognito pool that issues the API's tokens: to people by group, and to machines by scope. */
export class SignIn extends Construct {
  readonly issuer: string
  readonly audience: string[]

  constructor(scope: Construct, id: string) {
    super(scope, id)
    const pool = new UserPool(this, 'Pool', {
      selfSignUpEnabled: false,
      signInAliases: { email: true },
      signInCaseSensitive: false,
      accountRecovery: AccountRecovery.EMAIL_ONLY,
      featurePlan: FeaturePlan.ESSENTIALS,
      mfa: Mfa.OPTIONAL,
      mfaSecondFactor: { otp: true, sms: false },
      passwordPolicy: {
        minLength: 12,
        requireDigits: true,
        requireLowercase: true,
        requireUppercase: true,
        requireSymbols: true,
      },
    })
    for (const [groupName, description] of Object.entries(GROUPS)) pool.addGroup(groupName, { groupName, description })

    const scopes = Object.entries(SCOPES).map(
      ([scopeName, scopeDescription]) => new ResourceServerScope({ scopeName, scopeDescription }),
    )
    const server = pool.addResourceServer('Api', { identifier: 'contacts', scopes })
    // No OAuth flow for people: it would let any of them ask for any scope, whatever their group.
    const people = pool.addClient('People', {
      authFlows: { userPassword: true, userSrp: true },
      disableOAuth: true,
      preventUserExistenceErrors: true,
    })
    const machines = pool.addClient('Machines', {
      generateSecret: true,
      // Left unset, Cognito would also let people sign in through this client.
      authFlows: { userSrp: false },
      oAuth: {
        flows: { clientCredentials: true },
        scopes: scopes.map((one) => OAuthScope.resourceServer(server, one)),
      },
    })
    // The domain prefix must be unique in the region, across all accounts. The end of the stack id's UUID is unique
    // enough.
    const unique = Fn.select(4, Fn.split('-', Fn.select(2, Fn.split('/', Aws.STACK_ID))))
    const domain = pool.addDomain('Domain', { cognitoDomain: { domainPrefix: `contacts-${unique}` } })

    this.issuer = pool.userPoolProviderUrl
    this.audience = [people.userPoolClientId, machines.userPoolClientId]
    const outputs = {
      UserPoolId: pool.userPoolId,
      PeopleClientId: people.userPoolClientId,
      MachineClientId: machines.userPoolClientId,
      TokenUrl: `${domain.baseUrl()}/oauth2/token`,
    }
    for (const [name, value] of Object.entries(outputs)) new CfnOutput(Stack.of(this), name, { value })

    Validations.of(pool).acknowledge(
      { id: 'AwsSolutions-COG2', reason: 'TOTP is offered but not required, so that a first token takes one command.' },
      {
        id: 'AwsSolutions-COG8',
        reason: 'Threat protection needs the Plus plan, which has no free tier. Only an admin can add users.',
      },
    )
  }
}
