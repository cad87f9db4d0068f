import { PolicyStatement } from 'aws-cdk-lib/aws-iam'
import type { HandlerDescription } from '../../middleware/core/description.ts'
import { tablePolicy } from '../../middleware/stores/dynamodb/policy.ts'
import type { EndpointApiProps } from './props.ts'

/** The IAM statements for the table access that a handler and its middlewares declare. */
export function tableStatements(handler: HandlerDescription, table: EndpointApiProps['table']): PolicyStatement[] {
  const statements = tablePolicy(handler, table?.tableArn ?? '*').map((json) => PolicyStatement.fromJson(json))
  if (statements.length === 0) return []
  if (!table) throw new Error(`${handler.route ?? handler.name} uses a table, but none was passed.`)
  if (!table.encryptionKey) return statements
  // DynamoDB decrypts the table's KMS key with the caller's permissions, for writes as well as reads.
  const decrypt = new PolicyStatement({
    actions: ['kms:Decrypt'],
    resources: [table.encryptionKey.keyArn],
    conditions: { StringLike: { 'kms:ViaService': 'dynamodb.*.amazonaws.com' } },
  })
  return [...statements, decrypt]
}

/**
 * The permissions that Lambda needs to attach to a VPC. CDK adds them only to a role that CDK creates, through a
 * managed policy that also allows writing to any log group.
 */
export function networkStatement(): PolicyStatement {
  return new PolicyStatement({
    actions: [
      'ec2:AssignPrivateIpAddresses',
      'ec2:CreateNetworkInterface',
      'ec2:DeleteNetworkInterface',
      'ec2:DescribeNetworkInterfaces',
      'ec2:DescribeSubnets',
      'ec2:UnassignPrivateIpAddresses',
    ],
    resources: ['*'],
  })
}
