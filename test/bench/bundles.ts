import { statSync } from 'node:fs'
import { join } from 'node:path'
import { readAssembly } from '../../infra/local/assembly.ts'
import { functionNamed } from '../support/api.ts'
import { assemblyFolder } from '../support/assembly.ts'
import { printTable } from './tools.ts'

const CRUD = ['listContacts', 'createContact', 'getContact', 'putContact', 'patchContact', 'deleteContact']

export const kilobytes = (file) => statSync(file).size / 1000

export async function bundles() {
  const stack = readAssembly(await assemblyFolder())
  const sizes = CRUD.map((name) => kilobytes(join(functionNamed(stack, name).directory, 'index.js')))
  printTable(
    'Bundle size',
    ['Function', 'KB'],
    CRUD.map((name, index) => [name, sizes[index].toFixed(0)]),
  )
  return [['Largest CRUD bundle, KB', Math.max(...sizes), 180, 140]]
}
