// Gives each object its place in one cluster: the endpoint of its kind, and its namespace.
import { refuse, type Fault } from '../../base/errors.ts'
import { listed, nearest } from '../../base/words.ts'
import type { Discovery, Endpoint } from '../../cluster/discovery.ts'
import { Catalog, currentGroupKind } from '../../kube/kinds/kinds.ts'
import { groupOf } from '../../kube/object/identity.ts'
import { dnsLabelFault } from '../../kube/syntax/names.ts'
import { mapIn, removeIn, setIn } from '../../yaml/value/values.ts'
import { duplicates } from '../manifests/manifest.ts'
import type { Manifest, PlacedManifest } from '../model/plan.ts'

export interface Placing {
  namespace: string
  /** Whether an object may name another namespace. */
  others: boolean
  /** Takes an object of an unknown kind, which is then left out and not refused. */
  onUnknown?: ((manifest: Manifest, fault: Fault) => void) | undefined
}

/** Throws a `UserError` for unknown kinds, foreign namespaces and duplicates. */
export function placeManifests(
  manifests: readonly Manifest[],
  discovery: Discovery,
  placing: Placing,
): PlacedManifest[] {
  const catalog = new Catalog(manifests.map((manifest) => manifest.resource))
  const [unknown, misplaced]: [Fault[], Fault[]] = [[], []]
  const targets = manifests.flatMap((manifest): PlacedManifest[] => {
    const served = discovery.find(manifest.apiVersion, manifest.kind)
    const endpoint = served ?? definedInStream(manifest, catalog)
    if (!endpoint) {
      const fault = unknownKind(manifest, discovery)
      if (placing.onUnknown) placing.onUnknown(manifest, fault)
      else unknown.push(fault)
      return []
    }
    const namespace = endpoint.namespaced ? (manifest.namespace ?? placing.namespace) : undefined
    if (namespace !== undefined) misplaced.push(...namespaceFaults(manifest, namespace, placing))
    const path = ['metadata', 'namespace']
    const body = mapIn(
      namespace === undefined ? removeIn(manifest.body, path) : setIn(manifest.body, path, namespace),
    )
    return [{ ...manifest, endpoint, namespace, body, served: served !== undefined }]
  })
  refuse([...unknown, ...misplaced, ...duplicates(targets)])
  return targets
}

function definedInStream({ groupKind, apiVersion, kind }: Manifest, catalog: Catalog): Endpoint | undefined {
  const defined = catalog.find(groupKind)
  if (!defined?.crd || !defined.versions.some((version) => apiVersion === `${defined.group}/${version}`))
    return undefined
  return { apiVersion, kind, plural: defined.plural, namespaced: defined.namespaced }
}

function namespaceFaults({ resource }: Manifest, namespace: string, placing: Placing): Fault[] {
  const fault = (what: string, hint: string): Fault[] => [
    { ...resource.at(['metadata', 'namespace']), what, hint },
  ]
  const invalid = dnsLabelFault(namespace)
  if (invalid) return fault(`its namespace ${JSON.stringify(namespace)} ${invalid}`, 'Correct it.')
  if (placing.others || namespace === placing.namespace) return []
  return fault(
    `it is in namespace ${namespace}, but -n says ${placing.namespace}`,
    'If both are meant, pass --other-namespaces.',
  )
}

function unknownKind({ resource, apiVersion, kind, groupKind }: Manifest, discovery: Discovery): Fault {
  const fault = (what: string, hint: string): Fault => ({ ...resource.at(['kind']), what, hint })
  const what = `the cluster has no kind ${kind} in ${apiVersion}`
  const all = discovery.all()
  const sameKind = discovery.versionsOf(currentGroupKind(groupKind))
  const elsewhere =
    sameKind.length > 0
      ? sameKind
      : all.filter((one) => one.kind === kind && !groupOf(apiVersion).includes('.'))
  if (elsewhere.length > 0)
    return fault(
      what,
      `Use apiVersion ${listed(
        elsewhere.map((one) => one.apiVersion),
        'or',
      )}.`,
    )
  const near = nearest(
    kind,
    all.filter((one) => one.apiVersion === apiVersion).map((one) => one.kind),
  )
  const define =
    'Put its CustomResourceDefinition in the stream (helm template --include-crds), or install that first.'
  return fault(what, near ? `Did you mean ${near}?` : define)
}
