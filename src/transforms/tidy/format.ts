import { METADATA_FIELDS, TOP_FIELDS } from '../../kube/object/field-order.ts'
import type { Resource } from '../../kube/object/resource.ts'
import { reorder } from '../../yaml/edit/reorder.ts'
import { each, type Transform } from '../transform.ts'
import { blockStyle } from './block-style.ts'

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
  return resource.revised(
    reorder(reorder(document, base, TOP_FIELDS), [...base, 'metadata'], METADATA_FIELDS),
  )
}
