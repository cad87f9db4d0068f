#!/usr/bin/env node
// The `middy-aspects` command. Each subcommand is imported only after its requirements have been checked, so that this
// file also runs on Node 20.
import { parseArgs } from 'node:util'
import { readServerFlags, SERVER_FLAGS, withInspectPort } from '../local/flags.ts'
import { requireTools } from './package.ts'

const USAGE = `Usage: middy-aspects COMMAND

  init [FOLDER]     write a small service into an empty folder
  dev               serve the app that cdk.json names, and reload it on change
  openapi [FILE]    write the API's OpenAPI document, by default to standard output

For dev and openapi:
  --stack NAME      only this stack; may be repeated
  -c, --context NAME=VALUE
For dev:
  --port PORT       Default: the variable PORT, or 3000
  --inspect[=PORT]  let a debugger attach on loopback. Default port: 9229
  --slow-retries    retry a failed message after its visibility timeout, as AWS does
  --keys PK[,SK]    the key names of a table that the app imports. Default: pk,sk
  --no-watch        do not reload
  Functions get the variables in .env.local. Data is kept in .local, or in DATA_DIR
For openapi:
  --api PATH        which EndpointApi, if there are several
  --app FOLDER      read this cloud assembly, rather than synthesize`

const APP_OPTIONS = {
  stack: { type: 'string', multiple: true },
  context: { type: 'string', multiple: true, short: 'c' },
} as const

function contextOf(pairs: string[] = []): Record<string, string> {
  return Object.fromEntries(
    pairs.map((pair) => {
      const [, name, value = ''] = /^([^=]+)=(.*)$/s.exec(pair) ?? []
      if (!name) throw new Error(`--context takes NAME=VALUE, not "${pair}".`)
      return [name, value]
    }),
  )
}

function atMostOne([first, extra]: string[]): string | undefined {
  if (extra !== undefined) throw new Error(`Unexpected argument "${extra}". See middy-aspects --help.`)
  return first
}

const COMMANDS: Record<string, (args: string[]) => Promise<void>> = {
  async init(args) {
    const folder = atMostOne(parseArgs({ args, allowPositionals: true }).positionals)
    const { init } = await import('./init.ts')
    const files = init(folder ?? '.')
    const steps = [...(folder ? [`cd ${folder}`] : []), 'npm install', 'npm test', 'npx middy-aspects dev']
    console.log(
      ['Wrote:', ...files.map((file) => `  ${file}`), 'Next:', ...steps.map((step) => `  ${step}`)].join('\n'),
    )
  },

  async dev(args) {
    const { values } = parseArgs({
      args: withInspectPort(args),
      options: { ...APP_OPTIONS, ...SERVER_FLAGS, 'no-watch': { type: 'boolean' }, keys: { type: 'string' } },
    })
    requireTools(
      'dev',
      ['esbuild', 'jose', ...(process.env.DYNAMODB_ENDPOINT ? [] : ['dynalite'])],
      ['swagger-ui-dist'],
    )
    const [{ dev }, { greet }] = await Promise.all([import('../local/dev.ts'), import('./greet.ts')])
    const context = contextOf(values.context)
    await dev({
      ...readServerFlags(values),
      root: process.cwd(),
      watch: !values['no-watch'],
      stacks: values.stack,
      keys: values.keys?.split(','),
      context,
      greet,
    })
  },

  async openapi(args) {
    const options = { ...APP_OPTIONS, api: { type: 'string' }, app: { type: 'string' } } as const
    const { values, positionals } = parseArgs({ args, options, allowPositionals: true })
    requireTools('openapi', ['esbuild'])
    const { writeOpenApi } = await import('./openapi.ts')
    await writeOpenApi(atMostOne(positionals), { ...values, context: contextOf(values.context) })
  },
}

const [name = '', ...args] = process.argv.slice(2)
try {
  if ([name, ...args].some((word) => word === '--help' || word === '-h')) console.log(USAGE)
  else if (Object.hasOwn(COMMANDS, name)) await COMMANDS[name]?.(args)
  else throw new Error(name ? `There is no command "${name}".\n\n${USAGE}` : USAGE)
} catch (error) {
  console.error((error as Error).message)
  process.exitCode = 1
}
