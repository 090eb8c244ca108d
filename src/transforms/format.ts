import type { Resource } from '../kube/resource.ts'
import { reorder } from '../yaml/reorder.ts'

const TOP = ['apiVersion', 'kind', 'metadata', 'spec', 'data', 'type', 'rules', 'subjects', 'status']
const METADATA = ['name', 'generateName', 'namespace', 'labels', 'annotations']

/** An object with its top-level fields and its metadata in the canonical order. */
export function inFieldOrder(resource: Resource): Resource {
  // The checksum of sops covers the order of the values too.
  if (!resource.isObject || resource.isEncrypted) return resource
  const { base, document } = resource
  return resource.revised(reorder(reorder(document, base, TOP), [...base, 'metadata'], METADATA))
}
