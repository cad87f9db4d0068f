import { join } from 'node:path'
import { App, CfnOutput, Stack } from 'aws-cdk-lib'
import { HttpUserPoolAuthorizer } from 'aws-cdk-lib/aws-apigatewayv2-authorizers'
import { UserPool } from 'aws-cdk-lib/aws-cognito'
import { AttributeType, TableV2 } from 'aws-cdk-lib/aws-dynamodb'
import { EndpointApi } from 'middy-aspects/cdk'

const stack = new Stack(new App(), 'Orders')

const table = new TableV2(stack, 'Table', {
  partitionKey: { name: 'pk', type: AttributeType.STRING },
  sortKey: { name: 'sk', type: AttributeType.STRING },
  timeToLiveAttribute: 'expiresAt',
  pointInTimeRecoverySpecification: { pointInTimeRecoveryEnabled: true },
})

const users = new UserPool(stack, 'Users', { signInAliases: { email: true } })
users.addGroup('Staff', { groupName: 'staff' })
const client = users.addClient('Client', { authFlows: { userPassword: true, userSrp: true }, disableOAuth: true })

// The routes, queues, schedule, policies and alarms are derived from the handlers in functions/.
const api = new EndpointApi(stack, 'Api', {
  functions: join(import.meta.dirname, '../functions'),
  authorizer: new HttpUserPoolAuthorizer('Tokens', users, { userPoolClients: [client] }),
  table,
  logicalIds: 'byRoute',
})

const outputs = {
  ApiUrl: api.url,
  UserPoolId: users.userPoolId,
  ClientId: client.userPoolClientId,
}
for (const [name, value] of Object.entries(outputs)) new CfnOutput(stack, name, { value })
