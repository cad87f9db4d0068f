import { type App, CfnOutput, RemovalPolicy, Stack, Validations } from 'aws-cdk-lib'
import { CfnRoute } from 'aws-cdk-lib/aws-apigatewayv2'
import { HttpJwtAuthorizer } from 'aws-cdk-lib/aws-apigatewayv2-authorizers'
import { AttributeType, BillingMode, Table } from 'aws-cdk-lib/aws-dynamodb'
import { EndpointApi } from './cdk/index.ts'
import { API_INFO, FUNCTIONS_FOLDER, readSettings } from './settings.ts'
import { SignIn } from './sign-in.ts'

/**
 * These functions read no function or class name, and their cold start matters most. Keeping names adds about 12 KB to a
 * bundle. Give `timed()` an explicit name in their code, or remove the function from this list.
 */
const WITHOUT_NAMES = [
  'create-contact',
  'delete-contact',
  'get-contact',
  'list-contacts',
  'patch-contact',
  'put-contact',
]

/** The contacts API: its table, its sign-in and its endpoints. */
export class ContactsStack extends Stack {
  constructor(app: App) {
    const settings = readSettings((name) => app.node.tryGetContext(name))
    const suffix = settings.stage ? `-${settings.stage}` : ''
    super(app, `Contacts${suffix}`, { description: 'The contacts API of middy-aspects' })

    const table = new Table(this, 'Table', {
      partitionKey: { name: 'pk', type: AttributeType.STRING },
      sortKey: { name: 'sk', type: AttributeType.STRING },
      billingMode: BillingMode.PAY_PER_REQUEST,
      pointInTimeRecoverySpecification: { pointInTimeRecoveryEnabled: true },
      timeToLiveAttribute: 'expiresAt',
      removalPolicy: RemovalPolicy.RETAIN,
    })
    const { issuer, audience } = settings.tokens ?? new SignIn(this, 'SignIn')

    const api = new EndpointApi(this, 'Api', {
      functions: FUNCTIONS_FOLDER,
      overrides: Object.fromEntries(WITHOUT_NAMES.map((file) => [file, { bundling: { keepNames: false } }])),
      table,
      authorizer: new HttpJwtAuthorizer('Tokens', issuer, { jwtAudience: audience }),
      serviceName: `contacts${suffix}`,
      corsOrigins: settings.corsOrigins,
      alarmEmail: settings.alarmEmail,
      metrics: settings.metrics,
      graphs: [
        { title: 'database time (ms)', metric: 'dbTime', statistic: 'Average' },
        { title: 'contacts imported', metric: 'ContactsImported', statistic: 'Sum' },
      ],
      info: API_INFO,
      environment: {
        RATE_LIMIT_PER_MINUTE: settings.rateLimitPerMinute,
        HISTORY_DAYS: settings.historyDays,
        ...(settings.rolesClaim && { ROLES_CLAIM: settings.rolesClaim }),
      },
    })

    const outputs = {
      ApiUrl: api.url,
      DocsUrl: `${api.url}/docs`,
      TableName: table.tableName,
      DashboardName: api.dashboard.dashboardName,
    }
    for (const [name, value] of Object.entries(outputs)) new CfnOutput(this, name, { value })

    Validations.of(api).acknowledge({
      id: 'AwsSolutions-L1',
      reason: 'nodejs24.x is a supported long-term runtime, and the one that the tests and the local server run on.',
    })
    for (const route of api.node.findAll()) {
      if (!(route instanceof CfnRoute) || route.authorizerId) continue
      const reason = 'The endpoint declares itself open. Health, the API docs and the fallback hold no contact data.'
      Validations.of(route).acknowledge({ id: 'AwsSolutions-APIG4', reason })
    }
  }
}
