// What a change does in a cluster, as far as that can be told without one.
import { equal, getIn, type Value } from '../../yaml/value/values.ts'
import { BINDINGS, CRD } from '../object/identity.ts'
import { ROLLING_KINDS } from '../pods/pods.ts'

const IMMUTABLE: Record<string, string[]> = {
  'Deployment.apps': ['spec.selector'],
  'DaemonSet.apps': ['spec.selector'],
  'ReplicaSet.apps': ['spec.selector'],
  'StatefulSet.apps': [
    'spec.selector',
    'spec.serviceName',
    'spec.volumeClaimTemplates',
    'spec.podManagementPolicy',
  ],
  'Job.batch': ['spec.selector', 'spec.template', 'spec.completionMode', 'spec.podFailurePolicy'],
  Service: ['spec.clusterIP'],
  Secret: ['type'],
  PersistentVolumeClaim: [
    'spec.storageClassName',
    'spec.accessModes',
    'spec.volumeMode',
    'spec.selector',
    'spec.dataSource',
  ],
  'StorageClass.storage.k8s.io': ['provisioner', 'parameters', 'reclaimPolicy', 'volumeBindingMode'],
  'PriorityClass.scheduling.k8s.io': ['value', 'preemptionPolicy'],
  'IngressClass.networking.k8s.io': ['spec.controller'],
  'RuntimeClass.node.k8s.io': ['handler'],
  [CRD]: ['spec.scope', 'spec.names.kind'],
  ...Object.fromEntries(BINDINGS.map((kind) => [kind, ['roleRef']])),
}

/** Spelling one of these out changes nothing. */
const DEFAULTS: Record<string, string> = {
  type: 'Opaque',
  'spec.podManagementPolicy': 'OrderedReady',
  'spec.completionMode': 'NonIndexed',
  'spec.volumeMode': 'Filesystem',
}

export function changedImmutables(groupKind: string, before: Value, after: Value): string[] {
  const frozen = getIn(before, ['immutable']) === true ? ['data', 'binaryData', 'immutable'] : []
  return [...(Object.hasOwn(IMMUTABLE, groupKind) ? (IMMUTABLE[groupKind] ?? []) : []), ...frozen].filter(
    (field) => {
      const [old, fresh] = [before, after].map((object) => getIn(object, field.split('.')) ?? DEFAULTS[field])
      // A Service that leaves its address out keeps the one that it has.
      return !equal(old, fresh) && !(field === 'spec.clusterIP' && fresh === undefined)
    },
  )
}

export function restartsPods(groupKind: string, before: Value, after: Value): boolean {
  return (
    ROLLING_KINDS.has(groupKind) &&
    !equal(getIn(before, ['spec', 'template']), getIn(after, ['spec', 'template']))
  )
}
