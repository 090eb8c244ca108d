// Apply, create, replace and delete. An apply replaces the whole object: fields have no separate owners here.
import { randomUUID } from 'node:crypto'
import { foldStringData } from '../kube/config-data.ts'
import { metadataOf } from '../kube/metadata.ts'
import {
  equal,
  getIn,
  isMap,
  listIn,
  mapIn,
  numberIn,
  textIn,
  type Value,
  type ValueMap,
} from '../yaml/values.ts'
import { healthyStatus } from './controllers.ts'
import { existing } from './reads.ts'
import type { Answer, Route } from './route.ts'
import { notFound, Refusal } from './status.ts'
import type { Store } from './store.ts'

/** Long enough to see a workload become ready. */
const ROLLOUT = 300

export function save(store: Store, route: Route, verb: 'apply' | 'create' | 'update', body: Value): Answer {
  if (!isMap(body) || body['kind'] !== route.kind.kind)
    throw new Refusal(400, `the body is not a ${route.kind.kind}`)
  const { groupKind, namespace } = route
  const prefix = metadataOf(body, 'generateName')
  const name = metadataOf(body, 'name') || route.name || (prefix && prefix + randomUUID().slice(0, 5))
  if (!name) throw new Refusal(422, 'metadata.name: Required value', {}, 'Invalid')
  if (
    name !== (route.name ?? name) ||
    (namespace && (metadataOf(body, 'namespace') || namespace) !== namespace)
  ) {
    throw new Refusal(400, 'the name or namespace of the object does not match the URL')
  }
  if (namespace && !store.get('Namespace', undefined, namespace))
    throw notFound({ plural: 'namespaces', group: '' }, namespace)
  const old = verb === 'update' ? existing(store, route) : store.get(groupKind, namespace, name)
  if (old && verb === 'create')
    throw new Refusal(409, `${route.kind.plural} "${name}" already exists`, { name }, 'AlreadyExists')
  if (old) checkPreconditions(old, mapIn(body, 'metadata'))

  const manager = route.query.get('fieldManager') ?? 'unknown'
  const operation = verb === 'apply' ? 'Apply' : 'Update'
  const owner = { manager, operation, apiVersion: route.apiVersion, fieldsType: 'FieldsV1', fieldsV1: {} }
  const object = successor(old, groupKind === 'Secret' ? foldStringData(body) : body, {
    name,
    ...(namespace && { namespace }),
    managedFields: [owner],
  })
  const code = old ? 200 : 201
  if (route.query.has('dryRun') || equal(old, object)) return { code, body: object }
  const stored = store.put(groupKind, object)
  setTimeout(
    () => settle(store, groupKind, stored),
    getIn(stored, ['spec', 'template']) ? ROLLOUT : 0,
  ).unref()
  return { code, body: stored }
}

/** The new object, with what the server keeps of the old. */
function successor(old: ValueMap | undefined, given: ValueMap, own: ValueMap): ValueMap {
  const { namespace: _, resourceVersion: __, ...metadata } = mapIn(given, 'metadata')
  const generation =
    (numberIn(old, 'metadata', 'generation') ?? 0) + Number(!old || !equal(old['spec'], given['spec']))
  const kept = {
    uid: textIn(old, 'metadata', 'uid') ?? randomUUID(),
    creationTimestamp:
      textIn(old, 'metadata', 'creationTimestamp') ?? new Date().toISOString().replace(/\.\d+/, ''),
    ...(old && { resourceVersion: metadataOf(old, 'resourceVersion') }),
    ...(given['spec'] !== undefined && { generation }),
  }
  return {
    ...given,
    metadata: { ...metadata, ...own, ...kept },
    ...(old?.['status'] !== undefined && { status: old['status'] }),
  }
}

function settle(store: Store, groupKind: string, written: ValueMap): void {
  const object = store.get(groupKind, metadataOf(written, 'namespace'), metadataOf(written, 'name'))
  const status = object && healthyStatus(groupKind, object)
  if (status && !equal(status, object['status'])) store.put(groupKind, { ...object, status })
}

function checkPreconditions(object: ValueMap, expected: ValueMap): void {
  for (const name of ['uid', 'resourceVersion']) {
    const wanted = textIn(expected, name)
    if (wanted && wanted !== metadataOf(object, name))
      throw new Refusal(409, `the object has been modified: its ${name} differs`)
  }
}

export function remove(store: Store, route: Route, options: Value): Answer {
  const object = existing(store, route)
  checkPreconditions(object, mapIn(options, 'preconditions'))
  if (!route.query.has('dryRun') && listIn(options, 'dryRun').length === 0)
    store.remove(route.groupKind, object)
  const details = {
    name: metadataOf(object, 'name'),
    kind: route.kind.plural,
    uid: metadataOf(object, 'uid'),
  }
  return { code: 200, body: { kind: 'Status', apiVersion: 'v1', metadata: {}, status: 'Success', details } }
}
