import assert from 'node:assert/strict'
import { once } from 'node:events'
import { createServer } from 'node:https'
import { createServer as createTcpServer } from 'node:net'
import { after, describe, test } from 'node:test'
import { setDefaultCACertificates } from 'node:tls'
import { OFFLINE_ENVIRONMENT } from '../../../../infra/local/offline.ts'
import { isTransient } from '../../../../middleware/errors/classify.ts'
import { selfSigned } from '../../../support/certificate.ts'
import { ADAPTERS, addOne, newKey } from '../adapters.ts'

Object.assign(process.env, OFFLINE_ENVIRONMENT)
const certificate = selfSigned()
setDefaultCACertificates([certificate.cert])

const SDK_RETRY =
  '../../../../node_modules/@smithy/core/dist-es/submodules/retry/service-error-classification/constants.js'
const sdk = await import(SDK_RETRY)
const RETRIED_NAMES = [...sdk.THROTTLING_ERROR_CODES, ...sdk.TRANSIENT_ERROR_CODES, 'ReplicatedWriteConflictException']

const refuse = (response, type, message = 'No.', status = 400) =>
  response.writeHead(status).end(JSON.stringify({ __type: `com.amazonaws.dynamodb.v20120810#${type}`, message }))

/** An HTTPS server that calls `answer(request, response, number)`. Its first `resets` connections go to `reset` instead. */
async function serve(answer, { resets = 0, reset = undefined } = {}) {
  const service = { requests: 0, url: '' }
  const https = createServer(certificate, (request, response) => answer(request.resume(), response, ++service.requests))
  const sockets = []
  const tcp = createTcpServer((socket) => {
    if (sockets.push(socket.on('error', () => {})) <= resets) reset(socket)
    else https.emit('connection', socket)
  })
  await once(tcp.listen(0, '127.0.0.1'), 'listening')
  after(() => tcp.close() && sockets.map((socket) => socket.destroy()))
  service.url = `https://127.0.0.1:${tcp.address().port}`
  return service
}

const accept = (_, response) => response.end('{}')
const signingTime = ({ headers }) =>
  Date.parse(headers['x-amz-date'].replace(/(....)(..)(..)T(..)(..)/, '$1-$2-$3T$4:$5:'))

const HANDSHAKE_FAULTS = {
  reset: (socket) => socket.once('data', () => socket.resetAndDestroy()),
  closed: (socket) => socket.once('data', () => socket.end()),
  'reset at once': (socket) => socket.resetAndDestroy(),
}

test('every network error code that the AWS SDK retries is transient', () => {
  const codes = [...sdk.NODEJS_TIMEOUT_ERROR_CODES, ...sdk.NODEJS_NETWORK_ERROR_CODES]
  assert.ok(codes.length >= 8)
  assert.deepEqual(
    codes.filter((code) => !isTransient({ code })),
    [],
  )
  assert.ok(isTransient({ code: 'ERR_HTTP2_STREAM_ERROR', message: 'Stream closed with NGHTTP2_REFUSED_STREAM' }))
  assert.ok(isTransient({ name: 'ExpiredTokenException', $metadata: { credentialsInvalidated: true } }))
})

for (const [name, adapter] of Object.entries(ADAPTERS)) {
  /** An update is never sent twice while it may have been applied, so it shows what the store knows for sure. */
  const update = ({ url }, options) => adapter(url, { tableName: 't' }).write(addOne(newKey()), options)

  describe(name, () => {
    test('every error name and status that the AWS SDK retries is retried', async (t) => {
      t.mock.method(Math, 'random', () => 0)
      const replies = [
        ...RETRIED_NAMES.map((type) => [type]),
        ...[429, ...sdk.TRANSIENT_ERROR_STATUS_CODES].map((status) => ['Unknown', 'No.', status]),
        ['InvalidSignatureException', 'Signature expired: 20260101T000000Z is now earlier than 20260101T000100Z'],
      ]
      assert.ok(replies.length > 20)
      const service = await serve((request, response, number) =>
        number % 2 ? refuse(response, ...replies[(number - 1) / 2]) : accept(request, response),
      )
      const store = adapter(service.url, { tableName: 't' })
      for (const reply of replies) await assert.doesNotReject(store.write({ put: newKey() }), reply.join())
      assert.equal(service.requests, replies.length * 2)
    })

    test('an update that conflicts with another region is retried, and is a 409 after eight attempts', async (t) => {
      t.mock.method(Math, 'random', () => 0)
      const service = await serve((_, response) => refuse(response, 'ReplicatedWriteConflictException'))
      await assert.rejects(update(service), { statusCode: 409 })
      assert.equal(service.requests, 8)
    })

    for (const [how, reset] of Object.entries(HANDSHAKE_FAULTS)) {
      test(`a connection that is ${how} before the request is sent is retried, and leaves no doubt`, async () => {
        const recovering = await serve(accept, { resets: 2, reset })
        await update(recovering)
        assert.equal(recovering.requests, 1)
        await assert.rejects(update(await serve(accept, { resets: 99, reset })), { mayHaveHappened: false })
      })
    }

    test('a connection that is reset after the request is sent leaves doubt', async () => {
      const service = await serve((request) => request.socket.destroy())
      await assert.rejects(update(service), { statusCode: 503, mayHaveHappened: true })
      assert.equal(service.requests, 1)
    })

    test('a clock that is wrong in either direction is corrected once', async () => {
      for (const skewMs of [-3_600_000, 3_600_000]) {
        const service = await serve((request, response) => {
          response.setHeader('date', new Date(Date.now() + skewMs).toUTCString())
          if (Math.abs(signingTime(request) - Date.now() - skewMs) < 300_000) accept(request, response)
          else refuse(response, 'InvalidSignatureException', 'Signature not yet current')
        })
        const store = adapter(service.url, { tableName: 't' })
        await store.write(addOne(newKey()))
        await store.write(addOne(newKey()))
        assert.equal(service.requests, 3)
      }
    })

    test('a wrong key is not retried, and a signature that keeps expiring gets four attempts', async () => {
      const denied = await serve((_, response) => refuse(response, 'InvalidSignatureException', 'No match.'))
      await assert.rejects(update(denied), { name: 'InvalidSignatureException' })
      const expired = await serve((_, response) => refuse(response, 'InvalidSignatureException', 'Signature expired'))
      await assert.rejects(update(expired), { statusCode: 503, mayHaveHappened: false })
      assert.deepEqual([denied.requests, expired.requests], [1, 4])
    })
  })
}

test('dynamoStore knows that a handshake which timed out sent nothing', async () => {
  const { url } = await serve(accept, { resets: 99, reset: () => {} })
  const store = ADAPTERS['the small transport'](url, { tableName: 't', timeoutMs: 100 })
  await assert.rejects(store.write(addOne(newKey())), { statusCode: 503, mayHaveHappened: false })
})
