import assert from 'node:assert/strict'
import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { chromium } from 'playwright-core'

const onPath = process.env.PATH.split(delimiter).flatMap((folder) =>
  ['chromium', 'chromium-browser', 'google-chrome'].map((name) => join(folder, name)),
)
const executablePath = process.env.CHROMIUM ?? onPath.find(existsSync)

const OFFLINE = [
  '--disable-gpu',
  '--disable-quic',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
]

/**
 * A page in Chromium, which must be on the PATH or in CHROMIUM. It closes when the test ends. `faults` collects the
 * page's errors, and its requests to anywhere but `origin`.
 */
export async function openPage(t, origin, options = {}) {
  assert.ok(executablePath, 'Install Chromium, or set CHROMIUM.')
  const browser = await chromium.launch({ executablePath, args: OFFLINE })
  t.after(() => browser.close())
  const page = await browser.newPage({ viewport: { width: 1100, height: 900 }, ...options })
  page.setDefaultTimeout(90_000)
  const faults = []
  page.on(
    'request',
    (request) => [origin, 'data:'].some((start) => request.url().startsWith(start)) || faults.push(request.url()),
  )
  page.on('console', (message) => message.type() === 'error' && faults.push(message.text()))
  page.on('pageerror', (error) => faults.push(error.message))
  return { page, faults }
}
