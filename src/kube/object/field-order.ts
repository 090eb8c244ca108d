// The canonical order of the fields of an object.

export const TOP_FIELDS = [
  'apiVersion',
  'kind',
  'metadata',
  'spec',
  'data',
  'type',
  'rules',
  'subjects',
  'status',
]

export const METADATA_FIELDS = ['name', 'generateName', 'namespace', 'labels', 'annotations']
