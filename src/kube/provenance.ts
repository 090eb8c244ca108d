// Who put something in a live object: its author, or the cluster.
import { fromJson } from '../yaml/json.ts'
import { getIn, listIn, mapIn, textIn, type Path, type Value, type ValueMap } from '../yaml/values.ts'
import { LAST_APPLIED } from './annotations.ts'
import type { Resource } from './resource.ts'

export function isLive(object: Value): boolean {
  return ['uid', 'resourceVersion', 'creationTimestamp'].some((key) => textIn(object, 'metadata', key))
}

/** Whether a client asked for a field, by the last applied manifest or the managed fields. Nothing if neither is there. */
export function wasChosen(object: Value, path: Path): boolean | undefined {
  const applied = lastApplied(object)
  const owners = listIn(object, 'metadata', 'managedFields').filter((entry) => getIn(entry, ['fieldsV1']))
  if (applied === undefined && owners.length === 0) return undefined
  return Boolean(getIn(applied, path)) || owners.some((entry) => owns(mapIn(entry, 'fieldsV1'), object, path))
}

export function lastApplied(object: Value): Value | undefined {
  try {
    return fromJson(textIn(object, 'metadata', 'annotations', LAST_APPLIED) ?? '')
  } catch {
    return undefined
  }
}

/** An item of a list stands under `k:` and its keys as JSON. */
function owns(fields: ValueMap, value: Value | undefined, [step, ...rest]: Path): boolean {
  if (step === undefined) return true
  const inner = getIn(value, [step])
  const isItem = (name: string): boolean =>
    name.startsWith('k:') &&
    [...name.matchAll(/"(\w+)":"?([^",}]*)/g)].every(([, key = '', text]) =>
      [text, undefined].includes(textOf(getIn(inner, [key]))),
    )
  const name = typeof step === 'string' ? `f:${step}` : Object.keys(fields).find(isItem)
  return name !== undefined && name in fields && owns(mapIn(fields, name), inner, rest)
}

const textOf = (value: Value | undefined): string | undefined =>
  typeof value === 'string' || typeof value === 'number' ? String(value) : undefined

const ALWAYS_MADE =
  /^(Event|Node|ComponentStatus)$|^(Event\.events|Lease\.coordination|IPAddress\.networking|CSINode\.storage|VolumeAttachment\.storage)\.k8s\.io$|\.metrics\.k8s\.io$/
const MADE_NAMES: Record<string, RegExp> = {
  Namespace: /^(default|kube-(system|public|node-lease))$/,
  ConfigMap:
    /^(kube-root-ca\.crt|extension-apiserver-authentication|kube-apiserver-legacy-service-account-token-tracking)$/,
  'PriorityClass.scheduling.k8s.io': /^system-(cluster|node)-critical$/,
  'ServiceCIDR.networking.k8s.io': /^kubernetes$/,
}
const MADE_MARKS = [
  ['labels', 'kubernetes.io/bootstrapping'],
  ['labels', 'kube-aggregator.kubernetes.io/automanaged'],
  ['labels', 'endpoints.kubernetes.io/managed-by'],
  ['annotations', 'endpoints.kubernetes.io/last-change-trigger-time'],
  ['annotations', 'apf.kubernetes.io/autoupdate-spec'],
]

export function controllerOf(resource: Resource): Value | undefined {
  return listIn(resource.get(['metadata', 'ownerReferences'])).find(
    (owner) => getIn(owner, ['controller']) === true,
  )
}

/** Whether a controller owns an object, or any cluster would make it by itself. */
export function isMadeByCluster(resource: Resource): boolean {
  const { groupKind, kind, name, namespace } = resource
  if (
    controllerOf(resource) ||
    ALWAYS_MADE.test(groupKind) ||
    MADE_MARKS.some((path) => resource.has(['metadata', ...path]))
  )
    return true
  if (Object.hasOwn(MADE_NAMES, groupKind)) return MADE_NAMES[groupKind]?.test(name) === true
  if (groupKind === 'ServiceAccount') {
    return (
      name === 'default' &&
      !['imagePullSecrets', 'automountServiceAccountToken'].some((key) => resource.has([key]))
    )
  }
  if (groupKind === 'Secret')
    return resource.textAt(['type']) === 'kubernetes.io/service-account-token' && /-token-\w{5}$/.test(name)
  return (
    ['Service', 'Endpoints', 'EndpointSlice'].includes(kind) &&
    name === 'kubernetes' &&
    namespace === 'default'
  )
}
