// The flags that `middy-aspects dev` and this repository's `npm start` share. The command loads this before it checks Node's version.

export const SERVER_FLAGS = {
  port: { type: 'string' },
  inspect: { type: 'string' },
  'slow-retries': { type: 'boolean' },
} as const

export interface ServerFlags {
  port: number
  inspectPort?: number
  slowRetries?: boolean
}

/** `parseArgs` has no options whose value is optional, so a bare `--inspect` gets Node's usual port here. */
export const withInspectPort = (args: string[]): string[] =>
  args.map((arg) => (arg === '--inspect' ? '--inspect=9229' : arg))

function portOf(name: string, text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65_535) return Number(text)
  throw new Error(`${name} must be a number up to 65535, not "${text}".`)
}

export function readServerFlags(values: { port?: string; inspect?: string; 'slow-retries'?: boolean }): ServerFlags {
  const { port, inspect } = values
  return {
    port: port === undefined ? portOf('PORT', process.env.PORT || '3000') : portOf('--port', port),
    inspectPort: inspect === undefined ? undefined : portOf('--inspect', inspect),
    slowRetries: values['slow-retries'],
  }
}
