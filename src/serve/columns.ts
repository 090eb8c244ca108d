// The tables of the built-in kinds that are not workloads.
import { conditionOf } from '../kube/live/conditions.ts'
import { BINDINGS, CRD, WEBHOOKS } from '../kube/object/identity.ts'
import { mapIn, type Value } from '../yaml/value/values.ts'
import {
  Age,
  type Cell,
  type Columns,
  field,
  firstFew,
  itemsAt,
  joined,
  Name,
  NONE,
  selector,
  size,
  slashed,
  span,
  textAt,
} from './cells.ts'

const UNSET = '<unset>'
const CREATED = { Name, 'Created At': field('metadata.creationTimestamp') }
const MODES = { ReadWriteOnce: 'RWO', ReadOnlyMany: 'ROX', ReadWriteMany: 'RWX', ReadWriteOncePod: 'RWOP' }

const each = (kinds: string[], columns: Columns): Record<string, Columns> =>
  Object.fromEntries(kinds.map((kind) => [kind, columns]))

const modes =
  (path: string): Cell =>
  (object) =>
    Object.entries(MODES)
      .flatMap(([mode, short]) => (itemsAt(object, path).includes(mode) ? short : []))
      .join()

const balancers = (object: Value): string[] =>
  itemsAt(object, 'status.loadBalancer.ingress').map((one) => textAt(one, 'ip') || textAt(one, 'hostname'))

function externalAddress(service: Value): string {
  const type = textAt(service, 'spec.type')
  if (type === 'ExternalName') return textAt(service, 'spec.externalName')
  const all = [...balancers(service), joined('spec.externalIPs')(service)].filter(Boolean)
  return all.join() || (type === 'LoadBalancer' ? '<pending>' : NONE)
}

function ports(service: Value): string {
  const show = (port: Value): string =>
    `${[textAt(port, 'port'), textAt(port, 'nodePort')].filter(Boolean).join(':')}/${textAt(port, 'protocol')}`
  return itemsAt(service, 'spec.ports').map(show).join() || NONE
}

function endpoints(object: Value): string {
  const all = itemsAt(object, 'subsets').flatMap((subset) => {
    const hosts = itemsAt(subset, 'addresses').map((address) => textAt(address, 'ip'))
    const numbers = itemsAt(subset, 'ports').map((port) => textAt(port, 'port'))
    return numbers.length > 0 ? numbers.flatMap((port) => hosts.map((host) => `${host}:${port}`)) : hosts
  })
  return firstFew(all, NONE)
}

const subjects =
  (kind: string): Cell =>
  (binding) =>
    itemsAt(binding, 'subjects')
      .filter((subject) => textAt(subject, 'kind') === kind)
      .map((one) => (kind === 'ServiceAccount' ? `${textAt(one, 'namespace')}/` : '') + textAt(one, 'name'))
      .join(', ')

const quotas =
  (areLimits: boolean): Cell =>
  (quota) => {
    const [hard, used] = [mapIn(quota, 'spec', 'hard'), mapIn(quota, 'status', 'used')]
    const names = Object.keys(hard).filter((name) => name.startsWith('limits.') === areLimits)
    const amounts = slashed(field('used', 0), field('hard'))
    return names
      .sort()
      .map((name) => `${name}: ${amounts({ used: used[name] ?? null, hard: hard[name] ?? null })}`)
      .join(', ')
  }

const address =
  (type: string): Cell =>
  (node) =>
    field(
      'address',
      NONE,
    )(itemsAt(node, 'status.addresses').find((one) => textAt(one, 'type') === type) ?? null)

function nodeStatus(node: Value): string {
  const ready = conditionOf(node, 'Ready')
  const state = !ready ? 'Unknown' : ready.status === 'True' ? 'Ready' : 'NotReady'
  return textAt(node, 'spec.unschedulable') === 'true' ? `${state},SchedulingDisabled` : state
}

function roles(node: Value): string {
  const keys = Object.keys(mapIn(node, 'metadata', 'labels'))
  return (
    keys
      .flatMap((key) => /^node-role\.kubernetes\.io\/(.+)/.exec(key)?.[1] ?? [])
      .sort()
      .join() || NONE
  )
}

const nameOfClass: Cell = (object) => {
  const annotations = mapIn(object, 'metadata', 'annotations')
  const isDefault = annotations['storageclass.kubernetes.io/is-default-class'] === 'true'
  return `${Name(object)}${isDefault ? ' (default)' : ''}`
}

const events = (about: string, message: string): Columns => ({
  'Last Seen': (event) => span(textAt(event, 'lastTimestamp') || textAt(event, 'eventTime')),
  Type: field('type'),
  Reason: field('reason'),
  Object: slashed((event) => textAt(event, `${about}.kind`).toLowerCase(), field(`${about}.name`)),
  'Subobject+': field(`${about}.fieldPath`),
  'Source+': (event) =>
    [textAt(event, 'source.component'), textAt(event, 'source.host')].filter(Boolean).join(', '),
  Message: (event) => textAt(event, message).trim(),
  'First Seen+': (event) => span(textAt(event, 'firstTimestamp') || textAt(event, 'eventTime')),
  'Count+': field('count', 1),
  'Name+': Name,
})

export const OTHER_COLUMNS: Record<string, Columns> = {
  ...each(
    [CRD, 'LimitRange', 'Role.rbac.authorization.k8s.io', 'ClusterRole.rbac.authorization.k8s.io'],
    CREATED,
  ),
  ...each(WEBHOOKS, { Name, Webhooks: size('webhooks'), Age }),
  ...each(BINDINGS, {
    Name,
    Role: slashed(field('roleRef.kind'), field('roleRef.name')),
    Age,
    'Users+': subjects('User'),
    'Groups+': subjects('Group'),
    'ServiceAccounts+': subjects('ServiceAccount'),
  }),
  Namespace: { Name, Status: field('status.phase', 'Active'), Age },
  ConfigMap: { Name, Data: size('data', 'binaryData'), Age },
  Secret: { Name, Type: field('type'), Data: size('data'), Age },
  ServiceAccount: { Name, Secrets: size('secrets'), Age },
  ResourceQuota: { Name, Request: quotas(false), Limit: quotas(true), Age },
  Event: events('involvedObject', 'message'),
  'Event.events.k8s.io': events('regarding', 'note'),
  Node: {
    Name,
    Status: nodeStatus,
    Roles: roles,
    Age,
    Version: field('status.nodeInfo.kubeletVersion'),
    'Internal-IP+': address('InternalIP'),
    'External-IP+': address('ExternalIP'),
    'OS-Image+': field('status.nodeInfo.osImage', '<unknown>'),
    'Kernel-Version+': field('status.nodeInfo.kernelVersion', '<unknown>'),
    'Container-Runtime+': field('status.nodeInfo.containerRuntimeVersion', '<unknown>'),
  },

  Service: {
    Name,
    Type: field('spec.type', 'ClusterIP'),
    'Cluster-IP': field('spec.clusterIP', NONE),
    'External-IP': externalAddress,
    'Port(s)': ports,
    Age,
    'Selector+': selector('spec.selector'),
  },
  Endpoints: { Name, Endpoints: endpoints, Age },
  'EndpointSlice.discovery.k8s.io': {
    Name,
    AddressType: field('addressType'),
    Ports: (slice) =>
      firstFew(
        itemsAt(slice, 'ports').map((port) => textAt(port, 'port')),
        UNSET,
      ),
    Endpoints: (slice) =>
      firstFew(
        itemsAt(slice, 'endpoints').map((one) => String(joined('addresses')(one))),
        UNSET,
      ),
    Age,
  },
  'Ingress.networking.k8s.io': {
    Name,
    Class: field('spec.ingressClassName', NONE),
    Hosts: (ingress) =>
      firstFew(
        itemsAt(ingress, 'spec.rules').flatMap((rule) => textAt(rule, 'host') || []),
        '*',
      ),
    Address: (ingress) => balancers(ingress).sort().join(),
    Ports: (ingress) => (itemsAt(ingress, 'spec.tls').length > 0 ? '80, 443' : '80'),
    Age,
  },
  'IngressClass.networking.k8s.io': {
    Name,
    Controller: field('spec.controller'),
    Parameters: (object) => {
      const part = (key: string): string => textAt(object, `spec.parameters.${key}`)
      return part('kind')
        ? `${[part('kind'), part('apiGroup')].filter(Boolean).join('.')}/${part('name')}`
        : NONE
    },
    Age,
  },
  'NetworkPolicy.networking.k8s.io': { Name, 'Pod-Selector': selector('spec.podSelector'), Age },

  PersistentVolumeClaim: {
    Name,
    Status: field('status.phase', 'Pending'),
    Volume: field('spec.volumeName'),
    Capacity: field('status.capacity.storage'),
    'Access Modes': modes('status.accessModes'),
    StorageClass: field('spec.storageClassName'),
    VolumeAttributesClass: field('spec.volumeAttributesClassName', UNSET),
    Age,
    'VolumeMode+': field('spec.volumeMode', 'Filesystem'),
  },
  PersistentVolume: {
    Name,
    Capacity: field('spec.capacity.storage'),
    'Access Modes': modes('spec.accessModes'),
    'Reclaim Policy': field('spec.persistentVolumeReclaimPolicy', 'Retain'),
    Status: field('status.phase', 'Available'),
    Claim: (volume) =>
      ['namespace', 'name'].flatMap((key) => textAt(volume, `spec.claimRef.${key}`) || []).join('/'),
    StorageClass: field('spec.storageClassName'),
    VolumeAttributesClass: field('spec.volumeAttributesClassName', UNSET),
    Reason: field('status.reason'),
    Age,
    'VolumeMode+': field('spec.volumeMode', 'Filesystem'),
  },
  'StorageClass.storage.k8s.io': {
    Name: nameOfClass,
    Provisioner: field('provisioner'),
    ReclaimPolicy: field('reclaimPolicy', 'Delete'),
    VolumeBindingMode: field('volumeBindingMode', 'Immediate'),
    AllowVolumeExpansion: field('allowVolumeExpansion', false),
    Age,
  },

  'APIService.apiregistration.k8s.io': {
    Name,
    Service: (object) =>
      ['namespace', 'name'].flatMap((key) => textAt(object, `spec.service.${key}`) || []).join('/') ||
      'Local',
    Available: (object) => conditionOf(object, 'Available')?.status ?? 'Unknown',
    Age,
  },
  'PriorityClass.scheduling.k8s.io': {
    Name,
    Value: field('value', 0),
    'Global-Default': field('globalDefault', false),
    Age,
    PreemptionPolicy: field('preemptionPolicy'),
  },
  'Lease.coordination.k8s.io': { Name, Holder: field('spec.holderIdentity'), Age },
  'RuntimeClass.node.k8s.io': { Name, Handler: field('handler'), Age },
}
