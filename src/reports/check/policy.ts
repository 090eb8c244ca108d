// Judges a pod by a PodSecurityPolicy. Its admission first filled in what a pod left unset, so only what is set can fail.
import { groupBy } from '../../base/collections.ts'
import { listed } from '../../base/words.ts'
import { shown } from '../../kube/rules/checks.ts'
import type { Field } from '../../kube/rules/field.ts'
import { isOn, itemsIn, sourcesOf, within, type Pod } from '../../kube/rules/pod-fields.ts'
import { APP_ARMOR_ANNOTATION, HOST_NAMESPACES, isSafeSysctl } from '../../kube/rules/pod-security.ts'
import { containersOf } from '../../kube/rules/pods.ts'
import type { IdStrategy, Policy, Range } from './read-policy.ts'

type Deny = (rule: string, field: Field, what: string) => void

const allows = (list: readonly string[], word: string): boolean => list.includes('*') || list.includes(word)
const isIn = (ranges: Range[], { number = -1 }: Field): boolean =>
  ranges.some(([least, most]) => least <= number && number <= most)
const outside = (ranges: Range[], { value }: Field): string =>
  `must be ${listed(
    ranges.map(([least, most]) => (least === most ? `${least}` : `from ${least} to ${most}`)),
    'or',
  )}, not ${shown(value)}`

export function checkPolicy(pod: Pod, policy: Policy): void {
  const deny: Deny = (rule, field, what) =>
    field.fail(`${what} (policy ${policy.source.name || 'without a name'})`, `policy-${rule}`)
  const containers = containersOf(pod.spec)
  const shared = pod.spec.at('securityContext')
  /** The fields that the containers get: their own, or else the pod's. */
  const effective = (key: string): Field[] =>
    within(containers, 'securityContext', key)
      .map((own) => (own.isSet ? own : shared.at(key)))
      .filter(({ isSet }) => isSet)

  checkHost(pod.spec, policy, deny)
  for (const context of within(containers, 'securityContext')) checkPrivilege(context, policy, deny)
  const mounts = groupBy(itemsIn(containers, 'volumeMounts'), (mount) => mount.at('name').text)
  for (const volume of pod.spec.at('volumes').items())
    checkVolume(volume, mounts.get(volume.at('name').text) ?? [], policy, deny)
  for (const options of [shared.at('seLinuxOptions'), ...effective('seLinuxOptions')])
    checkSeLinux(options, policy, deny)
  checkProfiles(pod, effective, policy, deny)

  const checkIds = (rule: string, fields: Field[], { rule: mode, ranges }: IdStrategy): void => {
    for (const field of mode ? fields.filter((one) => one.isSet && !isIn(ranges, one)) : [])
      deny(rule, field, outside(ranges, field))
  }
  if (policy.user.rule === 'MustRunAsNonRoot') {
    for (const field of effective('runAsUser')) if (field.value === 0) deny('user', field, 'must not be 0')
    for (const field of effective('runAsNonRoot'))
      if (field.value !== true) deny('user', field, 'must be true')
  } else checkIds('user', effective('runAsUser'), policy.user)
  checkIds('group', effective('runAsGroup'), policy.group)
  checkIds('fs-group', [shared.at('fsGroup')], policy.fsGroup)
  checkIds('supplemental-groups', shared.at('supplementalGroups').items(), policy.supplementalGroups)
}

function checkHost(spec: Field, policy: Policy, deny: Deny): void {
  for (const key of HOST_NAMESPACES)
    if (isOn(spec.at(key)) && !policy.hostNamespaces.includes(key))
      deny('host-namespaces', spec.at(key), 'must not be true')
  for (const port of itemsIn(containersOf(spec), 'ports')) {
    // On the host's network, every port is a port of the host.
    const field = port.at(
      isOn(port.at('hostPort')) || !isOn(spec.at('hostNetwork')) ? 'hostPort' : 'containerPort',
    )
    if (!isOn(field) || isIn(policy.hostPorts, field)) continue
    deny(
      'host-ports',
      field,
      policy.hostPorts.length > 0 ? outside(policy.hostPorts, field) : 'must not be a port of the host',
    )
  }
  for (const name of within(spec.at('securityContext', 'sysctls').items(), 'name')) {
    const isNamed = (pattern: string): boolean =>
      pattern.endsWith('*') ? name.text.startsWith(pattern.slice(0, -1)) : name.text === pattern
    if (
      policy.forbiddenSysctls.some(isNamed) ||
      !(isSafeSysctl(name.text) || policy.unsafeSysctls.some(isNamed))
    )
      deny('sysctls', name, `${shown(name.value)} is not allowed`)
  }
  const runtime = spec.at('runtimeClassName')
  if (runtime.isSet && policy.runtimeClasses && !allows(policy.runtimeClasses, runtime.text))
    deny('runtime-class', runtime, `${shown(runtime.value)} is not allowed`)
}

function checkPrivilege(context: Field, policy: Policy, deny: Deny): void {
  const [privileged, escalation] = [context.at('privileged'), context.at('allowPrivilegeEscalation')]
  if (isOn(privileged) && !policy.privileged) deny('privileged', privileged, 'must not be true')
  if (isOn(escalation) && !policy.allowsEscalation)
    deny('privilege-escalation', escalation, 'must not be true')
  const readOnly = context.at('readOnlyRootFilesystem')
  if (policy.readOnlyRoot && readOnly.isSet && readOnly.value !== true)
    deny('read-only-root', readOnly, 'must be true')
  for (const added of context.at('capabilities', 'add').items()) {
    if (!allows(policy.capabilities, added.text) || policy.droppedCapabilities.includes(added.text))
      deny('capabilities', added, `must not add ${shown(added.value)}`)
  }
  const mount = context.at('procMount')
  if (mount.isSet && mount.text !== 'Default' && !policy.procMounts.includes(mount.text))
    deny('proc-mount', mount, `${shown(mount.value)} is not allowed`)
}

function checkVolume(volume: Field, mounts: Field[], policy: Policy, deny: Deny): void {
  const sources = sourcesOf(volume)
  for (const source of sources.length > 0 ? sources : [volume.at('emptyDir')]) {
    // The server's own token took the place of a secret volume, and a policy that allowed that allows this.
    const isToken = source.step === 'projected' && volume.at('name').text.startsWith('kube-api-access-')
    if (
      !allows(policy.volumes, String(source.step).toLowerCase()) &&
      !(isToken && policy.volumes.includes('secret'))
    )
      return deny('volumes', source, 'must not be used')
  }
  for (const [key, allowed] of [
    ['flexVolume', policy.flexDrivers],
    ['csi', policy.csiDrivers],
  ] as const) {
    const driver = volume.at(key, 'driver')
    if (driver.isSet && allowed.length > 0 && !allowed.includes(driver.text))
      deny('volumes', driver, `must be ${listed(allowed, 'or')}, not ${shown(driver.value)}`)
  }
  const path = volume.at('hostPath', 'path')
  if (!path.isSet || policy.hostPaths.length === 0) return
  const isAbove = ({ prefix }: { prefix: string }): boolean =>
    `${path.text}/`.startsWith(`${prefix.replace(/\/$/, '')}/`)
  const grants = path.text.split('/').includes('..') ? [] : policy.hostPaths.filter(isAbove)
  if (grants.length === 0)
    return deny(
      'host-paths',
      path,
      `must be under ${listed(
        policy.hostPaths.map(({ prefix }) => prefix),
        'or',
      )}`,
    )
  if (!grants.every(({ readOnly }) => readOnly)) return
  for (const readOnly of within(mounts, 'readOnly'))
    if (readOnly.value !== true) deny('host-paths', readOnly, 'must be true')
}

/** The categories of a level, as in `s0:c1,c2`, may come in any order. */
const levelOf = (text: string): string =>
  text.replace(/(?<=:).*/, (categories) => categories.split(',').sort().join())

function checkSeLinux(options: Field, { seLinux }: Policy, deny: Deny): void {
  for (const [key, wanted] of Object.entries(options.isSet ? (seLinux ?? {}) : {})) {
    const field = options.at(key)
    if (levelOf(field.text) !== levelOf(wanted))
      deny('selinux', field, wanted ? `must be ${wanted}` : 'must not be set')
  }
}

/** A profile as the policy's annotations spell it. */
function profileName(profile: Field): string {
  const type = profile.at('type').text
  if (type === 'Localhost') return `localhost/${profile.at('localhostProfile').text}`
  return type === 'RuntimeDefault' ? 'runtime/default' : type.toLowerCase()
}

function checkProfiles(
  { annotations }: Pod,
  effective: (key: string) => Field[],
  policy: Policy,
  deny: Deny,
): void {
  const current = (name: string): string => (name === 'docker/default' ? 'runtime/default' : name)
  const check = (rule: string, key: string, annotation: string, allowed: string[] | undefined): void => {
    if (!allowed) return
    const annotated = annotations.entries().filter(({ step }) => String(step).includes(annotation))
    for (const field of [...effective(key), ...annotated]) {
      const name = current(field.text || profileName(field))
      if (!allows(allowed.map(current), name))
        deny(rule, field, `must be ${listed(allowed, 'or')}, not ${shown(name)}`)
    }
  }
  check('seccomp', 'seccompProfile', 'seccomp.security.alpha.kubernetes.io/', policy.seccompProfiles)
  check('apparmor', 'appArmorProfile', APP_ARMOR_ANNOTATION, policy.appArmorProfiles)
}
