import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { parseEnv } from 'node:util'

export const ENV_FILE = '.env.local'

/** The variables in the project's `.env.local`. They go to the functions only, so a synth can never see them. */
export function readEnvFile(root: string): Record<string, string> {
  try {
    // Some Windows editors start a file with a byte order mark.
    return parseEnv(readFileSync(join(root, ENV_FILE), 'utf8').replace(/^\ufeff/, '')) as Record<string, string>
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException
    if (code === 'ENOENT') return {}
    throw new Error(`${ENV_FILE} cannot be read: ${message}`, { cause })
  }
}
