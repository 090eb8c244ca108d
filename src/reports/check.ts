// Judges every pod spec of a stream by the Pod Security Standards, or by PodSecurityPolicy objects.
import { collect } from '../base/collections.ts'
import { minorOf, parseRelease } from '../kube/api-versions.ts'
import { Field, type Flaw } from '../kube/field.ts'
import { isKustomization } from '../kube/identity.ts'
import { checkLevel, LEVELS, type Level, type Pod } from '../kube/pod-security.ts'
import { CONTAINER_LISTS, podSites, type PodSite } from '../kube/pods.ts'
import type { Resource } from '../kube/resource.ts'
import { hasContent } from '../kube/stream-checks.ts'
import { checkPolicy } from './check/policy.ts'
import { readPolicies, type Policy } from './check/read-policy.ts'
import { findingsOf, flawAt, type Verdict } from './findings.ts'
import { notAnObject, unreadable } from './validate/text.ts'

export interface CheckOptions {
  /** The default is what each pod's Namespace in the stream enforces, or else baseline; with `policies`, none. */
  level?: 'baseline' | 'restricted' | undefined
  /** PodSecurityPolicy objects, of which one has to admit each pod. */
  policies?: readonly Resource[] | undefined
  /** The release whose standards count, such as `1.31`. The default is that of kq's tables. */
  kubeVersion?: string | undefined
}

interface Standard {
  level: Level
  release: number
}

const ENFORCE = 'pod-security.kubernetes.io/enforce'

/** The admission takes a level that it cannot read for the strictest. */
function enforcedIn(namespace: Resource | undefined, release: number): Standard {
  const label = (key: string): string | undefined => namespace?.textAt(['metadata', 'labels', key])
  const asked = label(ENFORCE) ?? 'baseline'
  const pinned = minorOf(label(`${ENFORCE}-version`) ?? '') ?? release
  return {
    level: LEVELS.find((level) => level === asked) ?? 'restricted',
    release: Math.min(pinned, release),
  }
}

function flawsAt(resource: Resource, site: PodSite, judge: (pod: Pod) => void): Flaw[] {
  const root = Field.of(resource.get())
  const metadata = site.metadata ? root.at(...site.metadata) : Field.of(undefined)
  judge({ spec: root.at(...site.spec), annotations: metadata.at('annotations') })
  return root.flaws
}

/** Nothing if a policy admits the pod, and otherwise the objections of the one that comes closest. */
function policyFlaws(resource: Resource, site: PodSite, policies: Policy[]): Flaw[] {
  const objections = policies.map((policy) => flawsAt(resource, site, (pod) => checkPolicy(pod, policy)))
  return objections.sort((a, b) => a.length - b.length)[0] ?? []
}

export async function check(
  resources: AsyncIterable<Resource> | Iterable<Resource>,
  options: CheckOptions = {},
): Promise<Verdict> {
  const release = parseRelease(options.kubeVersion)
  const policies = options.policies ? readPolicies(options.policies) : []
  const documents = (await collect(resources)).filter(hasContent)
  const namespaces = new Map(
    documents.filter(({ groupKind }) => groupKind === 'Namespace').map((one) => [one.name, one]),
  )
  // A rendered chart leaves namespaces out, and brings at most the one that it is meant for.
  const [home = 'default'] = namespaces.size === 1 ? namespaces.keys() : []
  const standardOf = ({ namespace = home }: Resource): Standard =>
    options.level || options.policies
      ? { level: options.level ?? 'privileged', release }
      : enforcedIn(namespaces.get(namespace), release)

  let count = 0
  const judge = (resource: Resource): Flaw[] => {
    if (!resource.isObject) return [{ ...notAnObject(resource), severity: 'unchecked' }]
    const unread = unreadable(resource)
    if (unread && (isKustomization(resource) || podSites(resource).length > 0)) return [unread]
    return podSites(resource).flatMap((site) => {
      count++
      const standard = standardOf(resource)
      const byLevel = flawsAt(resource, site, (pod) => checkLevel(pod, standard.level, standard.release))
      const hasContainers = CONTAINER_LISTS.some((list) => resource.has([...site.spec, list, 0]))
      const empty = flawAt(
        site.spec,
        'no-containers',
        'has no containers; kq validate may say why',
        'unchecked',
      )
      return [...(hasContainers ? [] : [empty]), ...byLevel, ...policyFlaws(resource, site, policies)]
    })
  }
  const findings = documents.flatMap((resource) => findingsOf(resource, judge(resource)))
  return { count, findings }
}
