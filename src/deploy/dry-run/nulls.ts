// Only its CRD tells which nulls of a custom object are values.
import { remember } from '../../base/collections.ts'
import type { Client } from '../../cluster/client.ts'
import type { Discovery } from '../../cluster/discovery.ts'
import { definitionOf } from '../../cluster/served-kinds.ts'
import { isBuiltIn } from '../../kube/kinds/kinds.ts'
import { CRD, versionOf } from '../../kube/object/identity.ts'
import { objectOf } from '../../kube/stream/write.ts'
import { listIn, mapIn, textIn, type Value } from '../../yaml/value/values.ts'
import { crdNameOf } from '../live/kinds.ts'
import { hasNulls, normalise } from '../manifests/normalise.ts'
import type { PlacedManifest } from '../model/plan.ts'

/** The manifests, with the nulls of free-form and nullable fields put back. */
export async function withCustomNulls(
  client: Client,
  discovery: Discovery,
  all: PlacedManifest[],
): Promise<PlacedManifest[]> {
  const crds = new Map<string, Promise<Value | undefined>>()
  const restored = async (manifest: PlacedManifest): Promise<PlacedManifest> => {
    const { groupKind, resource, endpoint, body, apiVersion } = manifest
    if (isBuiltIn(groupKind) || !hasNulls({ ...objectOf(resource), metadata: {}, status: {} }))
      return manifest
    const crd = await remember(
      crds,
      groupKind,
      async () =>
        all.find((one) => one.groupKind === CRD && one.name === crdNameOf(endpoint))?.body ??
        definitionOf(client, discovery.versionsOf(groupKind)),
    )
    const version = listIn(crd, 'spec', 'versions').find(
      (one) => textIn(one, 'name') === versionOf(apiVersion),
    )
    return {
      ...manifest,
      body: {
        ...normalise(resource, mapIn(version, 'schema', 'openAPIV3Schema')),
        metadata: mapIn(body, 'metadata'),
      },
    }
  }
  return Promise.all(all.map(restored))
}
