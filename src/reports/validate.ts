// The verdict that an API server would give on a stream.
import { collect } from '../base/collections.ts'
import type { Fault } from '../base/errors.ts'
import { LOCAL_CONFIG } from '../kube/annotations.ts'
import { parseRelease } from '../kube/api-versions.ts'
import type { Flaw } from '../kube/field.ts'
import { groupOf, WEBHOOKS } from '../kube/identity.ts'
import { Catalog } from '../kube/kinds.ts'
import type { Resource } from '../kube/resource.ts'
import { hasContent } from '../kube/stream-checks.ts'
import { listIn } from '../yaml/values.ts'
import { claimOf, findingsOf, placeOf, type Finding, type Verdict } from './findings.ts'
import { objectFlaws } from './validate/object.ts'
import type { Cluster } from './validate/served.ts'
import { StreamIndex } from './validate/stream.ts'
import { notAnObject, textFlaws, unreadable } from './validate/text.ts'

export interface ValidateOptions {
  /** CustomResourceDefinitions besides those in the stream, which come first. Of two for one kind, the later counts. */
  crds?: readonly Resource[] | undefined
  /** The release whose API versions count, such as `1.31`. The default is that of kq's tables. */
  kubeVersion?: string | undefined
  /** @internal Whether the cluster serves a kind that kq does not know. */
  serves?: Cluster['serves'] | undefined
}

const isForCluster = (resource: Resource): boolean =>
  hasContent(resource) && [undefined, 'false'].includes(resource.annotation(LOCAL_CONFIG))

function clusterOf(all: readonly Resource[], { crds = [], kubeVersion, serves }: ValidateOptions): Cluster {
  return {
    catalog: new Catalog([...crds, ...all]),
    release: parseRelease(kubeVersion),
    serves: serves ?? (() => undefined),
  }
}

export async function validate(
  resources: AsyncIterable<Resource> | Iterable<Resource>,
  options: ValidateOptions = {},
): Promise<Verdict> {
  const documents = (await collect(resources)).filter(isForCluster)
  const objects = documents.filter((resource) => resource.isObject)
  const cluster = clusterOf(objects, options)
  const index = new StreamIndex(objects, cluster.catalog)
  const judge = async (resource: Resource): Promise<Flaw[]> => {
    if (!resource.isObject) return [notAnObject(resource)]
    const unread = unreadable(resource)
    if (unread) return [unread]
    const inText = textFlaws(resource)
    // Whatever else is wrong with a placeholder will be gone once it is filled.
    const unfilled = new Set(
      inText.filter(({ rule }) => rule === 'placeholder').map(({ path }) => path.join()),
    )
    const others = [...(await objectFlaws(resource, cluster)), ...index.dangling(resource)]
    return [
      ...index.duplicate(resource),
      ...inText,
      ...others.filter(({ path }) => !unfilled.has(path.join())),
    ]
  }
  const findings: Finding[][] = []
  for (const resource of documents) findings.push(findingsOf(resource, await judge(resource)))
  return { count: objects.length, findings: findings.flat() }
}

export interface CustomFaultOptions {
  /**
   * Whether the cluster has the object already. The server lets an update keep values that a new schema forbids, and
   * other managers may own its required fields, so only the names and types of its fields are judged.
   */
  exists?: ((resource: Resource) => boolean) | undefined
  /** Mutating webhook configurations of the cluster. A webhook may mend an object, so the same holds for its kinds. */
  webhooks?: readonly Resource[] | undefined
}

/** What server-side apply refuses before any webhook or stored object is looked at. */
const OF_SHAPE = ['unknown-field', 'wrong-type', 'unserved-api']
const SENT_METADATA = ['name', 'generateName', 'namespace', 'labels', 'annotations', 'finalizers']

/** The faults for which the server is certain to refuse custom resources whose definitions are among `resources`. */
export async function customResourceFaults(
  resources: readonly Resource[],
  { exists, webhooks = [] }: CustomFaultOptions = {},
): Promise<Fault[]> {
  const objects = resources.filter((resource) => resource.isObject && isForCluster(resource))
  const cluster = clusterOf(objects, {})
  const mutated = new Set(
    [...webhooks, ...objects]
      .filter(({ groupKind }) => groupKind === WEBHOOKS[0])
      .flatMap((configuration) => listIn(configuration.get(['webhooks'])))
      .flatMap((webhook) => listIn(webhook, 'rules').flatMap((rule) => listIn(rule, 'apiGroups'))),
  )
  const findings: Finding[][] = []
  for (const resource of objects) {
    if (!cluster.catalog.find(resource.groupKind)?.crd || resource.isEncrypted) continue
    const mayBeMended = exists?.(resource) || mutated.has('*') || mutated.has(groupOf(resource.apiVersion))
    const isCertain = ({ severity, rule, path }: Flaw): boolean =>
      severity === 'error' &&
      (mayBeMended ? OF_SHAPE.includes(rule) : rule !== 'cel-error') &&
      // A deploy leaves out nulls, and the metadata that a server writes.
      !path.some((_, at) => rule !== 'missing-field' && resource.get(path.slice(0, at + 1)) === null) &&
      (path[0] !== 'metadata' || rule === 'unknown-field' || SENT_METADATA.includes(String(path[1])))
    findings.push(findingsOf(resource, (await objectFlaws(resource, cluster)).filter(isCertain)))
  }
  const hint = 'Correct it. Its CustomResourceDefinition in the stream would have it refused.'
  return findings.flat().map((finding) => ({ where: placeOf(finding), what: claimOf(finding), hint }))
}
