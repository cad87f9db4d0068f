// `npm run test:browser`. With SCREENSHOTS=folder, it also saves each view in light and dark.
import assert from 'node:assert/strict'
import { join } from 'node:path'
import { test } from 'node:test'
import { openPage } from '../../../support/browser.ts'
import { runDev, starterProject } from '../../../support/starter.ts'
import { until } from '../../../support/wait.ts'

const MARKUP = '<script>document.title="run"</script><img src=x onerror=alert(1)>'

test("the starter's console, in a browser", async (t) => {
  const server = await runDev(starterProject(), { args: ['--no-watch'] })
  t.after(server.interrupt)
  const { url, call } = server
  const { page, faults } = await openPage(t, url, { viewport: { width: 1240, height: 760 } })
  const detail = page.locator('.detail')
  const row = (text) => page.locator('.row', { hasText: text }).first()
  const tab = (name) => page.getByRole('link', { name }).first().click()
  const chain = () => detail.locator('.step:is(.middleware, .handler) .name').allInnerTexts()
  const place = (body) => call('POST /orders', { body: { item: 'tea', quantity: 2, ...body } })
  async function open(link) {
    const href = await link.getAttribute('href')
    await page.locator(`a[href="${href}"]`).first().click()
    await page.locator(`.row[aria-current][href="${href}"]`).waitFor()
  }
  async function screenshot(name) {
    for (const colorScheme of process.env.SCREENSHOTS ? ['dark', 'light'] : []) {
      await page.emulateMedia({ colorScheme })
      await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}-${colorScheme}.png`) })
    }
  }
  await page.goto(`${url}/_local`)
  await page.getByText('Live').waitFor()

  await t.test(
    'an order appears without a reload, with each middleware in order, and leads to its consumer',
    async () => {
      await place({ id: 'A1' })
      await open(row(/201.*POST \/orders/))
      await detail.getByText('committed').waitFor()
      assert.deepEqual(await chain(), [
        'logging',
        'timing',
        'authorize',
        'validate',
        'transactional',
        'outbox',
        'mapErrors',
        'handler',
      ])
      assert.equal(await detail.locator('.step.store', { hasText: 'TransactWriteItems' }).count(), 1)
      const delivery = detail
        .locator('.sent', { hasText: 'order.placed' })
        .getByRole('link', { name: /done.*shipOrder/ })
      await open(delivery)
      await detail.getByRole('heading', { name: 'Caused by' }).waitFor()
      assert.deepEqual(await chain(), ['logging', 'subscribe', 'transactional', 'idempotent', 'handler'])
      await screenshot('consumer')
    },
  )

  await t.test('a replay of the message is recognized as a duplicate', async () => {
    await detail.getByRole('button', { name: 'Replay' }).click()
    await detail.getByText('already done: replayed').waitFor()
    await detail.getByText('idempotent answered in place of the handler').waitFor()
  })

  await t.test(
    'a refusal names its middleware and its reasons; markup is text, and a password is redacted',
    async () => {
      await place({ id: 'A2', item: MARKUP, quantity: 0, password: 'hunter2-hunter2' })
      await open(row(/400.*POST \/orders/))
      await detail.getByText('validate refused this request').waitFor()
      const text = await detail.innerText()
      assert.match(text, /body\.quantity Too small/)
      assert.ok(text.includes(JSON.stringify(MARKUP)))
      assert.match(text, /"password": "\[redacted\]"/)
      assert.doesNotMatch(await page.content(), /hunter2|eyJ/)
      assert.equal(await page.locator('main :is(script, img)').count(), 0)
      await screenshot('refusal')
    },
  )

  await t.test('a dead letter can be redriven', async () => {
    // The consumer fails, because the order does not exist yet.
    await call('POST /_local/queues/shipOrder', { body: { id: 'B2', note: MARKUP } })
    await tab('Queues and schedules')
    const deadLetter = page.locator('.message', { hasText: 'dead letter' })
    await until('the dead letter', async () => {
      await call('POST /_local/queues/shipOrder/retry')
      return deadLetter.count()
    })
    assert.match(await deadLetter.innerText(), /<script>.*5 attempts/s)
    await screenshot('queues')
    await place({ id: 'B2' })
    await deadLetter.getByRole('button', { name: 'Redrive' }).click()
    await deadLetter.waitFor({ state: 'detached' })
    await page.getByRole('button', { name: 'Run now' }).click()
    await page.getByText('relay has run.').waitFor()
    await tab('Invocations')
    await row(/done.*shipOrder.*redriven/).waitFor()
  })

  await t.test('the list can be searched', async () => {
    await page.getByRole('searchbox').fill('400 onerror')
    await until('one row', async () => (await page.locator('.row').count()) === 1)
    await page.getByRole('searchbox').fill('hunter2')
    await page.getByText('No invocations match.').waitFor()
    await page.getByRole('searchbox').fill('')
  })

  await t.test('the table and the routes are shown', async () => {
    await place({ id: 'C3', item: MARKUP })
    await tab('Table')
    await page.getByRole('searchbox', { name: 'Key prefix' }).fill('order#')
    await page.getByText('3 items').waitFor()
    assert.match(await page.locator('tr', { hasText: 'order#C3' }).innerText(), /<script>/)
    await screenshot('table')

    await tab('Routes')
    const route = page.locator('.route', { hasText: 'GET /orders/{id}' })
    await route.getByText('IAM policy').click()
    assert.match(await route.innerText(), /authorize.*validate.*handler.*dynamodb:GetItem.*order#\*/s)
    await screenshot('routes')
  })

  if (process.env.SCREENSHOTS) {
    await call('GET /orders/A1', { token: null })
    await call('GET /orders/A1')
    await place({ id: 'D4' })
    await page.reload()
    await tab('Invocations')
    await open(row(/201.*POST \/orders/))
    await detail.getByRole('link', { name: /done.*shipOrder/ }).waitFor()
    await screenshot('order')
  }
  assert.deepEqual(faults, [])
})
