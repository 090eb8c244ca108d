import { selectorOf } from '../../kube/syntax/selector.ts'
import { Resource } from '../../kube/object/resource.ts'
import { type Value, type ValueMap, getIn, listIn, textIn } from '../../yaml/value/values.ts'
import { groupOf, versionOf } from '../../kube/object/identity.ts'
import { selects } from '../../kube/syntax/selector.ts'

// Whether the `matchConstraints` of an admission policy, or the `matchResources` of a binding, take the create of an object.

export interface Request {
  resource: Resource
  plural: string
  /** Nothing for a kind that has none. */
  namespace: string | undefined
  /** Its Namespace, if that is at hand. */
  home: ValueMap | undefined
}

/** A text says why it cannot be told. */
export type Applies = boolean | string

const NAME_LABEL = 'kubernetes.io/metadata.name'

export function applies(match: Value | undefined, request: Request): Applies {
  const { resource, namespace, home } = request
  const isExact = textIn(match, 'matchPolicy') === 'Exact'
  const some = (key: string, operation: string, anyVersion: boolean): boolean =>
    listIn(match, key).some((rule) => covers(rule, request, operation, anyVersion))
  if (some('excludeResourceRules', 'CREATE', !isExact)) return false
  if (!selects(selectorOf(getIn(match, ['objectSelector'])), resource.get(['metadata', 'labels'])))
    return false

  const byNamespace = selectorOf(getIn(match, ['namespaceSelector']))
  const labels = home ? getIn(home, ['metadata', 'labels']) : { [NAME_LABEL]: namespace ?? '' }
  const told = byNamespace.filter(({ key }) => home ?? key === NAME_LABEL)
  const isSelected = (namespace === undefined && !home) || selects(told, labels)
  if (!isSelected) return false

  if (listIn(match, 'resourceRules').length > 0 && !some('resourceRules', 'CREATE', false)) {
    if (some('resourceRules', 'CREATE', !isExact))
      return 'the server would first convert it to another API version'
    return some('resourceRules', 'UPDATE', !isExact) && 'it applies only to updates'
  }
  return (
    namespace === undefined ||
    told.length === byNamespace.length ||
    `it depends on the labels of the Namespace ${namespace}, which is not in the stream`
  )
}

function covers(
  rule: Value,
  { resource, plural, namespace }: Request,
  operation: string,
  anyVersion: boolean,
): boolean {
  const has = (key: string, word: string): boolean =>
    listIn(rule, key).some((one) => one === word || one === '*')
  const names = listIn(rule, 'resourceNames')
  return (
    has('operations', operation) &&
    has('apiGroups', groupOf(resource.apiVersion)) &&
    (anyVersion || has('apiVersions', versionOf(resource.apiVersion))) &&
    (has('resources', plural) || has('resources', '*/*') || has('resources', `${plural}/*`)) &&
    textIn(rule, 'scope') !== (namespace === undefined ? 'Namespaced' : 'Cluster') &&
    (names.length === 0 || names.includes(resource.name))
  )
}
