import type { StackSpec } from '../local/assembly.ts'
import type { FunctionSpec } from '../local/cloud/functions.ts'
import { CONSOLE_PAGE_PATH } from '../local/own-routes/console.ts'
import { CONSUMERS_PATH } from '../local/own-routes/consumers.ts'
import { DOCS_PATH } from '../local/own-routes/docs.ts'
import { TOKEN_PATH } from '../local/token-client.ts'

function describeConsumer({ name, metadata }: FunctionSpec, { mappings, schedules }: StackSpec): string {
  const triggers = [
    ...(mappings.some(({ functionName }) => functionName === name) ? ['reads a queue'] : []),
    ...schedules.filter(({ functionName }) => functionName === name).map(({ expression }) => `runs at ${expression}`),
  ]
  return `  ${metadata.name} ${triggers.join(' and ') || `runs on POST ${CONSUMERS_PATH}/${metadata.name}`}`
}

/** The lines that `dev` prints once it is ready. */
export async function greet({ url, stack }: { url: string; stack: StackSpec }): Promise<string[]> {
  const consumers = stack.functions.filter(({ metadata }) => metadata.kind === 'consumer')
  return [
    ...stack.routes.map(({ key, jwt }) => `  ${key}${jwt ? '' : ' (open)'}`),
    ...consumers.map((spec) => describeConsumer(spec, stack)),
    `A token: TOKEN=$(curl -s -X POST ${url}${TOKEN_PATH} | cut -d'"' -f4)`,
    `The console is at ${url}${CONSOLE_PAGE_PATH}`,
    `The API is at ${url}, and its docs at ${url}${DOCS_PATH}`,
  ]
}
