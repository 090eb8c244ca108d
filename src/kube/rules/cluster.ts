// The rules of the kinds that run a cluster: nodes, storage drivers, devices and flow control.
import { dnsNameFault, keyFault } from '../syntax/names.ts'
import {
  between,
  cidr,
  dnsLabel,
  dnsName,
  each,
  exactlyOne,
  forbid,
  inside,
  ip,
  labelKey,
  labels,
  labelValue,
  natural,
  notEmpty,
  oneOf,
  pathSegment,
  positive,
  required,
  text,
  uniqueBy,
  unlessZero,
  type Check,
  type Rules,
} from './checks.ts'
import { computeResources } from './containers.ts'

const driver = text((name) => dnsNameFault(name.toLowerCase()), 'invalid-name')
const provisioner = text((name) => keyFault(name.toLowerCase()), 'invalid-name')

const secretWithNamespace: Check = (reference) => {
  if (!reference.isSet) return
  inside('name', required, dnsName)(reference)
  inside('namespace', required, dnsLabel)(reference)
}

/** A field that has to be there when `type` is `wanted`, and must not be otherwise. */
function goesWith(key: string, wanted: string): Check {
  return (field) =>
    field.at('type').text === wanted
      ? required(field.at(key))
      : forbid(field.at(key), `unless the type is ${wanted}`)
}

const DEVICE_REQUEST: Rules[string] = {
  deviceClassName: dnsName,
  allocationMode: oneOf('All', 'ExactCount'),
  count: natural,
}

export const CLUSTER_RULES: Rules = {
  'core.v1.NodeSpec': { podCIDR: cidr, podCIDRs: each(cidr) },
  'core.v1.Taint': { key: labelKey, value: labelValue },
  'node.v1.RuntimeClass': { handler: dnsLabel },
  'node.v1.Scheduling': { nodeSelector: labels },
  'node.v1.Overhead': { podFixed: computeResources },
  'coordination.v1.LeaseSpec': { leaseDurationSeconds: positive, leaseTransitions: natural },
  'scheduling.v1.PriorityClass': {
    // The two classes of the system are in every dump.
    $: (object) =>
      object.at('metadata', 'name').text.startsWith('system-')
        ? undefined
        : between(-(2 ** 31), 1e9)(object.at('value')),
  },
  'networking.v1.ServiceCIDR': { spec: inside('cidrs', required, each(cidr)) },
  'networking.v1.IPAddress': { metadata: inside('name', ip), spec: required },
  'networking.v1.ParentReference': {
    group: dnsName,
    resource: pathSegment,
    namespace: pathSegment,
    name: pathSegment,
  },

  'storage.v1.StorageClass': { provisioner, reclaimPolicy: oneOf('Delete', 'Retain') },
  'storage.v1.VolumeAttributesClass': { driverName: provisioner, parameters: [required, notEmpty] },
  'storage.v1.CSIDriverSpec': {
    fsGroupPolicy: oneOf('ReadWriteOnceWithFSType', 'File', 'None'),
    volumeLifecycleModes: each(oneOf('Persistent', 'Ephemeral')),
  },
  'storage.v1.TokenRequest': { expirationSeconds: between(600, 2 ** 32) },
  'storage.v1.CSINodeDriver': { name: driver, topologyKeys: each(labelKey) },
  'storage.v1.CSIStorageCapacity': { storageClassName: dnsName },
  'storage.v1.VolumeAttachmentSpec': { attacher: driver, nodeName: dnsName },
  'storage.v1.VolumeAttachmentSource': {
    persistentVolumeName: dnsName,
    $: exactlyOne('persistentVolumeName', 'inlineVolumeSpec'),
  },
  'core.v1.CSIVolumeSource': { driver },
  'core.v1.CSIPersistentVolumeSource': {
    driver,
    controllerExpandSecretRef: secretWithNamespace,
    controllerPublishSecretRef: secretWithNamespace,
    nodeExpandSecretRef: secretWithNamespace,
    nodePublishSecretRef: secretWithNamespace,
  },

  'resource.v1.DeviceClaim': { requests: uniqueBy('name') },
  'resource.v1.DeviceRequest': {
    name: dnsLabel,
    $: (request) => (request.at('firstAvailable').isFilled ? undefined : required(request.at('exactly'))),
  },
  'resource.v1.ExactDeviceRequest': DEVICE_REQUEST,
  'resource.v1.DeviceSubRequest': { ...DEVICE_REQUEST, name: dnsLabel },
  'resource.v1.DeviceSelector': { cel: required },
  'resource.v1.DeviceClassConfiguration': { opaque: required },
  'resource.v1.DeviceClaimConfiguration': { opaque: required },
  'resource.v1.OpaqueDeviceConfiguration': { driver },

  'flowcontrol.v1.FlowSchema': { spec: required },
  'flowcontrol.v1.FlowSchemaSpec': { matchingPrecedence: unlessZero(between(1, 10_000)) },
  'flowcontrol.v1.FlowDistinguisherMethod': { type: oneOf('ByUser', 'ByNamespace') },
  'flowcontrol.v1.PriorityLevelConfigurationReference': { name: dnsName },
  'flowcontrol.v1.Subject': { kind: oneOf('User', 'Group', 'ServiceAccount') },
  'flowcontrol.v1.PriorityLevelConfiguration': { spec: required },
  'flowcontrol.v1.PriorityLevelConfigurationSpec': {
    type: oneOf('Exempt', 'Limited'),
    $: goesWith('limited', 'Limited'),
  },
  'flowcontrol.v1.LimitedPriorityLevelConfiguration': {
    limitResponse: required,
    nominalConcurrencyShares: natural,
    borrowingLimitPercent: natural,
    lendablePercent: between(0, 100),
  },
  'flowcontrol.v1.LimitResponse': { type: oneOf('Queue', 'Reject'), $: goesWith('queuing', 'Queue') },
}
