// For a deploy: no dry run can try a custom resource whose definition is only in the stream.
import type { Fault } from '../../base/errors.ts'
import { parseKubeMinor } from '../../kube/kinds/api-versions.ts'
import { Catalog } from '../../kube/kinds/kinds.ts'
import { groupOf } from '../../kube/object/identity.ts'
import { Resource } from '../../kube/object/resource.ts'
import { listIn, type Value, type ValueMap } from '../../yaml/value/values.ts'
import { faultOf, findingsOf } from '../findings.ts'
import { judgeObject } from '../../kube/validity/object.ts'
import { Cluster } from '../../kube/validity/served.ts'

interface Sent {
  resource: Resource
  /** What the server gets of it. */
  body: ValueMap
}

/** What server-side apply refuses before any webhook or stored object is looked at. */
const OF_SHAPE = ['unknown-field', 'wrong-type']
const HINT = 'Correct it. Its CustomResourceDefinition in the stream would have it refused.'

/**
 * The faults for which the server is certain to refuse objects of the kinds that `definitions` define. CEL rules are
 * left to the server. `mayBeMended` is asked only about an object with a fault that something could still put right.
 */
export async function customResourceFaults<T extends Sent>(
  objects: readonly T[],
  definitions: readonly Resource[],
  mayBeMended: (object: T) => Promise<boolean>,
): Promise<Fault[]> {
  const cluster = new Cluster(new Catalog(definitions), parseKubeMinor())
  const faultsOf = async (object: T): Promise<Fault[]> => {
    const { root } = judgeObject(Resource.from(object.body), cluster, 'apply')
    const errors = root.errors.filter(({ severity }) => severity === 'error')
    const ofShape = errors.filter(({ rule }) => OF_SHAPE.includes(rule))
    const certain = ofShape.length < errors.length && (await mayBeMended(object)) ? ofShape : errors
    return findingsOf(object.resource, certain).map((finding) => ({
      ...faultOf(finding),
      hint: HINT,
    }))
  }
  return (await Promise.all(objects.map(faultsOf))).flat()
}

/** Whether a mutating webhook configuration or admission policy has a rule for the group of an API version. */
export function mayMutate(mutator: Value, apiVersion: string): boolean {
  const rules = [
    ...listIn(mutator, 'webhooks').flatMap((webhook) => listIn(webhook, 'rules')),
    ...listIn(mutator, 'spec', 'matchConstraints', 'resourceRules'),
  ]
  const groups = rules.flatMap((rule) => listIn(rule, 'apiGroups'))
  return groups.includes('*') || groups.includes(groupOf(apiVersion))
}
