import assert from 'node:assert/strict'
import { execFileSync, spawnSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { test } from 'node:test'
import { PROJECT_ROOT } from '../support/root.ts'
import { scratchFolder } from '../support/scratch.ts'

const skip = process.platform === 'win32' || spawnSync('sh', ['-c', ':']).status !== 0

test('the commands that make a user pass on any password whole, and mark the email verified', { skip }, () => {
  const page = readFileSync(join(PROJECT_ROOT, 'docs/contacts/deploy.md'), 'utf8')
  const [commands] = /^json\(\).*?(?=^```)/ms.exec(page)
  const calls = join(scratchFolder(), 'calls')
  const [email, password] = ["o'neil+a@example.com", `-a,B=1 "x" 'y' $z \\ \`w\` {é}`]
  const standIns = `EMAIL=$1 PASSWORD=$2 CALLS=$3; aws() { printf '%s\\n' "$@" >> "$CALLS"; }; curl() { :; }`
  execFileSync('/bin/sh', ['-ec', `${standIns}\n${commands}`, 'sh', email, password, calls], {
    env: { PATH: dirname(process.execPath) },
  })

  const args = readFileSync(calls, 'utf8').split('\n')
  const given = (flag) => JSON.parse(args[args.indexOf(flag) + 1])
  assert.deepEqual(['--user-attributes', '--cli-input-json', '--auth-parameters'].map(given), [
    [
      { Name: 'email', Value: email },
      { Name: 'email_verified', Value: 'true' },
    ],
    { Password: password },
    { USERNAME: email, PASSWORD: password },
  ])
})
