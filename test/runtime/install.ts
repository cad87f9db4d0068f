import { execFileSync } from 'node:child_process'
import { existsSync, mkdirSync, realpathSync, rmSync, writeFileSync } from 'node:fs'
import { homedir } from 'node:os'
import { dirname, join } from 'node:path'

const VERSION = '4.0.2'

/**
 * The entry point of AWS's runtime interface client. Its native part takes a few minutes to compile, so it is not a
 * dev dependency. The first run installs it into the user's cache folder, and later runs reuse it.
 */
export function installRuntimeClient() {
  const cache = process.env.XDG_CACHE_HOME || join(homedir(), '.cache')
  const folder = join(cache, 'middy-aspects', `aws-lambda-ric-${VERSION}-${process.arch}`)
  const client = join(folder, 'node_modules', 'aws-lambda-ric')
  if (!existsSync(join(client, 'rapid-client.node'))) {
    if (process.platform !== 'linux') throw new Error('aws-lambda-ric builds only on Linux.')
    console.error(
      `Building aws-lambda-ric ${VERSION} in ${folder}. It needs cmake, g++, make, autotools, xz and Python.`,
    )
    rmSync(folder, { recursive: true, force: true })
    mkdirSync(folder, { recursive: true })
    const manifest = {
      private: true,
      dependencies: { 'aws-lambda-ric': VERSION },
      allowScripts: { 'aws-lambda-ric': true },
    }
    writeFileSync(join(folder, 'package.json'), JSON.stringify(manifest))
    // With the headers of the running Node, node-gyp has nothing to download.
    const env = { ...process.env, npm_config_nodedir: nodeFolder() }
    execFileSync('npm', ['install', '--loglevel=error', '--no-audit', '--no-fund'], {
      cwd: folder,
      env,
      stdio: ['ignore', 2, 2],
    })
  }
  return join(client, 'index.mjs')
}

/** The folder that holds `include/node`. The `node` package keeps it in a package for the platform. */
function nodeFolder() {
  const prefix = dirname(dirname(realpathSync(process.execPath)))
  const candidates = [prefix, join(prefix, 'node_modules', `node-linux-${process.arch}`)]
  return candidates.find((folder) => existsSync(join(folder, 'include', 'node', 'node_api.h')))
}
