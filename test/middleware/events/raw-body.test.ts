import assert from 'node:assert/strict'
import { test } from 'node:test'
import { gzipSync } from 'node:zlib'
import middy from '@middy/core'
import jsonBodyParser from '@middy/http-json-body-parser'
import { endpoint, requestOf, sanitize } from '../../../middleware/index.ts'
import { FORMATS, own, send } from '../../support/chains.ts'

const TEXT = '\uFEFF{ "name" :  " é " }'
const headers = { 'content-type': 'application/json' }

async function rawBodyAfter(middlewares, options) {
  const seen = []
  const handler = endpoint('POST /things')
    .use([...middlewares, own((call) => void seen.push(call.request.rawBody))])
    .handler((event) => void seen.push(requestOf(event).bytes()))
  assert.equal((await send(handler, 'POST /things', { headers, ...options })).status, 204)
  assert.deepEqual(seen[1], seen[0])
  return seen[0]
}

test('rawBody is the bytes that were sent, in every format', async () => {
  for (const format of FORMATS) {
    for (const body of [TEXT, Buffer.from([0, 255]), '']) {
      assert.deepEqual(await rawBodyAfter([], { format, body }), Buffer.from(body))
    }
  }
})

test('rawBody stays the same after the body has been parsed, sanitized or decompressed', async () => {
  const body = TEXT.slice(1)
  for (const middleware of [jsonBodyParser(), sanitize()]) {
    assert.deepEqual(await rawBodyAfter([middleware], { body }), Buffer.from(body))
  }
  const gzipped = { body: gzipSync(body), headers: { ...headers, 'content-encoding': 'gzip' } }
  assert.deepEqual(await rawBodyAfter([sanitize()], gzipped), gzipped.body)
})

test('rawBody throws if a parser on a plain chain has already replaced the body', async () => {
  const handler = middy(Boolean).use([jsonBodyParser(), own((call) => void call.request.rawBody)])
  const { error } = await send(handler, 'POST /things', { headers, body: '{ }' })
  assert.match(error.message, /Put this middleware before the parser/)
})
