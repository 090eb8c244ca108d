// Fields of which the API server takes only one at a time.
import { getIn, type ValueMap } from '../../yaml/value/values.ts'
import { builtInType } from './schema.ts'

const HANDLERS = ['exec', 'httpGet', 'tcpSocket']

/** By type. */
const ONE_OFS: Record<string, string[]> = {
  'core.v1.Probe': [...HANDLERS, 'grpc'],
  'core.v1.LifecycleHandler': [...HANDLERS, 'sleep'],
  'core.v1.EnvVar': ['value', 'valueFrom'],
  'core.v1.EnvFromSource': ['configMapRef', 'secretRef'],
  'core.v1.VolumeMount': ['subPath', 'subPathExpr'],
  'core.v1.PodResourceClaim': ['resourceClaimName', 'resourceClaimTemplateName'],
  'networking.v1.IngressBackend': ['service', 'resource'],
  'networking.v1.ServiceBackendPort': ['name', 'number'],
  'policy.v1.PodDisruptionBudgetSpec': ['minAvailable', 'maxUnavailable'],
  'admissionregistration.v1.WebhookClientConfig': ['url', 'service'],
  'apiextensions.v1.WebhookClientConfig': ['url', 'service'],
}

/** In these types, all fields but `name` are. */
const SOURCES = new Set(['core.v1.Volume', 'core.v1.EnvVarSource', 'core.v1.VolumeProjection'])

/** Fields that go with one value of another. */
const DEPENDENTS: Record<string, [field: string, switcher: string, value: string]> = {
  'apps.v1.DeploymentStrategy': ['rollingUpdate', 'type', 'RollingUpdate'],
  'apps.v1.StatefulSetUpdateStrategy': ['rollingUpdate', 'type', 'RollingUpdate'],
  'apps.v1.DaemonSetUpdateStrategy': ['rollingUpdate', 'type', 'RollingUpdate'],
  'core.v1.SeccompProfile': ['localhostProfile', 'type', 'Localhost'],
  'core.v1.AppArmorProfile': ['localhostProfile', 'type', 'Localhost'],
  'core.v1.ServiceSpec': ['sessionAffinityConfig', 'sessionAffinity', 'ClientIP'],
  'apiextensions.v1.CustomResourceConversion': ['webhook', 'strategy', 'Webhook'],
}

/** The fields of `old`, a value of this type, that cannot stand beside those of `given`. */
export function displacedBy(type: string, given: ValueMap, old: ValueMap): string[] {
  const members = SOURCES.has(type)
    ? Object.keys(builtInType(type)?.properties ?? {}).filter((key) => key !== 'name')
    : (ONE_OFS[type] ?? [])
  const isSet = (key: string): boolean => (getIn(given, [key]) ?? '') !== ''
  const [field, switcher = '', value] = DEPENDENTS[type] ?? []
  const isSwitchedOff = field && isSet(switcher) && given[switcher] !== value
  return [...(members.some(isSet) ? members : []), ...(isSwitchedOff ? [field] : [])].filter(
    (key) => Object.hasOwn(old, key) && !Object.hasOwn(given, key),
  )
}
