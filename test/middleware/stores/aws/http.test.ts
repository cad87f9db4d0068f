import assert from 'node:assert/strict'
import { once } from 'node:events'
import { request } from 'node:http'
import https from 'node:https'
import { createServer } from 'node:net'
import { test } from 'node:test'
import { setImmediate as turn } from 'node:timers/promises'
import { createServer as createTlsServer, getCACertificates, setDefaultCACertificates } from 'node:tls'
import { OFFLINE_ENVIRONMENT } from '../../../../infra/local/offline.ts'
import { dynamoStore } from '../../../../middleware/index.ts'
import { listen } from '../../../../middleware/testing/loopback.ts'
import { selfSigned } from '../../../support/certificate.ts'

Object.assign(process.env, OFFLINE_ENVIRONMENT)

const item = { pk: 'Zoë 李\r\n\r\n', sk: 'a' }
const json = Buffer.from(JSON.stringify({ Item: { pk: { S: item.pk }, sk: { S: item.sk } } }))
const sized = (head = 'HTTP/1.1 200 OK') =>
  Buffer.concat([Buffer.from(`${head}\r\nContent-Length:  ${json.length}\r\n\r\n`), json])
const chunk = (bytes) => [`${bytes.length.toString(16)};x=1\r\n`, bytes, '\r\n']
const chunked = Buffer.concat(
  [
    'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n',
    ...chunk(json.subarray(0, 23)),
    ...chunk(json.subarray(23)),
    '0\r\n\r\n',
  ].map((part) => Buffer.from(part)),
)

/** Reads twice from a server that answers each request through `answer`, and counts the connections. */
async function readTwice(t, answer) {
  const sockets = []
  const server = createServer({ noDelay: true }, (socket) =>
    sockets.push(socket.on('data', () => answer(socket)).on('error', () => {})),
  )
  await once(server.listen(0, '127.0.0.1'), 'listening')
  t.after(() => server.close() && sockets.map((socket) => socket.destroy()))
  const store = dynamoStore({ tableName: 't', endpoint: `http://127.0.0.1:${server.address().port}` })
  assert.deepEqual([await store.get(item), await store.get(item)], [item, item])
  return sockets.length
}

test('a reply is read whole, with a length or in chunks, however its bytes are cut, on one connection', async (t) => {
  for (const reply of [sized(), chunked]) {
    assert.equal(await readTwice(t, (socket) => socket.write(reply)), 1)
    async function drip(socket) {
      for (const byte of reply) await turn(socket.write(Buffer.of(byte)))
    }
    assert.equal(await readTwice(t, drip), 1)
  }
})

test('a reply that is cut short or is not HTTP is an outage, never an empty result', async (t) => {
  for (const reply of [
    sized().subarray(0, -1),
    chunked.subarray(0, -5),
    `HTTP/1.1 200 OK\r\n\r\n${json.subarray(0, -1)}`,
    'hello\r\n\r\n',
  ]) {
    await assert.rejects(
      readTwice(t, (socket) => socket.end(reply)),
      { statusCode: 503 },
    )
  }
})

test('over TLS, nothing is sent to a host whose certificate is not trusted', async (t) => {
  const { key, cert } = selfSigned()
  let requests = 0
  const server = createTlsServer({ key, cert }, (socket) => socket.on('data', () => requests++).on('error', () => {}))
  await once(server.listen(0, '127.0.0.1'), 'listening')
  t.after(() => server.close())
  const store = dynamoStore({ tableName: 't', endpoint: `https://127.0.0.1:${server.address().port}` })
  await assert.rejects(store.get(item), { code: 'DEPTH_ZERO_SELF_SIGNED_CERT' })
  assert.equal(requests, 0)
})

test('a tool that replaces https.request sees every call, and can answer it', async (t) => {
  const server = await listen((_, response) => response.end(json))
  t.after(server.close)
  const store = dynamoStore({ tableName: 't', endpoint: 'https://127.0.0.1:9' })
  const spy = t.mock.method(https, 'request', ({ method, headers }) => request(server.url, { method, headers }))
  assert.deepEqual([await store.get(item), await store.get(item)], [item, item])
  assert.deepEqual(
    spy.mock.calls.map(({ arguments: [{ hostname, headers }] }) => `${hostname} ${headers['x-amz-target']}`),
    Array(2).fill('127.0.0.1 DynamoDB_20120810.GetItem'),
  )
})

test('over TLS, a trusted host is called, but not under a name that its certificate lacks', async (t) => {
  const { key, cert } = selfSigned()
  const server = createTlsServer({ key, cert }, (socket) =>
    socket.on('data', () => socket.write(sized('HTTP/1.1 200 OK\r\nConnection: close'))).on('error', () => {}),
  )
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const usual = getCACertificates()
  setDefaultCACertificates([cert])
  t.after(() => server.close() && setDefaultCACertificates(usual))
  const storeAt = (host) => dynamoStore({ tableName: 't', endpoint: `https://${host}:${server.address().port}` })
  const [right, wrong] = [storeAt('127.0.0.1'), storeAt('localhost')]
  // The second of each may resume the first one's session.
  for (let call = 0; call < 2; call++) {
    assert.deepEqual(await right.get(item), item)
    await assert.rejects(wrong.get(item), { code: 'ERR_TLS_CERT_ALTNAME_INVALID' })
  }
})
