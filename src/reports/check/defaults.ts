// What the admission of a PodSecurityPolicy filled in before it judged a pod. No cluster does that any more.
import { within, type Pod } from '../../kube/rules/pod-fields.ts'
import { containersOf } from '../../kube/rules/pods.ts'
import type { Policy } from './read-policy.ts'

/** The fields of a policy's spec that a pod meets only by leaving them unset. */
export function metByDefault({ spec }: Pod, policy: Policy): string[] {
  const shared = spec.at('securityContext')
  const own = within(containersOf(spec), 'securityContext')
  const isLeft = (...keys: string[]): boolean =>
    own.some((context) => keys.every((key) => !context.at(key).isSet && !shared.at(key).isSet))
  const keepsSome = own.some((context) => {
    const dropped = new Set(
      context
        .at('capabilities', 'drop')
        .items()
        .map(({ text }) => text),
    )
    return !dropped.has('ALL') && policy.droppedCapabilities.some((name) => !dropped.has(name))
  })
  const left = {
    readOnlyRootFilesystem: policy.readOnlyRoot && isLeft('readOnlyRootFilesystem'),
    allowPrivilegeEscalation: !policy.allowsEscalation && isLeft('allowPrivilegeEscalation'),
    requiredDropCapabilities: keepsSome,
    runAsUser:
      (policy.user.rule === 'MustRunAs' && isLeft('runAsUser')) ||
      (policy.user.rule === 'MustRunAsNonRoot' && isLeft('runAsUser', 'runAsNonRoot')),
    runAsGroup: policy.group.rule === 'MustRunAs' && isLeft('runAsGroup'),
    fsGroup: policy.fsGroup.rule === 'MustRunAs' && !shared.at('fsGroup').isSet,
    supplementalGroups:
      policy.supplementalGroups.rule === 'MustRunAs' && !shared.at('supplementalGroups').isFilled,
    seLinux: policy.seLinux !== undefined && isLeft('seLinuxOptions'),
  }
  return Object.entries(left).flatMap(([key, isSo]) => (isSo ? key : []))
}
