import type { Notices } from '../../base/errors.ts'
import type { Catalog } from '../../kube/kinds/kinds.ts'
import { isKustomization } from '../../kube/object/identity.ts'
import type { Resource } from '../../kube/object/resource.ts'

/** Tells whether an object belongs in a namespace, with one warning for each kind that it has to guess. */
export function scopeJudge(catalog: Catalog, { warn }: Notices): (resource: Resource) => boolean {
  const warned = new Set<string>()
  return (resource) => {
    const { groupKind } = resource
    if (isKustomization(resource)) return false
    const { namespaced, guessed } = catalog.scope(groupKind)
    if (!guessed) return namespaced
    if (resource.namespace) return true
    if (!warned.has(groupKind)) {
      warn?.({
        ...resource.at(),
        what: `the scope of ${groupKind} is unknown, so it is taken to be ${namespaced ? 'namespaced' : 'cluster-wide'}`,
        hint: 'Put its CustomResourceDefinition in the stream, or pass it with --crds PATH.',
      })
    }
    warned.add(groupKind)
    return namespaced
  }
}
