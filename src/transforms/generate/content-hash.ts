// A name that ends in a hash of the content changes with it, and so rolls the workloads that use it.
import { createHash } from 'node:crypto'
import type { Catalog } from '../../kube/kinds/kinds.ts'
import { NEEDS_HASH } from '../../kube/object/annotations.ts'
import { foldStringData, holdsConfig } from '../../kube/object/config-data.ts'
import { identityOf } from '../../kube/object/identity.ts'
import { withoutAnnotation } from '../../kube/object/metadata.ts'
import type { Resource } from '../../kube/object/resource.ts'
import { fingerprint } from '../../yaml/value/json.ts'
import { isFilled, mapIn } from '../../yaml/value/values.ts'
import { relocate } from '../move/relocate.ts'

/** Keeps the hash from spelling words. */
const SWAPS: Record<string, string> = { 0: 'g', 1: 'h', 3: 'k', a: 'm', e: 't' }

/** The suffix of `kubectl create --append-hash`. */
function hashOf(resource: Resource): string {
  const { data = {}, binaryData = {}, type = '' } = foldStringData(mapIn(resource.get()))
  const { kind, name } = resource
  const content =
    kind === 'Secret'
      ? { kind, name, data, type }
      : { kind, name, data, ...(isFilled(binaryData) && { binaryData }) }
  const json = fingerprint(content).replace(
    /[<>&\u2028\u2029]/g,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  )
  return createHash('sha256')
    .update(json)
    .digest('hex')
    .slice(0, 10)
    .replace(/[013ae]/g, (char) => SWAPS[char] ?? char)
}

export function needsHash(resource: Resource): boolean {
  return holdsConfig(resource.groupKind) && resource.annotation(NEEDS_HASH) === 'true'
}

/** Renames the objects in `also`, and those that ask for it by annotation. The references to them follow. */
export function addHashes(
  all: readonly Resource[],
  catalog: Catalog,
  also: ReadonlySet<Resource> = new Set(),
): Resource[] {
  const hashed = all.filter((resource) => also.has(resource) || needsHash(resource))
  const moves = new Map(
    hashed.map((one) => [one, { ...identityOf(one), name: `${one.name}-${hashOf(one)}` }]),
  )
  return relocate(all, moves, { catalog }).map((resource) =>
    needsHash(resource) ? withoutAnnotation(resource, NEEDS_HASH) : resource,
  )
}
