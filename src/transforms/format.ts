import type { Resource } from '../kube/resource.ts'
import { reorder } from '../yaml/reorder.ts'
import { blockStyle } from './block-style.ts'
import { each, type Transform } from './transform.ts'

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
const METADATA = ['name', 'generateName', 'namespace', 'labels', 'annotations']

/** Puts fields in the canonical order and, with `block`, everything in block style. No value changes. */
export function fmt({ block }: { block?: boolean | undefined } = {}): Transform {
  const order = each({}, () => ({ edit: inFieldOrder, wants: ({ isObject }) => isObject }))
  return block ? (resources) => order(blockStyle(resources)) : order
}

/** An object with its top-level fields and its metadata in the canonical order. */
function inFieldOrder(resource: Resource): Resource {
  // The checksum of sops covers the order of the values too.
  if (resource.isEncrypted) return resource
  const { base, document } = resource
  return resource.revised(reorder(reorder(document, base, TOP_FIELDS), [...base, 'metadata'], METADATA))
}
