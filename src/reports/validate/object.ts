// Judges one object by itself.
import { Field, type Flaw } from '../../kube/field.ts'
import { currentGroupKind } from '../../kube/kinds.ts'
import type { Resource } from '../../kube/resource.ts'
import { checkMetadata, labelsAndAnnotations } from '../../kube/rules/metadata.ts'
import { objectOf } from '../../kube/write.ts'
import { checkBuiltIn } from './built-in.ts'
import { checkCustom } from './custom.ts'
import { standingOf, type Cluster } from './served.ts'

/** With one of these, a rule would meet values that it was not written for, so the server runs none either. */
const BLOCK_RULES = ['wrong-type', 'missing-field', 'enum']

export async function objectFlaws(resource: Resource, cluster: Cluster): Promise<Flaw[]> {
  const { flaws, type, definition } = standingOf(resource, cluster)
  const root = Field.of(objectOf(resource))
  if (type) checkBuiltIn(root, type)
  const sites = definition ? checkCustom(root, definition) : []
  // A kind that kq does not know may have rules of its own for names, or be no cluster's business.
  if (type || definition) {
    const groupKind = currentGroupKind(resource.groupKind)
    checkMetadata(root.at('metadata'), groupKind, cluster.catalog.scope(groupKind).namespaced)
  } else if (root.at('metadata').isSet) {
    checkBuiltIn(root.at('metadata'), 'meta.v1.ObjectMeta')
    labelsAndAnnotations(root.at('metadata'))
  }
  if (sites.length > 0 && !root.flaws.some(({ rule }) => BLOCK_RULES.includes(rule))) {
    const { checkRules } = await import('./cel.ts')
    sites.forEach(checkRules)
  }
  return [...flaws, ...root.flaws]
}
