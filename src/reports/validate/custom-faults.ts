// For a deploy: no dry run can try a custom resource whose definition is only in the stream.
import type { Fault } from '../../base/errors.ts'
import { parseRelease } from '../../kube/api-versions.ts'
import type { Flaw } from '../../kube/field.ts'
import { groupOf, WEBHOOKS } from '../../kube/identity.ts'
import { Catalog } from '../../kube/kinds.ts'
import type { Resource } from '../../kube/resource.ts'
import { listIn } from '../../yaml/values.ts'
import { claimOf, findingsOf, placeOf } from '../findings.ts'
import { judgeObject } from './object.ts'
import { Cluster } from './served.ts'
import { isForCluster } from './text.ts'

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

/** A deploy leaves out nulls, and the metadata that a server writes. */
function isSent(resource: Resource, { rule, path }: Flaw): boolean {
  if (path[0] === 'metadata' && rule !== 'unknown-field' && !SENT_METADATA.includes(String(path[1])))
    return false
  return rule === 'missing-field' || resource.get(path) !== null
}

/**
 * The faults for which the server is certain to refuse custom resources whose definitions are among `resources`.
 * CEL rules are left to the server.
 */
export function customResourceFaults(
  resources: readonly Resource[],
  { exists, webhooks = [] }: CustomFaultOptions = {},
): Fault[] {
  const objects = resources.filter((resource) => resource.isObject && isForCluster(resource))
  const cluster = new Cluster(new Catalog(objects), parseRelease())
  const mutated = new Set(
    [...webhooks, ...objects]
      .filter(({ groupKind }) => groupKind === WEBHOOKS[0])
      .flatMap((configuration) => listIn(configuration.get(['webhooks'])))
      .flatMap((webhook) => listIn(webhook, 'rules').flatMap((rule) => listIn(rule, 'apiGroups'))),
  )
  const findings = objects.flatMap((resource) => {
    if (!cluster.catalog.find(resource.groupKind)?.crd || resource.isEncrypted) return []
    const mayBeMended = exists?.(resource) || mutated.has('*') || mutated.has(groupOf(resource.apiVersion))
    const isCertain = (flaw: Flaw): boolean =>
      flaw.severity === 'error' && (!mayBeMended || OF_SHAPE.includes(flaw.rule)) && isSent(resource, flaw)
    return findingsOf(resource, judgeObject(resource, cluster, 'apply').root.flaws.filter(isCertain))
  })
  const hint = 'Correct it. Its CustomResourceDefinition in the stream would have it refused.'
  return findings.map((finding) => ({ where: placeOf(finding), what: claimOf(finding), hint }))
}
