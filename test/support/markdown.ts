import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { PROJECT_ROOT } from './root.ts'

const { exports } = JSON.parse(readFileSync(join(PROJECT_ROOT, 'package.json'), 'utf8'))
const sourceOf = (path) => exports[`.${path}`].replace('/dist/', '/').replace(/js$/, 'ts')

/** A page's blocks of code in one language. */
export function codeBlocks(file, language = 'ts') {
  return [...readFileSync(file, 'utf8').matchAll(new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\`$`, 'gms'))].map(
    ([, code]) => code,
  )
}

/** An example that imports this project's source in place of the package. */
export function fromSource(code) {
  return code.replace(/'middy-aspects(.*?)'/g, (_, path) => JSON.stringify(join(PROJECT_ROOT, sourceOf(path))))
}

/** An example in which each `value // → expected` line is checked. */
export function asAssertions(code) {
  return `import assert from 'node:assert/strict'\n${code.replace(/^(.+) \/\/ → (.+)$/gm, 'assert.deepEqual($1, $2)')}`
}

/**
 * The blocks whose first line names a file, such as `// infra/app.ts` or `# .env.local, at the end`.
 * `place` says where in the file the code goes. Without it, the code is the whole file.
 */
export function namedBlocks(page) {
  return [...readFileSync(page, 'utf8').matchAll(/^```(?:typescript|ini|sql)\n(.*?)^```$/gms)].flatMap(([, code]) => {
    const [, file, place] = /^(?:\/\/|#|--) ([\w/.-]*\.\w+)(?:, (.+))?\n/.exec(code) ?? []
    return file ? [{ file, place, code }] : []
  })
}
