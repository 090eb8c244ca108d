import { byText } from '../../base/collections.ts'
import { installPlace } from '../../kube/kinds/install-order.ts'
import type { Resource } from '../../kube/object/resource.ts'
import { whole, type Transform } from '../transform.ts'

export type SortKey = 'install' | 'name' | 'kind' | 'namespace'

/** Sorts the objects, stably. Comments and other YAML keep their places. */
export function sort(by: SortKey = 'install'): Transform {
  const keyOf = (resource: Resource): string =>
    by === 'install' ? String(installPlace(resource.groupKind).rank).padStart(4, '0') : (resource[by] ?? '')
  return whole({}, (all) => {
    const keyed = all
      .filter(({ isObject }) => isObject)
      .map((resource) => ({ resource, key: keyOf(resource) }))
    const waiting = keyed.sort((a, b) => byText(a.key, b.key)).reverse()
    return all.map((resource) => (resource.isObject && waiting.pop()?.resource) || resource)
  })
}
