import assert from 'node:assert/strict'
import { writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { describe, test } from 'node:test'
import { buildSync } from 'esbuild'
import { BUNDLING } from '../../infra/cdk/handlers.ts'
import { timed } from '../../middleware/index.ts'
import { send } from '../support/chains.ts'
import { PROJECT_ROOT } from '../support/root.ts'
import { scratchFolder } from '../support/scratch.ts'

const SOURCE = `
import { aspect, counted, endpoint, logged, memoized, timed } from './middleware/index.ts'

const doubled = aspect({ afterReturning: (call) => (call.result *= 2) })
let runs = 0

class Prices {
  #base = 100
  @timed() @counted() @logged() @memoized() async findPrice(cents: number) { return this.#base + cents + 1000 * ++runs }
  @counted() @doubled static fee() { return 4 }
  @counted() @memoized() get serial() { return ++runs }
  @counted() set base(base: number) { this.#base = base }
}

export const handler = endpoint('GET /things').handler(async () => {
  const [prices, other] = [new Prices(), new Prices()]
  other.base = 200
  const found = [await prices.findPrice(1), await prices.findPrice(1), await other.findPrice(1)]
  return { found, fee: Prices.fee(), serials: [prices.serial, prices.serial] }
})

export const onField = () => { class A { @memoized() find = () => 1 } }
export const onStaticField = () => { class A { @memoized() static find = () => 1 } }
export const bare = [
  () => { class A { @memoized find() {} } },
  () => { class A { @timed find() {} } },
  () => { class A { @counted static find() {} } },
  () => { class A { @logged get find() { return 1 } } },
]`

function bundled(experimentalDecorators) {
  const stdin = { contents: SOURCE, loader: 'ts', resolveDir: PROJECT_ROOT }
  const tsconfigRaw = { compilerOptions: { experimentalDecorators } }
  const file = join(scratchFolder(), 'index.cjs')
  writeFileSync(file, buildSync({ ...BUNDLING, stdin, tsconfigRaw, write: false }).outputFiles[0].text)
  return createRequire(import.meta.url)(file)
}

for (const experimental of [false, true]) {
  describe(`${experimental ? 'experimental' : 'standard'} decorators in a minified bundle`, () => {
    const { handler, onField, onStaticField, bare } = bundled(experimental)

    test('every aspect works on methods, static methods, getters and setters, under their names', async () => {
      const { body, metrics, logs } = await send(handler)
      assert.deepEqual(body, { found: [1101, 1101, 2201], fee: 8, serials: [3, 3] })
      assert.partialDeepStrictEqual(metrics[0], { findPriceCalls: 3, feeCalls: 1, serialCalls: 2, baseCalls: 1 })
      assert.equal(typeof metrics[0].findPriceTime, 'number')
      assert.equal(logs.filter(({ message }) => message === 'findPrice returned').length, 3)
    })

    test('a decorated field, and a decorator without parentheses, throw when the class is defined', () => {
      for (const define of [onField, onStaticField]) assert.throws(define, /find is none of these/)
      for (const define of bare) assert.throws(define, /call it first: @\w+\(\)/)
    })
  })
}

test('an aspect that is passed to map keeps the names of the functions', () => {
  assert.deepEqual(
    [function first() {}, function second() {}].map(timed()).map(({ name }) => name),
    ['first', 'second'],
  )
})
