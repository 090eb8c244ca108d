// Fills a store with the objects of a stream.
import { randomUUID } from 'node:crypto'
import type { Notices } from '../base/errors.ts'
import { apiOf, undefinedKinds } from '../kube/api.ts'
import { CRD, versionOf } from '../kube/identity.ts'
import { Catalog, currentGroupKind } from '../kube/kinds.ts'
import { metadataOf } from '../kube/metadata.ts'
import type { Resource } from '../kube/resource.ts'
import { objectOf } from '../kube/write.ts'
import { mapIn, type ValueMap } from '../yaml/values.ts'
import { healthyStatus } from './controllers.ts'
import { generatedName, normalised } from './normalise.ts'
import { Store } from './store.ts'

/** Fixed, so that the same stream always gives the same answers. */
const CREATED = '2024-01-01T00:00:00Z'

export function storeOf(resources: readonly Resource[], { warn }: Notices): Store {
  const store = new Store()
  store.setMaxListeners(0)
  const catalog = new Catalog(resources)
  for (const kind of undefinedKinds(resources, catalog)) store.define(kind)
  const namespaces = new Set(['default'])
  const load = (groupKind: string, given: ValueMap, version: string, place: ValueMap): void => {
    const kind = catalog.find(groupKind) ?? store.kinds.get(groupKind)
    const { namespace: _, ...metadata } = mapIn(given, 'metadata')
    const filled = {
      uid: metadata['uid'] ?? randomUUID(),
      creationTimestamp: metadata['creationTimestamp'] ?? CREATED,
    }
    const object: ValueMap = {
      ...given,
      metadata: { ...metadata, ...place, ...filled, resourceVersion: '1' },
    }
    // The server itself makes these two usable. The status of anything else is whatever the stream says.
    if (groupKind === 'Namespace' || groupKind === CRD)
      object['status'] = { ...mapIn(given, 'status'), ...healthyStatus(groupKind, object) }
    store.load(groupKind, kind ? normalised(apiOf(kind, version), object) : object)
  }

  for (const resource of resources.filter(({ isObject }) => isObject)) {
    const groupKind = currentGroupKind(resource.groupKind)
    const { namespaced } = catalog.scope(groupKind)
    const namespace = namespaced ? (resource.namespace ?? 'default') : undefined
    const name = resource.name || generatedName(resource.textAt(['metadata', 'generateName']) ?? '')
    if (store.get(groupKind, namespace, name)) {
      warn?.({
        where: resource.where(),
        what: 'it is a duplicate, and replaces the earlier one',
        hint: 'Remove or rename one.',
      })
    }
    if (namespace) namespaces.add(namespace)
    load(groupKind, objectOf(resource), versionOf(resource.apiVersion), {
      name,
      ...(namespace && { namespace }),
    })
  }
  for (const existing of store.list('Namespace')) namespaces.delete(metadataOf(existing, 'name'))
  for (const name of namespaces) load('Namespace', { apiVersion: 'v1', kind: 'Namespace' }, 'v1', { name })
  return store
}
