// What the served roles and bindings allow a user. It answers reviews, and is not enforced.
import { metadataOf } from '../kube/object/metadata.ts'
import { selectorOf, selects } from '../kube/syntax/selector.ts'
import { getIn, listIn, mapIn, textIn, type Value, type ValueMap } from '../yaml/value/values.ts'
import type { Store } from './store.ts'

export interface User {
  username: string
  groups: Value[]
}

export interface Grant {
  rule: ValueMap
  /** The binding that it comes from. */
  reason: string
}

const GROUP = 'rbac.authorization.k8s.io'
const EVERYTHING: ValueMap[] = [
  { verbs: ['*'], apiGroups: ['*'], resources: ['*'] },
  { verbs: ['*'], nonResourceURLs: ['*'] },
]

/** `missing` are the roles that the user is bound to, and that the server does not have. */
export function grantsTo(
  store: Store,
  user: User,
  namespace: string | undefined,
): { grants: Grant[]; missing: string[] } {
  if (user.groups.includes('system:masters'))
    return { grants: EVERYTHING.map((rule) => ({ rule, reason: '' })), missing: [] }
  const bindings = [
    ...store.list(`ClusterRoleBinding.${GROUP}`),
    ...(namespace ? store.list(`RoleBinding.${GROUP}`, namespace) : []),
  ].filter((binding) => listIn(binding, 'subjects').some((subject) => isUser(subject, user, binding)))
  const missing = new Set<string>()
  const grants = bindings.flatMap((binding) => {
    const [kind = '', name = ''] = [textIn(binding, 'roleRef', 'kind'), textIn(binding, 'roleRef', 'name')]
    const role = store.get(`${kind}.${GROUP}`, kind === 'Role' ? namespace : undefined, name)
    const isAdmin = kind === 'ClusterRole' && name === 'cluster-admin'
    if (!role && !isAdmin) missing.add(`${kind} "${name}"`)
    const reason = `RBAC: allowed by ${textIn(binding, 'kind')} "${metadataOf(binding, 'name')}" of ${kind} "${name}"`
    const rules = role ? rulesOf(store, role) : isAdmin ? EVERYTHING : []
    return rules.map((rule) => ({ rule, reason }))
  })
  return { grants, missing: [...missing] }
}

function isUser(subject: Value, { username, groups }: User, binding: ValueMap): boolean {
  const [kind, name = ''] = [textIn(subject, 'kind'), textIn(subject, 'name')]
  const namespace = textIn(subject, 'namespace') || metadataOf(binding, 'namespace')
  if (kind === 'Group') return groups.includes(name)
  return username === (kind === 'ServiceAccount' ? `system:serviceaccount:${namespace}:${name}` : name)
}

/** A role's own rules, and those of the roles that it aggregates. */
function rulesOf(store: Store, role: ValueMap): ValueMap[] {
  const roles = new Set([role])
  for (const one of roles) {
    for (const selector of listIn(one, 'aggregationRule', 'clusterRoleSelectors').map(selectorOf)) {
      for (const other of store.list(`ClusterRole.${GROUP}`))
        if (selects(selector, getIn(other, ['metadata', 'labels']))) roles.add(other)
    }
  }
  return [...roles].flatMap((one) => listIn(one, 'rules').map((rule) => mapIn(rule)))
}

/** `spec` is that of an access review. */
export function allows(rule: ValueMap, spec: ValueMap): boolean {
  const has = (key: string, ...wanted: string[]): boolean =>
    listIn(rule, key).some((item) => typeof item === 'string' && (item === '*' || wanted.includes(item)))
  const path = textIn(spec, 'nonResourceAttributes', 'path')
  if (path !== undefined) {
    const covers = (url: Value): boolean =>
      typeof url === 'string' && (url.endsWith('*') ? path.startsWith(url.slice(0, -1)) : path === url)
    return (
      has('verbs', textIn(spec, 'nonResourceAttributes', 'verb') ?? '') &&
      listIn(rule, 'nonResourceURLs').some(covers)
    )
  }
  const asked = (key: string): string => textIn(spec, 'resourceAttributes', key) ?? ''
  const [resource, part, names] = [asked('resource'), asked('subresource'), listIn(rule, 'resourceNames')]
  return (
    has('verbs', asked('verb')) &&
    has('apiGroups', asked('group')) &&
    (part ? has('resources', `${resource}/${part}`, `*/${part}`) : has('resources', resource)) &&
    (names.length === 0 || names.includes(asked('name')))
  )
}
