import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { Stack } from 'aws-cdk-lib'
import { DomainName, HttpApi } from 'aws-cdk-lib/aws-apigatewayv2'
import { HttpJwtAuthorizer } from 'aws-cdk-lib/aws-apigatewayv2-authorizers'
import { Certificate } from 'aws-cdk-lib/aws-certificatemanager'
import { described, openRoute, serviceOf } from '../support/construct.ts'

const A = { 'a.ts': openRoute('a', 'GET /a') }
const throttle = { rateLimit: 2.5, burstLimit: 5 }
const SETTINGS = { ThrottlingRateLimit: 2.5, ThrottlingBurstLimit: 5 }
const GUARDED = { 'a.ts': described({ name: 'a', route: 'GET /a', throttle }), 'b.ts': openRoute('b', 'POST /b') }
const tokens = () => new HttpJwtAuthorizer('Tokens', 'https://login.example.com', { jwtAudience: ['shop'] })
const routesOf = (service) =>
  Object.fromEntries(service.all('ApiGatewayV2::Route').map(({ RouteKey, ...rest }) => [RouteKey, rest]))

test('a GET route has a HEAD route with its function, authorizer and throttle, unless a handler serves that', () => {
  const service = serviceOf(
    {
      ...GUARDED,
      'c.ts': openRoute('c', 'GET /c/{id}', { files: ['routes.json'] }),
      'd.ts': openRoute('d', 'HEAD /c/{key}'),
      'e.ts': openRoute('e', '$default', { throttle }),
    },
    { authorizer: tokens() },
  )
  const routes = routesOf(service)
  const keys = ['GET /a', 'HEAD /a', 'POST /b', 'GET /c/{id}', 'HEAD /c/{key}']
  assert.deepEqual(Object.keys(routes), [...keys, '$default'])
  assert.deepEqual([routes['HEAD /a'], routes['HEAD /a'].AuthorizationType], [routes['GET /a'], 'JWT'])
  assert.match(JSON.stringify(service.all('Lambda::Permission', /^ApiAEndpoint/)), /"\/\*\/\*\/a"/)
  const listed = JSON.parse(readFileSync(join(service.code('c'), 'routes.json'), 'utf8'))
  assert.deepEqual(
    listed.map(({ method, path }) => `${method} ${path}`),
    keys,
  )

  const { Resources } = service.template().toJSON()
  const { Properties, DependsOn } = Resources[service.stack.getLogicalId(service.api.stage.node.defaultChild)]
  assert.deepEqual(Properties.RouteSettings, { 'GET /a': SETTINGS, 'HEAD /a': SETTINGS, $default: SETTINGS })
  assert.deepEqual(DependsOn.map((id) => Resources[id].Properties.RouteKey).sort(), ['$default', 'GET /a', 'HEAD /a'])
})

test('routes join an existing API, under its authorizer and on its stage', () => {
  let api
  const service = serviceOf(GUARDED, (stack) => {
    api = new HttpApi(stack, 'Old', { defaultAuthorizer: tokens(), defaultAuthorizationScopes: ['shop/use'] })
    return { api }
  })
  assert.ok(service.api.api === api && service.api.stage === api.defaultStage)
  assert.equal(service.all('ApiGatewayV2::Api').length, 1)
  assert.deepEqual(
    service.all('ApiGatewayV2::Stage').map(({ RouteSettings }) => RouteSettings),
    [{ 'GET /a': SETTINGS, 'HEAD /a': SETTINGS }],
  )
  assert.deepEqual(
    Object.values(routesOf(service)).map((route) => [route.AuthorizationType, route.AuthorizationScopes]),
    [
      ['JWT', ['shop/use']],
      ['JWT', ['shop/use']],
      ['NONE', undefined],
    ],
  )
})

test('routes join an API that is imported or in another stack, with a warning for a throttle that cannot be set', () => {
  for (const [make, id] of [
    [(stack) => HttpApi.fromHttpApiAttributes(stack, 'Old', { httpApiId: 'abc123' }), /^"abc123"$/],
    [(stack) => new HttpApi(new Stack(stack.node.root, 'Edge'), 'Old'), /Edge/],
  ]) {
    const service = serviceOf({ 'a.ts': openRoute('a', 'GET /a', { throttle }) }, (stack) => ({ api: make(stack) }))
    assert.deepEqual([service.all('ApiGatewayV2::Api'), service.all('ApiGatewayV2::Stage')], [[], []])
    assert.match(JSON.stringify(routesOf(service)['HEAD /a'].ApiId), id)
    assert.match(service.warnings().join(), /throttle of GET \/a and HEAD \/a is not applied/)
  }
})

test('a custom domain is mapped to the stage, and is the url', () => {
  const service = serviceOf(A, (stack) => {
    const certificate = Certificate.fromCertificateArn(stack, 'Tls', 'arn:aws:acm:us-east-1:111111111111:certificate/a')
    const domainName = new DomainName(stack, 'Domain', { domainName: 'api.example.com', certificate })
    return { domain: { domainName, mappingKey: 'shop' } }
  })
  const [mapping] = service.all('ApiGatewayV2::ApiMapping')
  assert.deepEqual([mapping.ApiMappingKey, mapping.Stage], ['shop', '$default'])
  assert.deepEqual(service.stack.resolve(service.api.url), {
    'Fn::Join': ['', ['https://', mapping.DomainName, '/shop']],
  })
  assert.deepEqual(service.api.openApi.servers, [{ url: '/shop' }])
})

test('an origin or a throttle that the gateway would refuse, or a setting that would do nothing, stops the synth', () => {
  const existing = (props) => (stack) => ({ api: new HttpApi(stack, 'Old'), ...props })
  for (const [props, message, files = A] of [
    [{ corsOrigins: ['https://*.example.com'] }, /takes no wildcard/],
    [{ corsOrigins: ['https://a.example', 'http://localhost:*'] }, /takes no wildcard/],
    [{ corsOrigins: ['https://a.example/'] }, /no browser sends/],
    [{ corsOrigins: ['a.example'] }, /no browser sends/],
    [{ throttle: { rateLimit: -1, burstLimit: 1 } }, /throttle of the API/],
    [{}, /throttle of GET \/a/, { 'a.ts': openRoute('a', 'GET /a', { throttle: { rateLimit: 1, burstLimit: 0.5 } }) }],
    [existing({ corsOrigins: ['*'] }), /corsOrigins is a setting of the whole API/],
    [existing({ throttle }), /throttle is a setting of the whole API/],
  ]) {
    assert.throws(() => serviceOf(files, props), message)
  }
  const corsOrigins = ['*', 'https://*', 'http://*', 'http://localhost:5173']
  const service = serviceOf(A, (stack) => ({ corsOrigins: [...corsOrigins, stack.urlSuffix] }))
  assert.deepEqual(service.all('ApiGatewayV2::Api')[0].CorsConfiguration.AllowOrigins, [
    ...corsOrigins,
    { Ref: 'AWS::URLSuffix' },
  ])
})

test("an endpoint's tags reach its operation and the document's list of tags", () => {
  const { openApi } = serviceOf({
    'a.ts': openRoute('a', 'GET /a', { tags: ['Orders', 'Admin', 'Orders'] }),
    'b.ts': openRoute('b', 'GET /b', { tags: ['Orders'] }),
    'c.ts': openRoute('c', 'GET /c'),
  }).api
  assert.deepEqual(openApi.tags, [{ name: 'Admin' }, { name: 'Orders' }])
  assert.deepEqual(
    Object.values(openApi.paths).map(({ get }) => get.tags),
    [['Orders', 'Admin'], ['Orders'], undefined],
  )
  assert.throws(() => serviceOf({ 'a.ts': openRoute('a', 'GET /a', { tags: 'Orders' }) }), /must be a list of names/)
})

test('with logicalIds byRoute, a route and the authorizer keep their ids whatever happens to the handlers', () => {
  const idsOf = (files) => {
    const template = serviceOf(files, { authorizer: tokens(), logicalIds: 'byRoute' }).template()
    const routes = Object.entries(template.findResources('AWS::ApiGatewayV2::Route'))
    return {
      authorizer: Object.keys(template.findResources('AWS::ApiGatewayV2::Authorizer')),
      ...Object.fromEntries(routes.map(([id, { Properties }]) => [Properties.RouteKey.replace(/\{\w+/, '{'), id])),
    }
  }
  const guarded = (name, route) => described({ name, route })
  const before = idsOf({
    'b.ts': guarded('getOrder', 'GET /orders/{id}'),
    'c.ts': guarded('c', 'POST /a-b'),
    'd.ts': guarded('d', 'POST /a/b'),
    'e.ts': guarded('e', '$default'),
  })
  const after = idsOf({
    'a.ts': guarded('added', 'HEAD /orders/{key}'),
    'c.ts': guarded('d', 'POST /a-b'),
    'd.ts': guarded('c', 'POST /a/b'),
    'e.ts': guarded('fallback', '$default'),
    'moved.ts': guarded('readOrder', 'GET /orders/{orderId}'),
  })
  assert.equal(Object.keys(before).length, 6)
  assert.deepEqual(after, before)
  // Deployed stacks depend on this exact form.
  assert.equal(before['GET /orders/{}'], 'ApiGetOrders1095e8EndpointRoute93918CDF')
  assert.throws(() => serviceOf(A, { logicalIds: 'route' }), /logicalIds is "byName" or "byRoute"/)
})
