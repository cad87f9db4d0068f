import { execSync } from 'node:child_process'
import {
  cpSync,
  existsSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { IS_NODE_TOO_OLD, MANIFEST, PACKAGE_ROOT } from './package.ts'

const TEMPLATE = join(PACKAGE_ROOT, 'infra/cli/template')
const TARBALL = `${MANIFEST.name}-${MANIFEST.version}.tgz`

const RUNTIME = [
  '@aws-lambda-powertools/commons',
  '@aws-lambda-powertools/logger',
  '@aws-lambda-powertools/metrics',
  '@middy/core',
  'zod',
]
/** The starter's development tools. `node` is included so that npm scripts and npx use Lambda's Node version. */
const TOOLS = [
  '@types/node',
  'aws-cdk',
  'aws-cdk-lib',
  'constructs',
  'dynalite',
  'esbuild',
  'jose',
  'node',
  'swagger-ui-dist',
  'typescript',
]

/** Which packages may run their install scripts. swagger-ui-dist depends on scarf, which would report each install. */
const INSTALL_SCRIPTS = { '@scarf/scarf': false, 'classic-level': true, esbuild: true, node: true }

/** pnpm reads its settings only from this file. */
const PNPM_SETTINGS = `# For pnpm: which packages may run their install scripts. npm reads the same from package.json.
allowBuilds:
${Object.entries(INSTALL_SCRIPTS)
  .map(([name, isAllowed]) => `  '${name}': ${isAllowed}\n`)
  .join('')}`

/** npm has no setting that turns off only its engine warnings. */
const NPM_SETTINGS_FOR_OLD_NODE = `# This project installs its own Node, so warnings about the machine's older Node (EBADENGINE) do not apply.
# This hides all of npm's warnings. Delete it once the machine has Node ${MANIFEST.engines.node}.
loglevel=error
`

type Dependencies = Partial<Record<'dependencies' | 'devDependencies', Record<string, string>>>

/** The folder's package.json, if it holds only what `npm install middy-aspects` writes into an empty folder. */
function bareManifest(folder: string): Dependencies | undefined {
  try {
    const manifest = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'))
    const isBare = Object.keys(manifest).every((key) => key === 'dependencies' || key === 'devDependencies')
    const names = Object.values<object>(manifest).flatMap(Object.keys)
    return isBare && names.join() === MANIFEST.name ? manifest : undefined
  } catch {
    return undefined
  }
}

function manifestWith(own: string): string {
  const tested = (names: string[]): object =>
    Object.fromEntries(names.map((name) => [name, MANIFEST.devDependencies[name]]))
  const manifest = {
    name: 'orders',
    private: true,
    type: 'module',
    scripts: { dev: 'middy-aspects dev', test: 'node --test "test/**/*.test.ts"', check: 'tsc' },
    dependencies: { ...tested(RUNTIME), [MANIFEST.name]: own },
    // cdk.json sets the feature flags of this minor version. The CDK CLI warns of any that a later one adds.
    devDependencies: { ...tested(TOOLS), 'aws-cdk-lib': MANIFEST.devDependencies['aws-cdk-lib']?.replace('^', '~') },
    scarfSettings: { enabled: false },
    allowScripts: INSTALL_SCRIPTS,
  }
  return `${JSON.stringify(manifest, null, 2)}\n`
}

/**
 * Packs the running package into a tarball, so that the new project installs the same code wherever this copy came
 * from.
 */
function packSelf(): Buffer {
  const copy = mkdtempSync(join(tmpdir(), 'middy-aspects-'))
  try {
    for (const name of [...MANIFEST.files, 'README.md', 'LICENSE'])
      cpSync(join(PACKAGE_ROOT, name), join(copy, name), { recursive: true })
    // Remove the scripts, because `npm pack` would run the build, and this copy has no sources.
    writeFileSync(join(copy, 'package.json'), JSON.stringify({ ...MANIFEST, scripts: undefined }, null, 2))
    execSync('npm pack --silent --pack-destination .', { cwd: copy, stdio: 'pipe' })
    return readFileSync(join(copy, TARBALL))
  } finally {
    rmSync(copy, { recursive: true, force: true })
  }
}

/**
 * Whether `name` cannot be written, because a file or link exists at that path or in place of one of its parent
 * folders.
 */
function isTaken(folder: string, name: string): boolean {
  const parent = join(folder, dirname(name))
  if (existsSync(parent) && statSync(parent).isDirectory())
    return Boolean(lstatSync(join(folder, name), { throwIfNoEntry: false }))
  return dirname(name) !== '.' && isTaken(folder, dirname(name))
}

/** Writes a small service into a folder, and returns the names of its files. If one is in the way, it writes nothing. */
export function init(folder: string): string[] {
  const files = new Map<string, () => string | Buffer>()
  for (const name of readdirSync(TEMPLATE, { recursive: true, encoding: 'utf8' }).sort()) {
    // npm leaves a .gitignore out of a package.
    if (statSync(join(TEMPLATE, name)).isFile())
      files.set(name.replace(/^gitignore$/, '.gitignore'), () => readFileSync(join(TEMPLATE, name)))
  }
  const bare = bareManifest(folder)
  const installed = { ...bare?.dependencies, ...bare?.devDependencies }[MANIFEST.name]
  files.set('package.json', () => manifestWith(installed ?? `file:vendor/${TARBALL}`))
  // The user's own settings for a package manager are kept.
  if (!isTaken(folder, 'pnpm-workspace.yaml')) files.set('pnpm-workspace.yaml', () => PNPM_SETTINGS)
  if (IS_NODE_TOO_OLD && !isTaken(folder, '.npmrc')) files.set('.npmrc', () => NPM_SETTINGS_FOR_OLD_NODE)
  if (!installed) files.set(`vendor/${TARBALL}`, packSelf)

  const taken = [...files.keys()].filter((name) => isTaken(folder, name) && !(bare && name === 'package.json'))
  if (taken.length > 0)
    throw new Error(`Nothing was written, because init would overwrite ${taken.join(', ')}. Use an empty folder.`)
  for (const [name, content] of [...files].map(([name, make]) => [name, make()] as const)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true })
    writeFileSync(join(folder, name), content)
  }
  return [...files.keys()]
}
