import assert from 'node:assert/strict'
import { cpSync, existsSync, globSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { before, describe, test } from 'node:test'
import { pathToFileURL } from 'node:url'
import { codeBlocks } from '../support/markdown.ts'
import { PROJECT_ROOT } from '../support/root.ts'
import { scratchFolder } from '../support/scratch.ts'
import { attempt, bin, install, MANIFEST, packed, run, typeErrors } from './tools.ts'

const tarball = packed()
const [example] = codeBlocks(join(PROJECT_ROOT, 'README.md'))

test('the tarball holds the library and its tools, and nothing of contacts or tests', () => {
  const files = run(PROJECT_ROOT, 'tar', '-tzf', tarball).trim().split('\n')
  assert.deepEqual(
    files.filter(
      (file) =>
        !/^package\/(package\.json|README\.md|LICENSE|dist\/(middleware|infra\/(cdk|cli|local))\/.*\.(js|d\.ts)|infra\/(cli\/template|local\/console\/page)\/.*)$/.test(
          file,
        ),
    ),
    [],
  )
  assert.equal(run(PROJECT_ROOT, 'tar', '-xzOf', tarball, 'package/dist').match(/.*contact.*/gi), null)
})

test('publint and arethetypeswrong are clean', () => {
  run(PROJECT_ROOT, bin(PROJECT_ROOT, 'publint'), '--strict', tarball)
  run(PROJECT_ROOT, bin(PROJECT_ROOT, 'attw'), '--profile', 'esm-only', tarball)
})

for (const [origin, source] of [
  ['npm pack', tarball],
  ['a git URL', `git+${pathToFileURL(PROJECT_ROOT)}`],
]) {
  describe(`installed from ${origin}`, () => {
    const root = scratchFolder()
    const assertTypes = (...files) =>
      assert.equal(typeErrors(root, files, { skipLibCheck: !files.includes('call.ts') }), '')
    const bundle = (entry, ...options) =>
      run(root, bin(root, 'esbuild'), entry, '--bundle', '--platform=node', '--log-level=error', ...options)

    before(() => {
      cpSync(join(import.meta.dirname, 'consumer'), root, { recursive: true })
      writeFileSync(join(root, 'package.json'), '{"type":"module","private":true}')
      mkdirSync(join(root, 'functions'), { recursive: true })
      writeFileSync(join(root, 'functions/example.ts'), example)
      install(root, source, 'typescript', '@types/node', 'esbuild')
    })

    test('it brings its peers, but neither CDK nor the AWS SDK', () => {
      const present = ['@middy/core', 'zod', '@aws-lambda-powertools/logger', 'aws-cdk-lib', '@aws-sdk'].map((name) =>
        existsSync(join(root, 'node_modules', name)),
      )
      assert.deepEqual(present, [true, true, true, false, false])
    })

    test('without the tools, localTable() and dev each say what to install', () => {
      for (const name of ['dynalite', 'jose', 'swagger-ui-dist'])
        assert.ok(!existsSync(join(root, 'node_modules', name)), name)
      const script =
        "import('middy-aspects/testing').then((kit) => kit.localTable()).catch((e) => console.log(e.message))"
      assert.match(run(root, process.execPath, '-e', script), /^[^\n]*npm install .*dynalite@4\.0\.0\n$/)
      assert.match(
        attempt(root, bin(root, 'middy-aspects'), 'dev').said,
        /^[^\n]*npm install --save-dev jose.*dynalite.*\n$/,
      )
    })

    test('init gives a project this same package', () => {
      const project = scratchFolder()
      run(project, bin(root, 'middy-aspects'), 'init')
      const { dependencies } = JSON.parse(readFileSync(join(project, 'package.json'), 'utf8'))
      run(project, 'tar', '-xzf', dependencies['middy-aspects'].replace('file:', ''))
      run(project, 'diff', '-r', '--exclude=package.json', 'package', join(root, 'node_modules/middy-aspects'))
    })

    test("the README's example type-checks and runs, unbundled and bundled", () => {
      assertTypes('call.ts')
      bundle('call.ts', '--format=cjs', '--outfile=call.cjs')
      bundle('call.ts', '--format=esm', '--outfile=call.mjs')
      for (const file of ['call.ts', 'call.cjs', 'call.mjs'])
        assert.equal(run(root, process.execPath, file), '200 hit 400 401\n', file)
    })

    test('a misspelt input field and a wrong result are compile errors', () => {
      assertTypes('types.ts')
      const marked = readFileSync(join(root, 'types.ts'), 'utf8')
      writeFileSync(join(root, 'unmarked.ts'), marked.replaceAll('@ts-expect-error', ''))
      assert.equal(
        typeErrors(root, ['unmarked.ts']).match(/error TS/g).length,
        marked.match(/@ts-expect-error/g).length,
      )
    })

    test('a bundle of logging alone holds no zod, store or JWT code, and an unused import holds nothing', () => {
      writeFileSync(join(root, 'only.ts'), "export { logging } from 'middy-aspects'")
      assert.doesNotMatch(bundle('only.ts', '--minify'), /zod|DynamoDB_2012|TransactWriteItems|jwks|JwtVerifier/i)
      writeFileSync(join(root, 'all.ts'), "export * from 'middy-aspects'")
      for (const mark of [/zod/i, /DynamoDB_2012/, /jwks/i]) assert.match(bundle('all.ts', '--minify'), mark)
      writeFileSync(join(root, 'none.ts'), "import 'middy-aspects'")
      assert.equal(bundle('none.ts', '--minify', '--format=esm').trim(), '')
    })

    test("the docs' examples type-check", () => {
      const pages = globSync(join(PROJECT_ROOT, 'docs/**/*.md')).filter((page) => !page.endsWith('cdk-construct.md'))
      const files = pages
        .flatMap((page) => codeBlocks(page))
        .map((code, index) => {
          writeFileSync(join(root, `page${index}.ts`), code)
          return `page${index}.ts`
        })
      const imported = pages
        .flatMap((page) => codeBlocks(page))
        .join()
        .matchAll(/from '((?:@[\w-]+\/)?[\w-]+)/g)
      const packages = imported.flatMap(([, name]) => [name, `@types/${name}`])
      install(root, ...new Set(packages.filter((name) => name in MANIFEST.devDependencies)))
      assertTypes(...files)
    })

    test('a second service synthesizes with middy-aspects/cdk', () => {
      install(root, 'aws-cdk-lib', 'constructs')
      const [app] = codeBlocks(join(PROJECT_ROOT, 'docs/reference/cdk-construct.md'))
      writeFileSync(join(root, 'app.ts'), app)
      assertTypes('app.ts', 'functions/get-note.ts')
      run(root, 'env', 'CDK_OUTDIR=cdk.out', process.execPath, 'app.ts')
      const resources = Object.values(
        JSON.parse(readFileSync(join(root, 'cdk.out/Shop.template.json'), 'utf8')).Resources,
      )
      const of = (type) => resources.filter(({ Type }) => Type === type).map(({ Properties }) => Properties)
      assert.deepEqual(
        of('AWS::ApiGatewayV2::Route').map(({ RouteKey, AuthorizationType }) => `${AuthorizationType} ${RouteKey}`),
        ['/greetings/{name}', '/notes/{id}'].flatMap((path) => [`JWT GET ${path}`, `JWT HEAD ${path}`]),
      )
      assert.match(JSON.stringify(of('AWS::IAM::Policy')), /dynamodb:GetItem.*note#\*/)
      assert.match(JSON.stringify(of('AWS::CloudWatch::Dashboard')), /getNote/)
    })
  })
}
