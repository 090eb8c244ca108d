// Objects that exist without being in a stream: those of every cluster, and those that controllers make.
import type { Path } from '../../yaml/value/values.ts'
import type { Identity } from '../object/identity.ts'
import type { Resource } from '../object/resource.ts'
import { EXTERNAL_SECRET } from './external-secrets.ts'

const ALWAYS_THERE = new Map([
  ['ServiceAccount', /^default$/],
  ['ConfigMap', /^kube-root-ca\.crt$/],
  ['Service', /^kubernetes$/],
  ['ClusterRole.rbac.authorization.k8s.io', /^(cluster-admin|admin|edit|view|system:.*)$/],
  ['Role.rbac.authorization.k8s.io', /^(extension-apiserver-authentication-reader|system:.*)$/],
])

const OWN_NAME = ['metadata', 'name']

/** For each kind that makes a Secret, the fields that may name it. The first that is set counts. */
const SECRET_MAKERS = new Map<string, Path[]>([
  ['Certificate.cert-manager.io', [['spec', 'secretName']]],
  [EXTERNAL_SECRET, [['spec', 'target', 'name'], OWN_NAME]],
  ['SealedSecret.bitnami.com', [['spec', 'template', 'metadata', 'name'], OWN_NAME]],
])

export function isAlwaysThere({ groupKind, name }: Identity): boolean {
  return ALWAYS_THERE.get(groupKind)?.test(name) ?? false
}

/** What a controller will make for this object. */
export function productsOf(resource: Resource): Identity[] {
  const { groupKind, namespace } = resource
  const names = (SECRET_MAKERS.get(groupKind) ?? [])
    .flatMap((path) => resource.textAt(path) || [])
    .slice(0, 1)
  const isIssued = ['cert-manager.io/issuer', 'cert-manager.io/cluster-issuer'].some((key) =>
    resource.annotation(key),
  )
  for (let at = 0; isIssued && resource.has(['spec', 'tls', at]); at++)
    names.push(resource.textAt(['spec', 'tls', at, 'secretName']) ?? '')
  return names.map((name) => ({ groupKind: 'Secret', namespace, name }))
}
