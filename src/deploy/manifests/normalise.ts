// Takes out of an object what would make server-side apply fail, misbehave or see a change where there is none.
import { isBuiltIn } from '../../kube/kinds/kinds.ts'
import { LAST_APPLIED, RELEASE } from '../../kube/object/annotations.ts'
import { foldStringData } from '../../kube/object/config-data.ts'
import { dropEmptyMaps } from '../../kube/object/metadata.ts'
import type { Resource } from '../../kube/object/resource.ts'
import { objectOf } from '../../kube/stream/write.ts'
import { isMap, mapIn, setKey, type Value, type ValueMap } from '../../yaml/value/values.ts'

/** What an export from a cluster carries. Left in, some are preconditions and some are errors. */
export const SERVER_METADATA = [
  'uid',
  'resourceVersion',
  'managedFields',
  'creationTimestamp',
  'generation',
  'selfLink',
  'deletionTimestamp',
  'deletionGracePeriodSeconds',
]

export function normalise(resource: Resource): ValueMap {
  const body = mapIn(withoutNulls(objectOf(resource)))
  const metadata = mapIn(body, 'metadata')
  for (const field of SERVER_METADATA) delete metadata[field]
  for (const key of [LAST_APPLIED, RELEASE]) delete mapIn(metadata, 'annotations')[key]
  // On a custom resource, an empty map moves the resourceVersion at every apply.
  dropEmptyMaps(metadata)
  if (isBuiltIn(resource.groupKind)) delete body['status']
  // The aggregation controller owns these.
  if (resource.groupKind === 'ClusterRole.rbac.authorization.k8s.io' && body['aggregationRule'])
    delete body['rules']
  // The server never removes a key that was sent as `stringData`.
  return resource.groupKind === 'Secret' ? foldStringData(body) : body
}

/** To the server a null is a value: `cpu: null` would become "0". Among scalars it holds a place, and stays. */
function withoutNulls(value: Value): Value {
  if (Array.isArray(value)) {
    const holdsPlaces = value.some((item) => item !== null && !isMap(item))
    return value.filter((item) => holdsPlaces || item !== null).map(withoutNulls)
  }
  if (!isMap(value)) return value
  const kept: ValueMap = {}
  for (const [key, item] of Object.entries(value)) if (item !== null) setKey(kept, key, withoutNulls(item))
  return kept
}
