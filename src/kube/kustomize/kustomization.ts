// What a kustomization file is called, and which other files it lists.
import { basename, dirname, isAbsolute, join } from 'node:path'
import { isMap, type Path } from '../../yaml/value/values.ts'
import { Resource } from '../object/resource.ts'
import { fieldsAt } from '../select/paths.ts'

export const KUSTOMIZATION_FILES = ['kustomization.yaml', 'kustomization.yml', 'Kustomization']
export const KUSTOMIZATION = { apiVersion: 'kustomize.config.k8s.io/v1beta1', kind: 'Kustomization' }

export const isKustomizationFile = (path: string): boolean => KUSTOMIZATION_FILES.includes(basename(path))

/** kustomize knows its file by the name, so the header may be left out. */
export function withImpliedHeader(resource: Resource): Resource {
  if (resource.isObject || !isKustomizationFile(resource.origin.file) || !isMap(resource.get()))
    return resource
  return new Resource(resource.document, { ...resource.origin, implied: KUSTOMIZATION })
}

const USES = {
  resource: ['resources[*]', 'bases[*]'],
  component: ['components[*]'],
  patch: ['patches[*].path', 'patches[*]', 'patchesStrategicMerge[*]', 'patchesJson6902[*].path'],
  values: ['helmCharts[*].valuesFile', 'helmCharts[*].additionalValuesFiles[*]'],
  plugin: ['generators[*]', 'transformers[*]', 'validators[*]'],
  setting: ['configurations[*]', 'replacements[*].path', 'crds[*]', 'openapi.path'],
  data: ['configMapGenerator', 'secretGenerator'].flatMap((list) =>
    ['files[*]', 'envs[*]', 'env'].map((field) => `${list}[*].${field}`),
  ),
}

export interface Listing {
  use: keyof typeof USES
  /** Where the kustomization has it. */
  at: Path
  /** Of the file or folder. A URL gives one that does not exist. */
  path: string
}

/** Some of those fields may hold the YAML itself, in place of a file's name. */
export const isInline = (text: string): boolean => /\n|: |^\s*[[{]/.test(text)

export function listingsOf(kustomization: Resource): Listing[] {
  const dir = dirname(kustomization.origin.file)
  return Object.entries(USES).flatMap(([use, fields]) =>
    fields
      .flatMap((field) => fieldsAt(kustomization, field))
      .flatMap((at) => {
        const text = kustomization.textAt(at)
        if (!text || isInline(text)) return []
        const path = use === 'data' ? text.slice(text.indexOf('=') + 1) : text
        return { use: use as Listing['use'], at, path: isAbsolute(path) ? path : join(dir, path) }
      }),
  )
}
