// Only its CRD tells which nulls of a custom object are values.
import { isBuiltIn } from '../../kube/kinds/kinds.ts'
import { objectOf } from '../../kube/stream/write.ts'
import { mapIn } from '../../yaml/value/values.ts'
import { hasNulls, normalise } from '../manifests/normalise.ts'
import type { PlacedManifest } from '../model/plan.ts'
import { Schemas } from './schemas.ts'

/** The manifests, with the nulls of free-form and nullable fields put back. */
export async function withCustomNulls(schemas: Schemas, all: PlacedManifest[]): Promise<PlacedManifest[]> {
  const restored = async (manifest: PlacedManifest): Promise<PlacedManifest> => {
    const { groupKind, resource, body } = manifest
    if (isBuiltIn(groupKind) || !hasNulls({ ...objectOf(resource), metadata: {}, status: {} }))
      return manifest
    return {
      ...manifest,
      body: { ...normalise(resource, await schemas.ofCustom(manifest)), metadata: mapIn(body, 'metadata') },
    }
  }
  return Promise.all(all.map(restored))
}
