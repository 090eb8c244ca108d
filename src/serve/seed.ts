// Fills a store with the objects of a stream.
import { randomUUID } from 'node:crypto'
import type { Notices } from '../base/errors.ts'
import { foldStringData } from '../kube/config-data.ts'
import { groupOf, splitGroupKind, versionOf } from '../kube/identity.ts'
import { Catalog, currentGroupKind, guessPlural } from '../kube/kinds.ts'
import { metadataOf } from '../kube/metadata.ts'
import type { Resource } from '../kube/resource.ts'
import { objectOf } from '../kube/write.ts'
import { mapIn, type ValueMap } from '../yaml/values.ts'
import { Store } from './store.ts'

/** Fixed, so that the same stream always gives the same answers. */
const CREATED = '2024-01-01T00:00:00Z'

export function storeOf(resources: readonly Resource[], { warn }: Notices): Store {
  const store = new Store()
  store.setMaxListeners(0)
  const catalog = new Catalog(resources)
  const namespaces = new Set(['default'])
  const load = (groupKind: string, object: ValueMap, place: ValueMap): void => {
    const { namespace: _, ...given } = mapIn(object, 'metadata')
    const filled = {
      uid: given['uid'] ?? randomUUID(),
      creationTimestamp: given['creationTimestamp'] ?? CREATED,
    }
    store.load(groupKind, { ...object, metadata: { ...given, ...place, ...filled, resourceVersion: '1' } })
  }

  for (const resource of resources.filter(({ isObject }) => isObject)) {
    const groupKind = currentGroupKind(resource.groupKind)
    const { namespaced } = catalog.scope(groupKind)
    const namespace = namespaced ? (resource.namespace ?? 'default') : undefined
    const name =
      resource.name || `${resource.textAt(['metadata', 'generateName']) ?? ''}${randomUUID().slice(0, 5)}`
    if (store.get(groupKind, namespace, name)) {
      warn?.({
        where: resource.where(),
        what: 'it is a duplicate, and replaces the earlier one',
        hint: 'Remove or rename one.',
      })
    }
    if (!catalog.find(groupKind)) addKind(store, resource, namespaced)
    if (namespace) namespaces.add(namespace)
    const object = objectOf(resource)
    load(groupKind, groupKind === 'Secret' ? foldStringData(object) : object, {
      name,
      ...(namespace && { namespace }),
    })
  }
  for (const existing of store.list('Namespace')) namespaces.delete(metadataOf(existing, 'name'))
  for (const name of namespaces)
    load('Namespace', { apiVersion: 'v1', kind: 'Namespace', status: { phase: 'Active' } }, { name })
  return store
}

/** A kind that has no definition in the stream is served in the versions that its objects have. */
function addKind(store: Store, { groupKind, apiVersion }: Resource, namespaced: boolean): void {
  const { kind } = splitGroupKind(groupKind)
  const versions = new Set([...(store.kinds.get(groupKind)?.versions ?? []), versionOf(apiVersion)])
  store.kinds.set(groupKind, {
    group: groupOf(apiVersion),
    kind,
    plural: guessPlural(kind),
    namespaced,
    versions: [...versions],
  })
}
