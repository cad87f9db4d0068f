// `npm run test:browser`. Needs Chromium on the PATH or in CHROMIUM.
import assert from 'node:assert/strict'
import { test } from 'node:test'
import { startApi } from '../support/api.ts'
import { openPage } from '../support/browser.ts'

/** Sees that a docs page authorizes itself and creates a contact, with nothing from another origin. */
async function tryPage(t, path) {
  const api = await startApi()
  t.after(() => api.close())
  const { page, faults } = await openPage(t, api.url)

  await page.goto(api.url + path)
  await page.locator('.btn.authorize.locked').waitFor()
  const operation = page.locator('#operations-default-createContact')
  await operation.locator('.opblock-summary-control').click()
  // The example that the page offers must work as it stands.
  const contact = JSON.parse(await operation.locator('textarea').inputValue())
  await operation.locator('button.execute').click()
  assert.equal(await operation.locator('.live-responses-table tbody .response-col_status').innerText(), '201')
  assert.partialDeepStrictEqual((await api.call('GET /contacts')).body, [contact])
  assert.deepEqual(faults, [])
}

test("the local server's own docs page works", (t) => tryPage(t, '/_local/docs'))

test('/docs works', (t) => tryPage(t, '/docs'))
