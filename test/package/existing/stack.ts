import { Stack } from 'aws-cdk-lib'
import { HttpJwtAuthorizer } from 'aws-cdk-lib/aws-apigatewayv2-authorizers'
import { AttributeType, Table } from 'aws-cdk-lib/aws-dynamodb'
import type { Construct } from 'constructs'
import { EndpointApi } from 'middy-aspects/cdk'

export class ShopStack extends Stack {
  constructor(scope: Construct, id: string, props = {}) {
    super(scope, id, props)
    new EndpointApi(this, 'Api', {
      functions: 'functions',
      authorizer: new HttpJwtAuthorizer('Tokens', 'https://login.example.com', { jwtAudience: ['shop'] }),
      table: new Table(this, 'Table', {
        partitionKey: { name: 'pk', type: AttributeType.STRING },
        sortKey: { name: 'sk', type: AttributeType.STRING },
      }),
    })
  }
}
