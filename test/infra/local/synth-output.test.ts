import assert from 'node:assert/strict'
import { test } from 'node:test'
import { failureIn, warningsIn } from '../../../infra/local/synth-output.ts'

test("a synth's warnings leave out CDK's report of annotations, which would be printed twice", () => {
  const annotation = (text) =>
    `WARNING ${text} (Annotation)\n   Orders/Api constructs.Construct\n   Acknowledge with 'x'\n\n`
  const report = `${annotation('No subscriber.')}${annotation('Two\nlines.')}A copy of this report can be found in: /tmp/r.json`
  assert.equal(warningsIn(`(node:12) Warning: old\nWARNING my own\n${report}`), 'Warning: old\nWARNING my own')
})

test("a failed synth starts with its error, and keeps only the project's own locations", () => {
  const frames = [
    '    at check (file:///p/node_modules/middy-aspects/dist/checks.js:57:11)',
    '    at file:///p/infra/app.ts:22:13',
    '    at async node:internal/modules/esm/loader:647:26',
    '    at ModuleJob.run (node:internal/modules/esm/module_job:561:25)',
  ]
  const crash = (file) =>
    `${file}:57\n    throw new Error(\n          ^\n\nError: No relay.\n${frames.join('\n')}\n\nNode.js v24.0.0\n`
  const own = 'Error: No relay.\n    at file:///p/infra/app.ts:22:13'
  assert.equal(failureIn(crash('file:///p/node_modules/middy-aspects/dist/checks.js')), own)
  assert.match(failureIn(crash('file:///p/infra/app.ts')), /^file:\/\/\/p\/infra\/app\.ts:57\n/)
})
