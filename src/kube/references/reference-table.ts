// The fields by which one object names another.
import { API_SERVICE, BINDINGS, CRD, WEBHOOKS } from '../object/identity.ts'
import { AUTOSCALERS } from './autoscalers.ts'

export interface ReferenceRule {
  /** The kinds that have the field. Without it, the path starts at any pod spec. */
  from?: string[]
  /** The path of the name. */
  path: string
  /** The kind that is named, unless keys beside the name say otherwise. */
  to?: string
  /** The key beside the name that holds the namespace. */
  namespace?: string
  /** Whether `kind`, and `group`, `apiGroup` or `apiVersion`, may stand beside the name. */
  typed?: boolean
  /** Whether the pod reads the target's data. */
  config?: boolean
  /** The value may be `NAMESPACE/NAME`. */
  slashed?: boolean
}

const RBAC = 'rbac.authorization.k8s.io'
export const GATEWAY = 'gateway.networking.k8s.io'
export const INGRESS = ['Ingress.networking.k8s.io']
const ROUTES = ['HTTP', 'GRPC', 'TCP', 'TLS', 'UDP'].map((protocol) => `${protocol}Route.${GATEWAY}`)
const STORAGE_CLASS = 'StorageClass.storage.k8s.io'
const POLICY = 'ValidatingAdmissionPolicy.admissionregistration.k8s.io'
const VOLUME_DRIVERS = ['cephfs', 'cinder', 'flexVolume', 'iscsi', 'rbd', 'scaleIO', 'storageos']
const BY_NAME = 'namespaceSelector.matchLabels["kubernetes.io/metadata.name"]'
export const NETWORK_POLICY = ['NetworkPolicy.networking.k8s.io']
export const qualified = { typed: true, namespace: 'namespace' }

export const REFERENCE_RULES: ReferenceRule[] = [
  ...['containers', 'initContainers', 'ephemeralContainers'].flatMap((list) => [
    { path: `${list}[*].env[*].valueFrom.configMapKeyRef.name`, to: 'ConfigMap', config: true },
    { path: `${list}[*].env[*].valueFrom.secretKeyRef.name`, to: 'Secret', config: true },
    { path: `${list}[*].envFrom[*].configMapRef.name`, to: 'ConfigMap', config: true },
    { path: `${list}[*].envFrom[*].secretRef.name`, to: 'Secret', config: true },
  ]),
  { path: 'volumes[*].configMap.name', to: 'ConfigMap', config: true },
  { path: 'volumes[*].secret.secretName', to: 'Secret', config: true },
  { path: 'volumes[*].projected.sources[*].configMap.name', to: 'ConfigMap', config: true },
  { path: 'volumes[*].projected.sources[*].secret.name', to: 'Secret', config: true },
  { path: 'volumes[*].persistentVolumeClaim.claimName', to: 'PersistentVolumeClaim' },
  { path: 'volumes[*].ephemeral.volumeClaimTemplate.spec.storageClassName', to: STORAGE_CLASS },
  { path: 'volumes[*].csi.nodePublishSecretRef.name', to: 'Secret' },
  { path: 'volumes[*].azureFile.secretName', to: 'Secret' },
  ...VOLUME_DRIVERS.map((driver) => ({ path: `volumes[*].${driver}.secretRef.name`, to: 'Secret' })),
  { path: 'imagePullSecrets[*].name', to: 'Secret' },
  { path: 'serviceAccountName', to: 'ServiceAccount' },
  { path: 'serviceAccount', to: 'ServiceAccount' },
  { path: 'subdomain', to: 'Service' },
  { path: 'priorityClassName', to: 'PriorityClass.scheduling.k8s.io' },
  { path: 'runtimeClassName', to: 'RuntimeClass.node.k8s.io' },
  { path: 'resourceClaims[*].resourceClaimName', to: 'ResourceClaim.resource.k8s.io' },
  { path: 'resourceClaims[*].resourceClaimTemplateName', to: 'ResourceClaimTemplate.resource.k8s.io' },

  { from: ['StatefulSet.apps'], path: 'spec.serviceName', to: 'Service' },
  {
    from: ['StatefulSet.apps'],
    path: 'spec.volumeClaimTemplates[*].spec.storageClassName',
    to: STORAGE_CLASS,
  },
  { from: ['ServiceAccount'], path: 'secrets[*].name', to: 'Secret' },
  { from: ['ServiceAccount'], path: 'imagePullSecrets[*].name', to: 'Secret' },
  {
    from: ['Secret'],
    path: 'metadata.annotations["kubernetes.io/service-account.name"]',
    to: 'ServiceAccount',
  },
  { from: ['PersistentVolumeClaim'], path: 'spec.storageClassName', to: STORAGE_CLASS },
  { from: ['PersistentVolumeClaim'], path: 'spec.volumeName', to: 'PersistentVolume' },
  { from: ['PersistentVolumeClaim'], path: 'spec.dataSource.name', typed: true },
  { from: ['PersistentVolumeClaim'], path: 'spec.dataSourceRef.name', ...qualified },
  { from: ['PersistentVolume'], path: 'spec.storageClassName', to: STORAGE_CLASS },
  {
    from: ['PersistentVolume'],
    path: 'spec.claimRef.name',
    to: 'PersistentVolumeClaim',
    namespace: 'namespace',
  },
  {
    from: ['EndpointSlice.discovery.k8s.io'],
    path: 'metadata.labels["kubernetes.io/service-name"]',
    to: 'Service',
  },

  { from: BINDINGS, path: 'roleRef.name', to: `Role.${RBAC}`, typed: true },
  {
    from: BINDINGS,
    path: 'subjects[kind=ServiceAccount].name',
    to: 'ServiceAccount',
    namespace: 'namespace',
  },
  { from: AUTOSCALERS, path: 'spec.scaleTargetRef.name', to: 'Deployment.apps', typed: true },
  {
    from: ['VerticalPodAutoscaler.autoscaling.k8s.io'],
    path: 'spec.targetRef.name',
    to: 'Deployment.apps',
    typed: true,
  },

  { from: INGRESS, path: 'spec.rules[*].http.paths[*].backend.service.name', to: 'Service' },
  { from: INGRESS, path: 'spec.rules[*].http.paths[*].backend.serviceName', to: 'Service' },
  { from: INGRESS, path: 'spec.rules[*].http.paths[*].backend.resource.name', typed: true },
  { from: INGRESS, path: 'spec.defaultBackend.service.name', to: 'Service' },
  { from: INGRESS, path: 'spec.backend.serviceName', to: 'Service' },
  { from: INGRESS, path: 'spec.tls[*].secretName', to: 'Secret' },
  { from: INGRESS, path: 'spec.ingressClassName', to: 'IngressClass.networking.k8s.io' },
  { from: ROUTES, path: 'spec.parentRefs[*].name', to: `Gateway.${GATEWAY}`, ...qualified },
  { from: ROUTES, path: 'spec.rules[*].backendRefs[*].name', to: 'Service', ...qualified },
  {
    from: ROUTES,
    path: 'spec.rules[*].filters[*].requestMirror.backendRef.name',
    to: 'Service',
    ...qualified,
  },
  { from: [`Gateway.${GATEWAY}`], path: 'spec.gatewayClassName', to: `GatewayClass.${GATEWAY}` },
  {
    from: [`Gateway.${GATEWAY}`],
    path: 'spec.listeners[*].tls.certificateRefs[*].name',
    to: 'Secret',
    ...qualified,
  },

  { from: ['Namespace'], path: 'metadata.labels["kubernetes.io/metadata.name"]', to: 'Namespace' },
  { from: NETWORK_POLICY, path: `spec.ingress[*].from[*].${BY_NAME}`, to: 'Namespace' },
  { from: NETWORK_POLICY, path: `spec.egress[*].to[*].${BY_NAME}`, to: 'Namespace' },
  { from: WEBHOOKS, path: `webhooks[*].${BY_NAME}`, to: 'Namespace' },
  { from: WEBHOOKS, path: 'webhooks[*].clientConfig.service.name', to: 'Service', namespace: 'namespace' },
  { from: [API_SERVICE], path: 'spec.service.name', to: 'Service', namespace: 'namespace' },
  {
    from: [CRD],
    path: 'spec.conversion.webhook.clientConfig.service.name',
    to: 'Service',
    namespace: 'namespace',
  },
  {
    from: ['ValidatingAdmissionPolicyBinding.admissionregistration.k8s.io'],
    path: 'spec.policyName',
    to: POLICY,
  },
  {
    from: ['Certificate.cert-manager.io'],
    path: 'spec.issuerRef.name',
    to: 'Issuer.cert-manager.io',
    typed: true,
  },
]

/** Annotations whose value is `NAMESPACE/NAME`, with the kind that they name. */
export const CA_INJECTION: Record<string, string> = {
  'cert-manager.io/inject-ca-from': 'Certificate.cert-manager.io',
  'cert-manager.io/inject-ca-from-secret': 'Secret',
}
