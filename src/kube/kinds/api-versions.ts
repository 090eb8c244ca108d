// When each version of a built-in API came and went. Releases are counted by their minor number.
import { UserError } from '../../base/errors.ts'
import { KUBERNETES_VERSION } from './kinds.ts'

export interface Retired {
  /** The first release that does not serve it. */
  removed: number
  /** Its fields are those of the current version, so that one's schema can stand in. */
  alike: boolean
  /** `kq fix` knows what has changed since. */
  migrates: boolean
  /** What takes the place of a kind that is gone altogether. */
  instead?: string | undefined
}

const WORKLOADS = 'Deployment DaemonSet ReplicaSet'
const FLOW = 'FlowSchema PriorityLevelConfiguration'
const ROLES = 'Role ClusterRole RoleBinding ClusterRoleBinding'
const HOOKS = 'MutatingWebhookConfiguration ValidatingWebhookConfiguration'
const REVIEWS = 'SubjectAccessReview LocalSubjectAccessReview SelfSubjectAccessReview SelfSubjectRulesReview'
const POLICIES = 'ValidatingAdmissionPolicy ValidatingAdmissionPolicyBinding'
const HPA = 'HorizontalPodAutoscaler'

const RETIRED: [apiVersion: string, kinds: string, removed: number, alike?: true][] = [
  ['extensions/v1beta1', `${WORKLOADS} NetworkPolicy PodSecurityPolicy`, 16],
  ['apps/v1beta1', 'Deployment StatefulSet ControllerRevision', 16],
  ['apps/v1beta2', `${WORKLOADS} StatefulSet ControllerRevision`, 16, true],
  ['batch/v2alpha1', 'CronJob', 21, true],
  ['extensions/v1beta1', 'Ingress', 22],
  ['networking.k8s.io/v1beta1', 'Ingress', 22],
  ['networking.k8s.io/v1beta1', 'IngressClass', 22, true],
  ['admissionregistration.k8s.io/v1beta1', HOOKS, 22],
  ['apiextensions.k8s.io/v1beta1', 'CustomResourceDefinition', 22],
  ['apiregistration.k8s.io/v1beta1', 'APIService', 22, true],
  ['authentication.k8s.io/v1beta1', 'TokenReview', 22],
  ['authorization.k8s.io/v1beta1', REVIEWS, 22],
  ['certificates.k8s.io/v1beta1', 'CertificateSigningRequest', 22],
  ['coordination.k8s.io/v1beta1', 'Lease', 22, true],
  ['rbac.authorization.k8s.io/v1beta1', ROLES, 22, true],
  ['scheduling.k8s.io/v1beta1', 'PriorityClass', 22, true],
  ['storage.k8s.io/v1beta1', 'CSIDriver CSINode StorageClass VolumeAttachment', 22, true],
  ['batch/v1beta1', 'CronJob', 25, true],
  ['discovery.k8s.io/v1beta1', 'EndpointSlice', 25],
  ['events.k8s.io/v1beta1', 'Event', 25],
  ['autoscaling/v2beta1', HPA, 25],
  ['policy/v1beta1', 'PodDisruptionBudget', 25, true],
  ['policy/v1beta1', 'PodSecurityPolicy', 25],
  ['node.k8s.io/v1beta1', 'RuntimeClass', 25, true],
  ['autoscaling/v2beta2', HPA, 26, true],
  ['flowcontrol.apiserver.k8s.io/v1beta1', FLOW, 26],
  ['storage.k8s.io/v1beta1', 'CSIStorageCapacity', 27, true],
  ['flowcontrol.apiserver.k8s.io/v1beta2', FLOW, 29],
  ['flowcontrol.apiserver.k8s.io/v1beta3', FLOW, 32, true],
]

/** The kinds whose changes of shape have one right answer. */
const RESHAPED =
  `${WORKLOADS} StatefulSet ControllerRevision NetworkPolicy Ingress ${HPA} ${HOOKS} ${FLOW}`.split(' ')

const INSTEAD: Record<string, string> = { PodSecurityPolicy: 'Pod Security admission, or kq check --policy' }

/** The current versions that came after 1.16. */
const INTRODUCED: [apiVersion: string, kinds: string, since: number][] = [
  ['storage.k8s.io/v1', 'CSINode', 17],
  ['storage.k8s.io/v1', 'CSIDriver', 18],
  ['networking.k8s.io/v1', 'Ingress IngressClass', 19],
  ['certificates.k8s.io/v1', 'CertificateSigningRequest', 19],
  ['events.k8s.io/v1', 'Event', 19],
  ['node.k8s.io/v1', 'RuntimeClass', 20],
  ['batch/v1', 'CronJob', 21],
  ['policy/v1', 'PodDisruptionBudget', 21],
  ['discovery.k8s.io/v1', 'EndpointSlice', 21],
  ['autoscaling/v2', HPA, 23],
  ['storage.k8s.io/v1', 'CSIStorageCapacity', 24],
  ['authentication.k8s.io/v1', 'SelfSubjectReview', 28],
  ['flowcontrol.apiserver.k8s.io/v1', FLOW, 29],
  ['admissionregistration.k8s.io/v1', POLICIES, 30],
  ['networking.k8s.io/v1', 'IPAddress ServiceCIDR', 33],
  ['resource.k8s.io/v1', 'DeviceClass ResourceClaim ResourceClaimTemplate ResourceSlice', 34],
  ['storage.k8s.io/v1', 'VolumeAttributesClass', 34],
]

function rowOf<T extends [string, string, ...unknown[]]>(
  rows: T[],
  apiVersion: string,
  kind: string,
): T | undefined {
  return rows.find(([version, kinds]) => version === apiVersion && kinds.split(' ').includes(kind))
}

export function retired(apiVersion: string, kind: string): Retired | undefined {
  const row = rowOf(RETIRED, apiVersion, kind)
  return (
    row && {
      removed: row[2],
      alike: row[3] === true,
      migrates: row[3] ?? RESHAPED.includes(kind),
      instead: INSTEAD[kind],
    }
  )
}

/** The first release that serves a current version. */
export function introduced(apiVersion: string, kind: string): number {
  return rowOf(INTRODUCED, apiVersion, kind)?.[2] ?? 0
}

/** The kinds that became stable from this release on may still be served as an alpha or a beta. */
export const RECENT = 28

/** The minor number of `1.31`, `v1.31.4` or `v1.31.4-eks-2d5f260`. */
export function minorOf(version: string): number | undefined {
  const [, minor] = /^v?1\.(\d{1,3})(\.(\d+|x))?([-+].*)?$/.exec(version) ?? []
  return minor === undefined ? undefined : Number(minor)
}

export function parseKubeMinor(version: string = KUBERNETES_VERSION): number {
  const minor = minorOf(version)
  if (minor !== undefined) return minor
  throw new UserError({
    where: '--kube-version',
    what: `${JSON.stringify(version)} is not a release of Kubernetes`,
    hint: 'Write one like 1.31 or v1.31.4.',
  })
}
