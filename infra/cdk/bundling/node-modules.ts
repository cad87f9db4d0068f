// Ships packages unbundled. The installed copies are used, so the versions are those of the project's lock file, under
// any package manager. Only the prebuilt binaries for Lambda's platform, which a laptop lacks, are downloaded.
import { closeSync, constants, cpSync, openSync, readdirSync, readSync } from 'node:fs'
import { basename, join } from 'node:path'
import { downloadPackage, foldersAbove, installedPackage, manifestOf, PACKAGE_NAME } from './packages.ts'

/** Lambda's architectures, by Node's names for them. */
export type Cpu = 'arm64' | 'x64'

interface Shipment {
  names: readonly string[]
  /** The handler file's folder, from which the packages are resolved. */
  from: string
  /** The function's architecture. Undefined for a function that runs on this machine. */
  cpu: Cpu | undefined
  project: string
}

/** The `e_machine` field of an ELF header. */
const ELF_MACHINE: Record<Cpu, number> = { arm64: 183, x64: 62 }

function isBinaryFor(cpu: Cpu, file: string): boolean {
  const [header, descriptor] = [Buffer.alloc(20), openSync(file, 'r')]
  readSync(descriptor, header)
  closeSync(descriptor)
  return header.toString('latin1', 0, 4) === '\x7fELF' && header.readUInt16LE(18) === ELF_MACHINE[cpu]
}

/** Whether a value passes a package.json list such as `["linux"]` or `["!win32"]`. */
function allows(field: string | string[] = [], value: string): boolean {
  const list = [field].flat()
  return list.includes(value) || list.every((entry) => entry === 'any' || (entry[0] === '!' && entry !== `!${value}`))
}

/** Whether an installed package can run on Lambda, judged by its package.json and by any native addons in it. */
function runsOnLambda(folder: string, cpu: Cpu): boolean {
  const manifest = manifestOf(folder)
  const addons = readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile() && entry.name.endsWith('.node'))
    .map((entry) => join(entry.parentPath, entry.name))
    .filter((file) => !file.slice(folder.length).includes('node_modules'))
  const isDeclared = allows(manifest.os, 'linux') && allows(manifest.cpu, cpu) && allows(manifest.libc, 'glibc')
  return isDeclared && (addons.length === 0 || addons.some((file) => isBinaryFor(cpu, file)))
}

/** By convention, as in `@img/sharp-linux-arm64` and `@node-rs/argon2-linux-x64-gnu`. */
function isPrebuiltFor(cpu: Cpu, name: string): boolean {
  const words = name.split(/[/_-]/)
  return words.includes('linux') && words.includes(cpu) && !words.includes('musl')
}

function requiredPackage(name: string, from: string, { cpu }: Shipment): string {
  const folder = PACKAGE_NAME.test(name) && installedPackage(name, from)
  if (!folder) throw new Error(`bundling.nodeModules needs the package "${name}", which is not installed for ${from}.`)
  if (!cpu || runsOnLambda(folder, cpu)) return folder
  throw new Error(
    `bundling.nodeModules cannot ship ${name}: the installed copy has no binary for Linux on ${cpu}, and the package ` +
      'publishes none on npm. Install and synthesize on that platform, or build a layer and list the package in external.',
  )
}

/** The packages that one package needs at run time, each as its name and its folder. */
function dependenciesOf(folder: string, shipment: Shipment): [string, string][] {
  const { cpu, project } = shipment
  const { dependencies = {}, optionalDependencies = {}, peerDependencies = {} } = manifestOf(folder)
  return Object.keys({ ...dependencies, ...optionalDependencies, ...peerDependencies }).flatMap((name) => {
    const version = optionalDependencies[name]
    if (name in dependencies && version === undefined) return [[name, requiredPackage(name, folder, shipment)]]
    const installed = installedPackage(name, folder)
    if (installed && (!cpu || runsOnLambda(installed, cpu))) return [[name, installed]]
    return cpu && version && isPrebuiltFor(cpu, name) ? [[name, downloadPackage(name, version, project)]] : []
  })
}

/** Copies packages and their dependencies into the `node_modules` of a function's folder. */
export function shipNodeModules(directory: string, shipment: Shipment): void {
  /** The original folder of each package, by the folder that it is copied to. */
  const copies = new Map<string, string>()

  /** A package goes to the top level, unless another version would be found first. */
  function place(name: string, original: string, dependent: string): void {
    const visible = foldersAbove(dependent)
      .map((folder) => copies.get(join(folder, 'node_modules', name)))
      .find(Boolean)
    if (visible !== original) copies.set(join(visible ? dependent : directory, 'node_modules', name), original)
  }

  for (const name of shipment.names) place(name, requiredPackage(name, shipment.from, shipment), directory)
  // The loop also visits the entries that it adds.
  for (const [copy, original] of copies) {
    const filter = (path: string): boolean => basename(path) !== 'node_modules'
    cpSync(original, copy, { recursive: true, dereference: true, mode: constants.COPYFILE_FICLONE, filter })
    for (const [name, folder] of dependenciesOf(original, shipment)) place(name, folder, copy)
  }
}
