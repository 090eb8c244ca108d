// The types of a kustomization's fields. No API server knows them.
import { type ValueMap } from '../../yaml/value/values.ts'

const TEXT = { type: 'string' }
const FLAG = { type: 'boolean' }
const TEXTS = { type: 'object', additionalProperties: TEXT }
const list = (items: ValueMap): ValueMap => ({ type: 'array', items })
const all = (keys: string, schema: ValueMap): ValueMap =>
  Object.fromEntries(keys.split(' ').map((key) => [key, schema]))
const map = (texts: string, others: ValueMap = {}): ValueMap => ({
  type: 'object',
  properties: { ...all(texts, TEXT), ...others },
})

const ADDRESS = 'group version kind name namespace labelSelector annotationSelector'
const OPTIONS = {
  type: 'object',
  properties: { ...all('labels annotations', TEXTS), ...all('disableNameSuffixHash immutable', FLAG) },
}

export const KUSTOMIZATION_SCHEMA = map('namespace namePrefix nameSuffix', {
  ...all(
    'resources bases components crds configurations generators transformers validators buildMetadata patchesStrategicMerge',
    list(TEXT),
  ),
  ...all('commonLabels commonAnnotations', TEXTS),
  ...all('patches patchesJson6902', list(map('path patch', { target: map(ADDRESS) }))),
  ...all(
    'configMapGenerator secretGenerator',
    list(
      map('name namespace behavior type', { ...all('literals files envs', list(TEXT)), options: OPTIONS }),
    ),
  ),
  generatorOptions: OPTIONS,
  images: list(map('name newName newTag digest tagSuffix')),
  labels: list({
    type: 'object',
    properties: { pairs: TEXTS, ...all('includeSelectors includeTemplates', FLAG) },
  }),
  replicas: list(map('name', { count: { type: 'integer' } })),
  replacements: list(
    map('path sourceValue', {
      source: map(`${ADDRESS} fieldPath`),
      targets: list({
        type: 'object',
        properties: { select: map(ADDRESS), reject: list(map(ADDRESS)), fieldPaths: list(TEXT) },
      }),
    }),
  ),
  helmCharts: list(
    map(
      'name version repo releaseName namespace valuesFile valuesMerge kubeVersion',
      all('includeCRDs skipHooks skipTests', FLAG),
    ),
  ),
})
