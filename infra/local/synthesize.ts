import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync } from 'node:fs'
import { delimiter, dirname, join } from 'node:path'
import { readJson } from './cloud/artifacts.ts'
import { OFFLINE_ENVIRONMENT } from './offline.ts'
import { failureIn, warningsIn } from './synth-output.ts'

export interface SynthOptions {
  /** As from `cdk synth -c name=value`. */
  context?: Record<string, string>
  signal?: AbortSignal
  /** Skips CDK's check of the template, which takes seconds and matters only to a deployment. */
  quick?: boolean
}

function settings(root: string, name: string): { app?: string; build?: string; context?: object } {
  try {
    return existsSync(join(root, name)) ? readJson(root, name) : {}
  } catch (cause) {
    throw new Error(`${join(root, name)} cannot be read: ${(cause as Error).message}`, { cause })
  }
}

/**
 * Runs the app that `cdk.json` names as `cdk synth` does, but with no account, no lookups and no Docker builds. Returns what the
 * app wrote to standard error, such as CDK's deprecation warnings.
 */
export async function synthesize(
  root: string,
  outdir: string,
  { context, signal, quick }: SynthOptions = {},
): Promise<string> {
  const { app, build, context: own } = settings(root, 'cdk.json')
  if (!app) throw new Error(`${root} has no cdk.json that names an app. To start a project: middy-aspects init`)
  const { PATH, CDK_DEFAULT_ACCOUNT = '000000000000', CDK_DEFAULT_REGION = 'us-east-1' } = process.env
  const env = {
    ...process.env,
    ...OFFLINE_ENVIRONMENT,
    PATH: [join(root, 'node_modules/.bin'), dirname(process.execPath), PATH].join(delimiter),
    CDK_DEFAULT_ACCOUNT,
    CDK_DEFAULT_REGION,
    ...(quick && { CDK_VALIDATION: 'false' }),
    CDK_OUTDIR: outdir,
    CDK_CONTEXT_JSON: JSON.stringify({
      ...settings(root, 'cdk.context.json'),
      ...own,
      'aws:cdk:bundling-stacks': [],
      // Bundles for this machine: absolute paths in source maps, and its own binaries in `nodeModules`.
      'middy-aspects:local': 'on',
      ...context,
    }),
  }
  const command = [build ?? [], /^\S+\.[cm]?js$/.test(app) ? `node ${app}` : app].flat().join(' && ')
  signal?.throwIfAborted()
  // Run the command in its own process group, so that its child processes can be killed with it.
  const detached = signal !== undefined && process.platform !== 'win32'
  const child = spawn(command, { cwd: root, env, shell: true, detached, stdio: ['ignore', 'pipe', 'pipe'] })
  const end = (): void => {
    if (child.pid && child.exitCode === null) process.kill(detached ? -child.pid : child.pid, 'SIGKILL')
  }
  signal?.addEventListener('abort', end)
  let said = ''
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding('utf8').on('data', (text) => {
      said += text
    })
  }
  let warnings = ''
  child.stderr.on('data', (text) => {
    warnings += text
  })
  const [code] = await once(child, 'close').finally(() => signal?.removeEventListener('abort', end))
  if (code !== 0 || !existsSync(join(outdir, 'manifest.json')))
    throw new Error(`The app does not synthesize: ${failureIn(said) || `"${command}" wrote no cloud assembly.`}`)
  return warningsIn(warnings)
}
