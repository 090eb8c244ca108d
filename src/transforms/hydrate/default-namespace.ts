import { gather, type Notices } from '../../base/errors.ts'
import type { Catalog } from '../../kube/kinds/kinds.ts'
import { BINDINGS } from '../../kube/object/identity.ts'
import type { Resource } from '../../kube/object/resource.ts'
import { referencesOf } from '../../kube/references/references.ts'
import { scopeJudge } from '../move/scope.ts'

/** Gives `namespace` to the namespaced objects that have none. References are left alone. */
export function defaultNamespace(
  all: readonly Resource[],
  namespace: string,
  catalog: Catalog,
  notices: Notices,
): Resource[] {
  const isNamespaced = scopeJudge(catalog, notices)
  const filling = new Set(
    all.filter((resource) => resource.isObject && !resource.namespace && isNamespaced(resource)),
  )
  const accounts = all.filter((resource) => resource.groupKind === 'ServiceAccount')
  const moved = new Set(accounts.filter((account) => filling.has(account)).map((account) => account.name))
  const settled = new Set(accounts.map((account) => `${account.namespace}/${account.name}`))

  for (const binding of all.filter((resource) => BINDINGS.includes(resource.groupKind))) {
    for (const { target, namespacePath } of referencesOf(binding, catalog)) {
      const named = namespacePath && binding.textAt(namespacePath)
      if (!named || named === namespace || !moved.has(target.name) || settled.has(`${named}/${target.name}`))
        continue
      notices.warn?.({
        ...binding.at(namespacePath),
        what: `its subject ServiceAccount/${target.name} is in ${named}, but that ServiceAccount now goes to ${namespace}`,
        hint: `Render the chart for the same namespace, as in: helm template -n ${namespace}`,
      })
    }
  }
  return gather(all, (resource) =>
    filling.has(resource) ? resource.with(['metadata', 'namespace'], namespace) : resource,
  )
}
