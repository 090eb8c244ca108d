// The rules of volumes, claims, and the objects that hold config.
import { isMap } from '../../yaml/value/values.ts'
import { configData } from '../object/config-data.ts'
import { builtInType } from '../schema/schema.ts'
import { configKeyFault } from '../syntax/names.ts'
import {
  aboveZero,
  amount,
  atMostOne,
  between,
  dnsLabel,
  dnsName,
  eachKey,
  exactlyOne,
  inside,
  labelKey,
  matching,
  missing,
  noBacksteps,
  relativePath,
  required,
  type Check,
  type Rules,
} from './checks.ts'
import { podField } from './containers.ts'
import type { Field } from './field.ts'

const MOST_DATA = 1024 * 1024

/** The keys that a type of Secret must have. One of each inner list will do. */
const SECRET_KEYS = new Map([
  ['kubernetes.io/tls', [['tls.crt'], ['tls.key']]],
  ['kubernetes.io/dockercfg', [['.dockercfg']]],
  ['kubernetes.io/dockerconfigjson', [['.dockerconfigjson']]],
  ['kubernetes.io/basic-auth', [['username', 'password']]],
  ['kubernetes.io/ssh-auth', [['ssh-privatekey']]],
])

/** The fields of a type that each name a source of storage. */
export function sourcesIn(type: string): string[] {
  const fields = Object.entries(builtInType(type)?.properties ?? {})
  return fields.flatMap(([key, { $ref }]) => ($ref?.endsWith('Source') ? key : []))
}

const mode: Check = (field) => {
  const { number = 0 } = field
  if (number < 0 || number > 0o777)
    field.fail(`must be from 0 to 0777 in octal, not ${number}; a mode such as 0644 needs its leading zero`)
}

const fileName = [relativePath, matching(/^(?!\.\.[^/])/, 'must not start with ".."')]

const accessModes: Check = (list) => {
  required(list)
  const modes = new Set(list.items().map((item) => item.text))
  if (modes.has('ReadWriteOncePod') && modes.size > 1) list.fail('cannot have ReadWriteOncePod among others')
}

function fitsIn(kind: string): Check {
  return (object) => {
    const size = [...configData(kind, object.value).values()].reduce((sum, bytes) => sum + bytes.length, 0)
    if (size > MOST_DATA) object.at('data').fail(`is ${size} bytes long, and the limit is ${MOST_DATA}`)
  }
}

function isJsonMap(bytes: Buffer): boolean {
  try {
    return isMap(JSON.parse(bytes.toString()) ?? {})
  } catch {
    return false
  }
}

const secretType: Check = (secret) => {
  const type = secret.at('type').text
  const entry = (key: string): Field =>
    secret.at(secret.at('stringData', key).value === undefined ? 'data' : 'stringData', key)
  for (const keys of SECRET_KEYS.get(type) ?? []) {
    if (keys.every((key) => entry(key).value === undefined))
      secret.at('data').fail(`needs ${keys.join(' or ')} in a Secret of type ${type}`, 'missing-field')
  }
  const config = type.replace('kubernetes.io/', '.')
  const bytes = type.startsWith('kubernetes.io/docker') && configData('Secret', secret.value).get(config)
  if (bytes && !isJsonMap(bytes)) entry(config).fail('is not a JSON object')
  if (type === 'kubernetes.io/service-account-token')
    required(secret.at('metadata', 'annotations', 'kubernetes.io/service-account.name'))
}

const keysDiffer: Check = (configMap) => {
  for (const entry of configMap.at('binaryData').entries())
    if (configMap.at('data', entry.step).value !== undefined) entry.fail('is in data too', 'duplicate-item')
}

const persistentSource: Check = (spec) => {
  const sources = sourcesIn('core.v1.PersistentVolumeSpec')
  if (sources.some((key) => spec.at(key).isSet)) atMostOne(...sources)(spec)
  else spec.fail('needs a source, such as csi, nfs or hostPath', 'missing-field')
  if (spec.at('local').isSet && !spec.at('nodeAffinity').isSet)
    missing(spec.at('nodeAffinity'), 'for a local volume')
}

export const STORAGE_RULES: Rules = {
  'core.v1.Volume': { name: dnsLabel, $: (volume) => atMostOne(...sourcesIn('core.v1.Volume'))(volume) },
  'core.v1.ConfigMapVolumeSource': { name: required, defaultMode: mode },
  'core.v1.SecretVolumeSource': { secretName: required, defaultMode: mode },
  'core.v1.DownwardAPIVolumeSource': { defaultMode: mode },
  'core.v1.ProjectedVolumeSource': { defaultMode: mode },
  'core.v1.VolumeProjection': { $: atMostOne('secret', 'configMap', 'downwardAPI', 'serviceAccountToken') },
  'core.v1.ConfigMapProjection': { name: required },
  'core.v1.SecretProjection': { name: required },
  'core.v1.ServiceAccountTokenProjection': { expirationSeconds: between(600, 2 ** 32), path: fileName },
  'core.v1.KeyToPath': { path: fileName, mode },
  'core.v1.DownwardAPIVolumeFile': {
    path: fileName,
    mode,
    fieldRef: podField('metadata.labels', 'metadata.annotations'),
    resourceFieldRef: (field) => (field.isSet ? required(field.at('containerName')) : undefined),
    $: exactlyOne('fieldRef', 'resourceFieldRef'),
  },
  'core.v1.EmptyDirVolumeSource': { sizeLimit: amount },
  'core.v1.EphemeralVolumeSource': { volumeClaimTemplate: required },
  'core.v1.HostPathVolumeSource': { path: noBacksteps },
  'core.v1.ISCSIVolumeSource': { lun: between(0, 255) },
  'core.v1.LocalVolumeSource': { path: noBacksteps },
  'core.v1.NFSVolumeSource': { path: matching(/^\//, 'must be an absolute path') },
  'core.v1.PersistentVolumeClaim': { spec: required },
  'core.v1.PersistentVolumeClaimSpec': {
    accessModes,
    resources: inside('requests', inside('storage', required, aboveZero)),
    storageClassName: dnsName,
    volumeAttributesClassName: dnsName,
  },
  'core.v1.PersistentVolume': { spec: required },
  'core.v1.PersistentVolumeSpec': {
    accessModes,
    capacity: inside('storage', required, aboveZero),
    storageClassName: dnsName,
    $: persistentSource,
  },
  'core.v1.VolumeNodeAffinity': { required },
  'core.v1.TopologySelectorLabelRequirement': { key: labelKey },
  'core.v1.ConfigMap': {
    data: eachKey(configKeyFault),
    binaryData: eachKey(configKeyFault),
    $: [keysDiffer, fitsIn('ConfigMap')],
  },
  'core.v1.Secret': {
    data: eachKey(configKeyFault),
    stringData: eachKey(configKeyFault),
    $: [secretType, fitsIn('Secret')],
  },
}
