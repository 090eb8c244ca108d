import { byText } from '../base/collections.ts'
import type { Resource } from '../kube/object/resource.ts'
import { matching, type EditOptions } from '../kube/select/selection.ts'

export interface Count {
  count: number
  countByKind: Record<string, number>
  /** Objects without a namespace are under the empty name. */
  countByNamespace: Record<string, number>
}

export async function count(
  resources: AsyncIterable<Resource> | Iterable<Resource>,
  options: EditOptions = {},
): Promise<Count> {
  const [kinds, namespaces] = [new Map<string, number>(), new Map<string, number>()]
  let total = 0
  for await (const { kind, namespace = '' } of matching(options)(resources)) {
    kinds.set(kind, (kinds.get(kind) ?? 0) + 1)
    namespaces.set(namespace, (namespaces.get(namespace) ?? 0) + 1)
    total++
  }
  const sorted = (counts: Map<string, number>): Record<string, number> =>
    Object.fromEntries([...counts].sort(([a], [b]) => byText(a, b)))
  return { count: total, countByKind: sorted(kinds), countByNamespace: sorted(namespaces) }
}
