import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { readAssembly } from '../../infra/local/assembly.ts'
import { LocalServer } from '../../infra/local/server.ts'
import { clientOf } from './api.ts'
import { scratchFolder } from './scratch.ts'

/**
 * A cloud assembly written by hand, which spares a synth. Each of `functions` is `{ code, policy, environment, timeout }`,
 * and becomes a consumer whose logical id is its name. `resources` are further CloudFormation resources.
 */
export function assemblyOf(functions, resources = {}) {
  const folder = scratchFolder()
  const write = (name, value) => writeFileSync(join(folder, name), JSON.stringify(value))
  const [Resources, files] = [{ ...resources }, {}]
  const metadata = { '/App/Api': [{ type: 'middy-aspects:api', data: { functions: folder, generated: '.' } }] }
  for (const [name, { code = '', policy = [], environment = {}, timeout = 60 }] of Object.entries(functions)) {
    mkdirSync(join(folder, name))
    writeFileSync(join(folder, name, 'index.js'), code)
    files[name] = { source: { path: name } }
    Resources[`${name}Role`] = {
      Type: 'AWS::IAM::Role',
      Properties: { Policies: [{ PolicyDocument: { Statement: policy } }] },
    }
    Resources[name] = {
      Type: 'AWS::Lambda::Function',
      Properties: {
        Code: { S3Key: `${name}.zip` },
        Handler: 'index.handler',
        Environment: { Variables: environment },
        Timeout: timeout,
        MemorySize: 512,
        Role: { 'Fn::GetAtt': [`${name}Role`, 'Arn'] },
      },
    }
    const data = {
      name,
      kind: 'consumer',
      scopes: [],
      roles: [],
      inputs: [],
      middlewares: [],
      hides: [],
      hidesValues: false,
    }
    metadata[`/App/${name}`] = [{ type: 'middy-aspects:function', data }]
  }
  for (const id of Object.keys(Resources))
    metadata[`/App/${id}`] = [...(metadata[`/App/${id}`] ?? []), { type: 'aws:cdk:logicalId', data: id }]
  write('App.template.json', { Resources })
  write('App.assets.json', { files })
  write('manifest.json', {
    artifacts: {
      assets: { type: 'cdk:asset-manifest', properties: { file: 'App.assets.json' } },
      App: { type: 'aws:cloudformation:stack', properties: { templateFile: 'App.template.json' }, metadata },
    },
  })
  return folder
}

export const arnOf = (id) => ({ 'Fn::GetAtt': [id, 'Arn'] })

export const queue = (Properties = {}) => ({ Type: 'AWS::SQS::Queue', Properties })

export const mapping = (from, to, more = {}) => ({
  Type: 'AWS::Lambda::EventSourceMapping',
  Properties: {
    EventSourceArn: arnOf(from),
    FunctionName: { Ref: to },
    FunctionResponseTypes: ['ReportBatchItemFailures'],
    ...more,
  },
})

/** Serves an assembly until the test ends. `lines` has what the functions and the server have logged. */
export async function serveAssembly(t, assembly, options = {}) {
  const lines = []
  const log = (line) => lines.push(line.startsWith('{') ? JSON.parse(line) : { text: line })
  const server = await LocalServer.open({ port: 0, dataDir: scratchFolder(), log, ...options })
  t.after(() => server.close())
  const stack = readAssembly(assembly)
  await server.deploy(stack)
  return { server, stack, lines, call: clientOf(server.url) }
}
