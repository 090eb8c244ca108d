// Reads PodSecurityPolicy objects. A misspelt field would change the verdict, so it is refused.
import { gather, UserError } from '../../base/errors.ts'
import type { Resource } from '../../kube/object/resource.ts'
import { slipFor } from '../../kube/rules/checks.ts'
import { HOST_NAMESPACES } from '../../kube/rules/pod-security.ts'
import { sourcesIn } from '../../kube/rules/storage.ts'
import { Setting } from '../../kube/stream/settings.ts'

export type Range = [least: number, most: number]

/** Without a rule, any id is allowed. */
export interface IdStrategy {
  rule: string | undefined
  ranges: Range[]
}

export interface Policy {
  source: Resource
  privileged: boolean
  hostNamespaces: string[]
  hostPorts: Range[]
  allowsEscalation: boolean
  readOnlyRoot: boolean
  capabilities: string[]
  droppedCapabilities: string[]
  volumes: string[]
  hostPaths: { prefix: string; readOnly: boolean }[]
  flexDrivers: string[]
  csiDrivers: string[]
  procMounts: string[]
  unsafeSysctls: string[]
  forbiddenSysctls: string[]
  user: IdStrategy
  group: IdStrategy
  fsGroup: IdStrategy
  supplementalGroups: IdStrategy
  /** In each of these, `undefined` allows anything. */
  seLinux: Record<string, string> | undefined
  runtimeClasses: string[] | undefined
  seccompProfiles: string[] | undefined
  appArmorProfiles: string[] | undefined
}

const FIELDS =
  `privileged hostNetwork hostPID hostIPC hostPorts allowPrivilegeEscalation defaultAllowPrivilegeEscalation
  readOnlyRootFilesystem allowedCapabilities defaultAddCapabilities requiredDropCapabilities volumes allowedHostPaths
  allowedFlexVolumes allowedCSIDrivers allowedProcMountTypes allowedUnsafeSysctls forbiddenSysctls runAsUser runAsGroup
  fsGroup supplementalGroups seLinux runtimeClass`.split(/\s+/)
const SE_LINUX_PARTS = ['user', 'role', 'type', 'level']

const words = (setting: Setting): string[] => setting.items().flatMap((item) => item.text() ?? [])
const optional = (setting: Setting, ...keys: string[]): Setting | undefined =>
  setting.value === undefined ? undefined : setting.keys(...keys)

function ranges(setting: Setting): Range[] {
  return setting.items().flatMap((item): Range[] => {
    if (!item.keys('min', 'max')) return []
    const [least, most] = ['min', 'max'].map((key) => {
      const { value = 0 } = item.at(key)
      return Number.isInteger(value) || typeof value === 'bigint'
        ? Number(value)
        : item.at(key).fail('is not a whole number')
    })
    if (least === undefined || most === undefined) return []
    if (least > most) item.fail('has a min above its max')
    return [[least, most]]
  })
}

/** In lower case, since a policy spells `cephFS` what a pod spells `cephfs`. */
function volumeType(item: Setting): string[] {
  const text = item.text()
  if (text === undefined) return []
  const known = ['*', 'none', ...sourcesIn('core.v1.Volume')]
  if (known.some((type) => type.toLowerCase() === text.toLowerCase())) return [text.toLowerCase()]
  const near = slipFor(text, known)
  return (
    item.fail(
      'is no type of volume',
      near ? `Did you mean ${near}?` : "Use a type such as configMap, or '*'.",
    ) ?? []
  )
}

function strategy(setting: Setting, other: string): IdStrategy {
  const rule = optional(setting, 'rule!', 'ranges')?.at('rule').oneOf('MustRunAs', other, 'RunAsAny')
  const allowed = ranges(setting.at('ranges'))
  if ((rule === 'MustRunAs' || rule === 'MayRunAs') && setting.at('ranges', 0).value === undefined)
    setting.fail(`has the rule ${rule} but no ranges`, 'Add one, as in: ranges: [{min: 1, max: 65535}]')
  return { rule: rule === 'RunAsAny' ? undefined : rule, ranges: allowed }
}

function seLinux(setting: Setting): Policy['seLinux'] {
  const rule = optional(setting, 'rule!', 'seLinuxOptions')?.at('rule').oneOf('MustRunAs', 'RunAsAny')
  if (rule !== 'MustRunAs') return undefined
  const options = setting.at('seLinuxOptions').keys(...SE_LINUX_PARTS)
  return Object.fromEntries(SE_LINUX_PARTS.map((key) => [key, options?.at(key).text() ?? '']))
}

function readPolicy(root: Setting, source: Resource): Policy[] {
  const spec = root.at('spec')
  if (!spec.keys(...FIELDS)) return []
  const named = (list: string, key: string): string[] =>
    spec
      .at(list)
      .items()
      .flatMap((item) => item.keys(`${key}!`)?.at(key).text() ?? [])
  const profiles = (key: string): string[] | undefined =>
    root
      .at('metadata', 'annotations', key)
      .text()
      ?.split(',')
      .map((name) => name.trim())
  const runtime = optional(spec.at('runtimeClass'), 'allowedRuntimeClassNames', 'defaultRuntimeClassName')
  const policy: Policy = {
    source,
    privileged: spec.at('privileged').flag() ?? false,
    hostNamespaces: HOST_NAMESPACES.filter((key) => spec.at(key).flag()),
    hostPorts: ranges(spec.at('hostPorts')),
    allowsEscalation: spec.at('allowPrivilegeEscalation').flag() ?? true,
    readOnlyRoot: spec.at('readOnlyRootFilesystem').flag() ?? false,
    capabilities: [...words(spec.at('allowedCapabilities')), ...words(spec.at('defaultAddCapabilities'))],
    droppedCapabilities: words(spec.at('requiredDropCapabilities')),
    volumes: spec.at('volumes').items().flatMap(volumeType),
    hostPaths: spec
      .at('allowedHostPaths')
      .items()
      .flatMap((item) =>
        item.keys('pathPrefix!', 'readOnly')
          ? { prefix: item.at('pathPrefix').text() ?? '', readOnly: item.at('readOnly').flag() ?? false }
          : [],
      ),
    flexDrivers: named('allowedFlexVolumes', 'driver'),
    csiDrivers: named('allowedCSIDrivers', 'name'),
    procMounts: words(spec.at('allowedProcMountTypes')),
    unsafeSysctls: words(spec.at('allowedUnsafeSysctls')),
    forbiddenSysctls: words(spec.at('forbiddenSysctls')),
    user: strategy(spec.at('runAsUser'), 'MustRunAsNonRoot'),
    group: strategy(spec.at('runAsGroup'), 'MayRunAs'),
    fsGroup: strategy(spec.at('fsGroup'), 'MayRunAs'),
    supplementalGroups: strategy(spec.at('supplementalGroups'), 'MayRunAs'),
    seLinux: seLinux(spec.at('seLinux')),
    runtimeClasses: runtime && words(runtime.at('allowedRuntimeClassNames')),
    seccompProfiles: profiles('seccomp.security.alpha.kubernetes.io/allowedProfileNames'),
    appArmorProfiles: profiles('apparmor.security.beta.kubernetes.io/allowedProfileNames'),
  }
  return [policy]
}

/** Other objects, such as the roles that grant the policies, are ignored. */
export function readPolicies(resources: readonly Resource[]): Policy[] {
  const policies = resources.filter(({ kind }) => kind === 'PodSecurityPolicy')
  if (policies.length > 0 || hasAdmissionPolicies(resources))
    return gather(policies, (source) => Setting.read([source], (root) => readPolicy(root, source))).flat()
  throw new UserError({
    where: '--policy',
    what: 'it holds no PodSecurityPolicy and no ValidatingAdmissionPolicy',
    hint: 'Name a file that does. For the Pod Security Standards, use --level.',
  })
}

export function hasAdmissionPolicies(resources: readonly Resource[] = []): boolean {
  return resources.some(({ kind }) => kind === 'ValidatingAdmissionPolicy')
}
