import { readFileSync } from 'node:fs'
import { join } from 'node:path'

export interface Entry {
  /** The construct's path, with a leading slash. */
  path: string
  type: string
  data: unknown
}

/** One stack of a cloud assembly. */
export interface Artifact {
  /** As `cdk list` shows it. */
  id: string
  stackName: string
  /** The assembly that holds it: the app's, or a stage's. */
  directory: string
  templateFile: string
  metadata: Entry[]
  /** The path of each file asset, by its hash. */
  assets: Map<string, string>
}

type Metadata = Record<string, Omit<Entry, 'path'>[]>

interface Manifest {
  type: string
  displayName?: string
  properties: { templateFile: string; stackName?: string; directoryName: string; file: string }
  metadata?: Metadata
  additionalMetadataFile?: string
}

export function readJson<T>(...path: string[]): T {
  return JSON.parse(readFileSync(join(...path), 'utf8'))
}

/** The stacks of an assembly, with those of its stages. */
export function readArtifacts(directory: string): Artifact[] {
  const artifacts = Object.entries(
    readJson<{ artifacts?: Record<string, Manifest> }>(directory, 'manifest.json').artifacts ?? {},
  )
  const assets = new Map(
    artifacts
      .filter(([, { type }]) => type === 'cdk:asset-manifest')
      .map(([, { properties }]) =>
        readJson<{ files?: Record<string, { source: { path?: string } }> }>(directory, properties.file),
      )
      .flatMap(({ files = {} }) => Object.entries(files))
      .map(([hash, { source }]) => [hash, join(directory, source.path ?? '')]),
  )
  return artifacts.flatMap(([id, { type, displayName = id, properties, metadata = {}, additionalMetadataFile }]) => {
    if (type === 'cdk:cloud-assembly') return readArtifacts(join(directory, properties.directoryName))
    if (type !== 'aws:cloudformation:stack') return []
    const more = additionalMetadataFile ? readJson<Metadata>(directory, additionalMetadataFile) : {}
    return {
      id: displayName,
      stackName: properties.stackName ?? id,
      directory,
      templateFile: join(directory, properties.templateFile),
      metadata: [...Object.entries(metadata), ...Object.entries(more)].flatMap(([path, entries]) =>
        entries.map(({ type, data }) => ({ path, type, data })),
      ),
      assets,
    }
  })
}

/** The local path of the asset that an S3 key or URL in a template refers to. */
export function assetOf({ assets }: Artifact, key: unknown): string | undefined {
  return assets.get(/(\w+)\.\w+$/.exec(String(key))?.[1] ?? '')
}
