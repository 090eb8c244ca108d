import { type Catalog, isBuiltIn } from '../../kube/kinds/kinds.ts'
import { isLive, isMadeByCluster, lastApplied } from '../../kube/live/provenance.ts'
import { LAST_APPLIED, RELEASE } from '../../kube/object/annotations.ts'
import { CRD } from '../../kube/object/identity.ts'
import { dropEmptyMaps } from '../../kube/object/metadata.ts'
import type { Resource } from '../../kube/object/resource.ts'
import { defaultOf, DEFAULTS } from '../../kube/schema/defaults.ts'
import { fieldSchema, type Schema, schemasOf } from '../../kube/schema/schema.ts'
import type { EditOptions } from '../../kube/select/selection.ts'
import { withoutListMetadata } from '../../kube/stream/lists.ts'
import {
  equal,
  getIn,
  isCollection,
  isFilled,
  isMap,
  mapIn,
  type Value,
  type ValueMap,
} from '../../yaml/value/values.ts'
import { each, type Transform } from '../transform.ts'
import { isHelmRecord, untie } from './export.ts'
import { CLEANERS } from './neat-additions.ts'

export interface NeatOptions extends EditOptions {
  /** Keep only what can be restored: nothing that a controller or a cluster makes, and no tool's records or marks. */
  export?: boolean | undefined
}

const SERVER_ANNOTATIONS = [
  LAST_APPLIED,
  RELEASE,
  'deployment.kubernetes.io/revision',
  'deprecated.daemonset.template.generation',
]
/** In these, even an empty list that means nothing to the server says something to a reader. */
const KEEP_EMPTIES = new Set([CRD, 'NetworkPolicy.networking.k8s.io'])

/** Takes out what the cluster added to an object, and nothing that would change its meaning. */
export function neat(options: NeatOptions = {}): Transform {
  const clean = each(options, ({ catalog }) => ({
    edit: (resource) => resource.with([], tidied(resource, catalog, options)),
  }))
  return async function* (resources) {
    const kept = async function* (): AsyncGenerator<Resource> {
      for await (const resource of resources) {
        if (!(options.export && resource.isObject && (isMadeByCluster(resource) || isHelmRecord(resource))))
          yield withoutListMetadata(resource)
      }
    }
    yield* clean(kept())
  }
}

function tidied(resource: Resource, catalog: Catalog, options: NeatOptions): Value {
  const [original, { status: _, ...object }] = [mapIn(resource.get()), mapIn(resource.get())]
  const { groupKind } = resource
  if (isMap(object['metadata'])) object['metadata'] = ownMetadata(object['metadata'], original)
  CLEANERS.get(groupKind)?.(mapIn(object, 'spec'), object, original)
  if (options.export) untie(groupKind, object)
  if (isBuiltIn(groupKind) && !KEEP_EMPTIES.has(groupKind))
    dropDefaults(object, schemasOf(resource, catalog)([])[0], resource.kind)
  dropEmptyMaps(mapIn(object, 'metadata'))
  return object
}

function ownMetadata(metadata: ValueMap, original: ValueMap): ValueMap {
  for (const key of SERVER_ANNOTATIONS) delete mapIn(metadata, 'annotations')[key]
  // On a live object, finalizers are the controllers' unless its author listed them.
  const finalizers = isLive(original)
    ? getIn(lastApplied(original), ['metadata', 'finalizers'])
    : metadata['finalizers']
  const isGenerated = metadata['name'] !== undefined && metadata['ownerReferences'] !== undefined
  const kept = ['name', 'namespace', 'labels', 'annotations', ...(isGenerated ? [] : ['generateName'])]
  return {
    ...Object.fromEntries(Object.entries(metadata).filter(([key]) => kept.includes(key))),
    ...(finalizers && { finalizers }),
  }
}

function dropDefaults(value: Value, schema: Schema | undefined, kind: string): void {
  if (Array.isArray(value)) for (const item of value) dropDefaults(item, fieldSchema(schema, 0), kind)
  if (!isMap(value) || !schema?.properties) return
  for (const [key, item] of Object.entries(value)) {
    const inner = fieldSchema(schema, key)
    dropDefaults(item, inner, kind)
    // The server cannot tell an empty list or dictionary from none. An empty struct, such as `emptyDir: {}`, it can.
    const isContainer = inner?.type === 'array' || inner?.additionalProperties !== undefined
    if (isContainer && isCollection(item) && !isFilled(item) && !schema.required?.includes(key))
      delete value[key]
  }
  for (const [key, usual] of Object.entries(DEFAULTS[schema.$ref ?? ''] ?? {})) {
    if (key in value && equal(value[key], defaultOf(usual, value, kind))) delete value[key]
  }
}
