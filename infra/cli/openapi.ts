import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { readApis } from '../local/assembly.ts'
import { readJson } from '../local/cloud/artifacts.ts'
import { synthesize } from '../local/synthesize.ts'

interface Choice {
  stack?: string[]
  api?: string
  /** The folder of an existing cloud assembly. Without it, the app is synthesized first. */
  app?: string
  context: Record<string, string>
}

function documentIn(assembly: string, { stack, api }: Choice): string {
  const apis = readApis(assembly, stack)
  const [chosen, another] = apis.filter(({ path }) => api === undefined || path === api)
  if (!chosen || another) throw new Error(`Choose an API with --api: ${apis.map(({ path }) => path).join(', ')}.`)
  return `${JSON.stringify(readJson(chosen.document), null, 2)}\n`
}

/** Writes the document that the construct made, to a file or to standard output. */
export async function writeOpenApi(file: string | undefined, choice: Choice): Promise<void> {
  const assembly = choice.app ?? mkdtempSync(join(tmpdir(), 'middy-aspects-'))
  try {
    if (!choice.app) await synthesize(process.cwd(), assembly, { context: choice.context, quick: true })
    const document = documentIn(assembly, choice)
    // `npm run` changes to the project's root, and puts the original directory in INIT_CWD.
    if (file) writeFileSync(resolve(process.env.INIT_CWD ?? '.', file), document)
    else process.stdout.write(document)
  } finally {
    if (!choice.app) rmSync(assembly, { recursive: true, force: true })
  }
}
