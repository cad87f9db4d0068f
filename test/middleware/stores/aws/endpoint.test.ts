import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { test } from 'node:test'
import { DynamoDBClient, GetItemCommand } from '@aws-sdk/client-dynamodb'
import { SQSClient } from '@aws-sdk/client-sqs'
import { OFFLINE_ENVIRONMENT } from '../../../../infra/local/offline.ts'
import { dynamoStore } from '../../../../middleware/index.ts'
import { endpointOf as endpointFor } from '../../../../middleware/stores/aws/endpoint.ts'
import { DYNAMODB } from '../../../../middleware/stores/dynamodb/dynamo-store.ts'

Object.assign(process.env, OFFLINE_ENVIRONMENT)

const PARTITIONS =
  '../../../../node_modules/@aws-sdk/core/dist-es/submodules/client/util-endpoints/lib/aws/partitions.js'
const regions = readFileSync(new URL(PARTITIONS, import.meta.url), 'utf8').match(/(?<=")[a-z-]+-\d+(?=":)/g)
const SQS = { name: 'sqs', target: 'AmazonSQS' }
const CLIENTS = new Map([
  [DYNAMODB, new DynamoDBClient()],
  [SQS, new SQSClient()],
])
const endpointOf = (region, env) => endpointFor(DYNAMODB, region, env)

test("each region's host is the AWS SDK's, with and without FIPS and dual-stack", () => {
  assert.ok(regions.length > 40 && regions.includes('eusc-de-east-1'))
  for (const Region of [...regions, 'xx-future-1', 'us-isob-north-9']) {
    for (const [UseFIPS, UseDualStack] of [0, 1, 2, 3].map((bits) => [bits > 1, bits % 2 === 1])) {
      const env = { AWS_USE_FIPS_ENDPOINT: `${UseFIPS}`, AWS_USE_DUALSTACK_ENDPOINT: `${UseDualStack}` }
      for (const [service, { config }] of CLIENTS) {
        assert.equal(
          endpointFor(service, Region, env),
          config.endpointProvider({ Region, UseFIPS, UseDualStack }).url.origin,
        )
      }
    }
  }
})

test('an address in the environment counts as it does for the SDK', () => {
  const [general, own] = ['http://127.0.0.1:1', 'http://127.0.0.1:2']
  assert.equal(endpointOf('local', { AWS_ENDPOINT_URL: general }), general)
  assert.equal(endpointOf('local', { AWS_ENDPOINT_URL: general, AWS_ENDPOINT_URL_DYNAMODB: own }), own)
  assert.equal(endpointFor(SQS, 'local', { AWS_ENDPOINT_URL_DYNAMODB: general, AWS_ENDPOINT_URL_SQS: own }), own)
  assert.equal(
    endpointOf('eu-west-1', { AWS_ENDPOINT_URL: general, AWS_IGNORE_CONFIGURED_ENDPOINT_URLS: 'true' }),
    endpointOf('eu-west-1', {}),
  )
})

test('what has no known host is refused', async (t) => {
  for (const region of ['local', 'fips-us-east-1', 'us-east-1-fips', 'aws-cn-global', 'us-east-1.example/']) {
    assert.throws(() => endpointOf(region, {}), /knows no host for the region/)
  }
  assert.throws(() => endpointOf('us-east-1', { AWS_ACCOUNT_ID_ENDPOINT_MODE: 'required' }), /use sdkStore/)

  process.env.AWS_USE_FIPS_ENDPOINT = 'true'
  t.after(() => delete process.env.AWS_USE_FIPS_ENDPOINT)
  await assert.rejects(new DynamoDBClient().send(new GetItemCommand({ TableName: 't', Key: {} })), /FIPS and custom/)
  await assert.rejects(dynamoStore({ tableName: 't' }).get({ pk: 'a', sk: 'a' }), /FIPS or dual-stack together/)
})
