import assert from 'node:assert/strict'
import { once } from 'node:events'
import { createServer, get } from 'node:http'
import { after, test } from 'node:test'
import { gzipSync } from 'node:zlib'
import { DynamoDBClient, GetItemCommand } from '@aws-sdk/client-dynamodb'
import axios from 'axios'
import { endpoint } from '../../../middleware/index.ts'
import { scrub } from '../../../middleware/redaction/scrub.ts'
import { isSecret } from '../../../middleware/redaction/secret-names.ts'
import { closingLines, send } from '../../support/chains.ts'
import { leaks, MARK, OBJECTS, SECRET_NAMES, TEXTS, WRAPPERS } from '../../support/secrets.ts'

function assertHidden(value, label = '', redact = undefined) {
  const shown = JSON.stringify(scrub(value, redact))
  assert.ok(!leaks(shown), `${label}: ${shown.slice(-400)}`)
}

test('a credential is hidden in each form of text, under each name and inside other text', () => {
  for (const [form, write] of Object.entries(TEXTS)) {
    for (const name of SECRET_NAMES) {
      const text = write(name, MARK)
      assert.ok(leaks(text), form)
      assertHidden(text, form)
      for (const [inner, wrap] of Object.entries(WRAPPERS)) assertHidden(wrap(text), `${form} in ${inner}`)
    }
    for (const [inner, first] of Object.entries(WRAPPERS)) {
      for (const [outer, second] of Object.entries(WRAPPERS))
        assertHidden(second(first(write('pin', MARK))), `${form} in ${inner} in ${outer}`)
    }
  }
})

test('no number of encodings uncovers it', () => {
  for (const encode of [encodeURIComponent, btoa]) {
    let text = TEXTS.JSON('pin', MARK)
    for (let layer = 0; layer < 12; layer++) {
      text = encode(text)
      assert.match(scrub(text), /\[redacted]/)
    }
  }
})

test('wherever text is clipped, no part of a credential shows', () => {
  for (const [form, write] of Object.entries(TEXTS)) {
    for (const value of [MARK.repeat(3), MARK.repeat(2000)]) {
      const text = write('password', value)
      const first = Math.max(0, text.indexOf(MARK))
      for (let kept = first; kept < first + 50; kept += 3) assertHidden(' '.repeat(2048 - kept) + text, form)
    }
    const encoded = btoa(write('password', MARK))
    for (let kept = 0; kept < encoded.length; kept += 7) assertHidden(' '.repeat(2048 - kept) + encoded, form)
  }
})

test('a credential is hidden in each kind of object', () => {
  const entries = [['x-api-key', MARK]]
  const form = new FormData()
  form.set('password', MARK)
  const url = `https://example.com/?token=${MARK}`
  for (const value of [
    ...Object.values(OBJECTS).flatMap((write) => SECRET_NAMES.map((name) => write(name, MARK))),
    ...[Headers, URLSearchParams, Map, Set].map((Kind) => new Kind(entries)),
    form,
    new URL(url),
    new Request(url, { headers: entries }),
    new String(url),
    Symbol(url),
    { [url]: 1 },
    ['login', '--password', MARK],
    { name: { S: 'password' }, value: { S: MARK } },
    JSON.stringify({ name: { S: 'password' }, value: { S: MARK } }),
    { Name: '/shop/db', Type: 'SecureString', Value: MARK },
    new AggregateError([new Error(url)], url, { cause: new Error('x', { cause: url }) }),
  ])
    assertHidden(value)
  assert.deepEqual(scrub(new Headers({ accept: '*/*', cookie: 'a' })), { accept: '*/*', cookie: '[redacted]' })
  assert.deepEqual(scrub(new String('ab')), 'ab')
})

test('only the value goes', () => {
  for (const [text, shown] of [
    ['{"password":"a\\"b\\\\","n":1}', '{"password":"*","n":1}'],
    ['{"pin":1234,"token":{"a":["}"]},"n":1}', '{"pin":"*","token":"*","n":1}'],
    ['{"m":"{\\"token\\":\\"a\\\\\\"b\\",\\"n\\":1}"}', '{"m":"{\\"token\\":\\"*\\",\\"n\\":1}"}'],
    ['{"url":"/a?token=b","type":"password","n":"1"}', '{"url":"/a?token=*","type":"password","n":"1"}'],
    ['{"secret question":"a","API key":"b"}', '{"secret question":"*","API key":"*"}'],
    [
      '[{"name":"token","value":"a"},{"name":"b","value":"c"}]',
      '[{"name":"token","value":"*"},{"name":"b","value":"c"}]',
    ],
    ['GET https://a:b@c.example/d?sig=e&f=g failed', 'GET https://*@c.example/d?sig=*&f=g failed'],
    ['/back?code=0123456789abcdef&country=US', '/back?code=*&country=US'],
    ['/a?authorization=Bearer+b&c=d', '/a?authorization=*&c=d'],
    ['Host: a\r\nCookie: b=c; d=e\r\nAccept: f', 'Host: a\r\nCookie: *\r\nAccept: f'],
    ['auth=Bearer abc and cookie=a=b; c=d', 'auth=* and cookie=*'],
    ['Error: Bad API key: abc\n    at f (/a.js:1:2)', 'Error: Bad API key: *\n    at f (/a.js:1:2)'],
    ['Refused Bearer opaque today', 'Refused Bearer * today'],
    ['<a><Token>b</Token><c>d</c></a>', '<a><Token>*</Token><c>d</c></a>'],
    ['{&quot;token&quot;:&quot;a&quot;}', '{"token":"*"}'],
    ['{\\u0022token\\u0022:\\u0022a b\\u0022}', '{"token":"*"}'],
    [`Refused sk_live_${'a'.repeat(24)}.`, 'Refused *.'],
    [`data ${gzipSync('{"token":"a"}').toString('base64')}`, 'data *'],
    [btoa(`{"${'a'.repeat(44)}":1,"token":"${MARK.repeat(9)}"}`).replace(/.{76}/g, '$&\r\n'), '*'],
  ])
    assert.equal(scrub(text), shown.replaceAll('*', '[redacted]'))
})

test('ordinary text stays as it is', () => {
  for (const text of [
    'The security token included in the request is expired',
    'TokenExpiredError: jwt expired\n    at verify (/var/task/token.js:12:5)\n    at auth.ts:1:2',
    'not authorized to perform: secretsmanager:GetSecretValue on arn:aws:secretsmanager:eu-west-1:1:secret:shop-AbC',
    `Unexpected token '<', "<html>" is not valid JSON`,
    'Bearer token is missing. Basic authentication is off. Basic JavaScript',
    'author: Ann, passenger=2, secretary: Bo, compass: north',
    'https://auth.example.com:8443/users/@ann?email=ann@example.com&code=US&next=%2Fhome',
    'Usage: login <password> and then go',
    'http://localhost:3000',
    'http://[::1]:3000',
    '{"url":"https://example.com","email":"ann@example.com","value":3}',
    '{"name":"colour","value":"red"} 100% C:\\new\\table',
    '0b9f6f0e-5c1d-4a55-9d7e-3f1c2a4b5d6e 2026-01-02T03:04:05.678Z',
    btoa('{"orderId":7,"note":"leave at the door"}'),
  ])
    assert.equal(scrub(text), text)
  const data = { tags: ['a', 'b'], pair: { name: 'colour', value: 'red' }, notes: ['The token has expired', 'Sign in'] }
  assert.deepEqual(scrub(data), data)
  assert.equal(scrub('x'.repeat(3000)), `${'x'.repeat(2048)}… (952 more)`)
})

test('names are secret by their words, not by their letters', () => {
  const secret = `auth x-auth basicAuth pass db_pass newPin user[pin] challengeAnswer privateChallengeParameters passcode
    code_verifier ConfirmationCode SecretString Ocp-Apim-Subscription-Key PHPSESSID SAMLResponse identitySource totp userPwd
    token Cookie credentials signature apiKey cardNumber rejectedValue secureString requestBytes jwt cvv bearer ssn
    mfaCode securityAnswer client_assertion`
  const ordinary = `author authority authorizer authenticationType passenger passport compass boardingPass pincode spin
    mapPin code postcode statusCode key sortKey answer session secretary design hotpot className`
  assert.deepEqual(
    secret.split(/\s+/).filter((name) => !isSecret(name)),
    [],
  )
  assert.deepEqual(ordinary.split(/\s+/).filter(isSecret), [])
})

test("the user's own names are hidden in text too", () => {
  for (const form of ['JSON', 'a form', 'a pair', 'a header block']) {
    assertHidden(TEXTS[form]('IBAN', MARK), form, new Set(['iban']))
    assert.ok(leaks(scrub(TEXTS[form]('IBAN', MARK))))
  }
})

process.env.AWS_EC2_METADATA_DISABLED = 'true'
const server = createServer((request, response) => {
  if (request.url.startsWith('/reset')) return request.socket.destroy()
  response.writeHead(403, { 'content-type': 'application/json', 'set-cookie': `id=${MARK}` })
  const signed = `The canonical string was 'POST\nx-amz-security-token:${request.headers['x-amz-security-token']}\n'`
  response.end(JSON.stringify({ __type: 'InvalidSignatureException', message: signed, headers: request.rawHeaders }))
}).listen(0, '127.0.0.1')
await once(server, 'listening')
after(() => server.close().closeAllConnections())
const host = `127.0.0.1:${server.address().port}`

async function loggedError(work) {
  const answer = await send(endpoint('GET /things').handler(work))
  assert.ok(!leaks(JSON.stringify(answer.logs)), JSON.stringify(answer.logs))
  return closingLines(answer)[0].error
}

test("an axios error keeps its message, code and status, and none of the request's credentials", async () => {
  const post = (path, data, options) => () =>
    axios.post(`http://${host}${path}?api_key=${MARK}`, data, { proxy: false, ...options })
  const error = await loggedError(post('/', { password: MARK }, { headers: { Authorization: `Bearer ${MARK}` } }))
  assert.partialDeepStrictEqual(error, {
    message: 'Request failed with status code 403',
    code: 'ERR_BAD_REQUEST',
    status: 403,
    request: '[ClientRequest]',
    config: { data: '{"password":"[redacted]"}' },
  })
  const form = new URLSearchParams({ client_secret: MARK })
  const reset = await loggedError(post('/reset', form, { auth: { username: 'ann', password: MARK } }))
  assert.equal(reset.code, 'ECONNRESET')
})

test('so do the errors of fetch, node:http and the AWS SDK', async () => {
  assert.match((await loggedError(() => fetch(`http://ann:${MARK}@${host}/`))).message, /includes credentials/)
  assert.equal((await loggedError(() => new URL(`http://ann:${MARK}@a b/`))).code, 'ERR_INVALID_URL')
  const refused = await loggedError(async () => {
    const [response] = await once(get(`http://${host}/?token=${MARK}`, { auth: `ann:${MARK}` }), 'response')
    throw Object.assign(new Error('Refused'), { response: response.resume(), rawHeaders: response.rawHeaders })
  })
  assert.equal(refused.response, '[IncomingMessage]')
  const client = new DynamoDBClient({
    region: 'eu-west-1',
    endpoint: `http://${host}`,
    maxAttempts: 1,
    credentials: { accessKeyId: 'dummy', secretAccessKey: MARK, sessionToken: MARK },
  })
  const signature = await loggedError(() => client.send(new GetItemCommand({ TableName: 'a', Key: {} })))
  assert.deepEqual([signature.name, signature.$metadata.httpStatusCode], ['InvalidSignatureException', 403])
})
