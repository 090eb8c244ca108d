// Objects that exist without being in a stream: those of every cluster, and those that controllers make.
import type { Identity } from '../object/identity.ts'
import type { Resource } from '../object/resource.ts'
import { secretMadeFor } from './secret-makers.ts'

const ALWAYS_THERE = new Map([
  ['ServiceAccount', /^default$/],
  ['ConfigMap', /^kube-root-ca\.crt$/],
  ['Service', /^kubernetes$/],
  ['ClusterRole.rbac.authorization.k8s.io', /^(cluster-admin|admin|edit|view|system:.*)$/],
  ['Role.rbac.authorization.k8s.io', /^(extension-apiserver-authentication-reader|system:.*)$/],
])

export function isAlwaysThere({ groupKind, name }: Identity): boolean {
  return ALWAYS_THERE.get(groupKind)?.test(name) ?? false
}

/** What a controller will make for this object. */
export function productsOf(resource: Resource): Identity[] {
  const { namespace } = resource
  const names = [secretMadeFor(resource, (path) => resource.textAt(path)) ?? []].flat()
  const isIssued = ['cert-manager.io/issuer', 'cert-manager.io/cluster-issuer'].some((key) =>
    resource.annotation(key),
  )
  for (let at = 0; isIssued && resource.has(['spec', 'tls', at]); at++)
    names.push(resource.textAt(['spec', 'tls', at, 'secretName']) ?? '')
  return names.map((name) => ({ groupKind: 'Secret', namespace, name }))
}
