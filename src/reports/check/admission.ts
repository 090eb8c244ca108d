// Admits pods by a set of PodSecurityPolicy objects, of which one has to agree.
import { remember } from '../../base/collections.ts'
import { counted } from '../../base/words.ts'
import type { Resource } from '../../kube/object/resource.ts'
import type { PodSite } from '../../kube/pods/pods.ts'
import { type FieldError, fieldError } from '../../kube/rules/field.ts'
import { podAt } from '../../kube/rules/pod-fields.ts'
import type { Value } from '../../yaml/value/values.ts'
import { findingsOf, type Finding } from '../findings.ts'
import { metByDefault } from './defaults.ts'
import { checkPolicy } from './policy.ts'
import type { Policy } from './read-policy.ts'

interface Reliance {
  count: number
  first: string
}

export class Admission {
  private readonly policies: readonly Policy[]
  /** For each policy and field, the pods that were admitted on its default. */
  private readonly reliances = new Map<Policy, Map<string, Reliance>>()

  constructor(policies: readonly Policy[]) {
    this.policies = policies
  }

  get isEmpty(): boolean {
    return this.policies.length === 0
  }

  /** Nothing if a policy admits the pod, and otherwise the objections of the one that comes closest. */
  judge(resource: Resource, value: Value | undefined, site: PodSite): FieldError[] {
    const [best] = this.policies
      .map((policy) => {
        const pod = podAt(value, site)
        checkPolicy(pod, policy)
        return { policy, errors: pod.spec.errors, defaults: metByDefault(pod, policy) }
      })
      .sort((a, b) => a.errors.length - b.errors.length || a.defaults.length - b.defaults.length)
    if (!best || best.errors.length > 0) return best?.errors ?? []
    const byField = remember(this.reliances, best.policy, () => new Map<string, Reliance>())
    const begin = (): Reliance => ({
      count: 0,
      first: resource.position(site.spec),
    })
    for (const key of best.defaults) remember(byField, key, begin).count++
    return []
  }

  /** Once all pods are judged: one for each demand of a policy that its pods will not meet in a cluster of today. */
  warnings(): Finding[] {
    return [...this.reliances].flatMap(([{ source }, byField]) => {
      const errors = [...byField].map(([key, { count, first }]) => {
        const pods = `${counted(count, 'pod spec')} (${count > 1 ? 'the first ' : ''}at ${first})`
        const what = `is left unset by ${pods}; admission used to fill it in, but no cluster does now`
        return fieldError(['spec', key], 'policy-default', what, 'warning')
      })
      return findingsOf(source, errors)
    })
  }
}
