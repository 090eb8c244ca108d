// An object as the server stores it: without nulls, and with the defaults that clients count on.
import { foldStringData } from '../kube/object/config-data.ts'
import { dropEmptyMaps, metadataOf } from '../kube/object/metadata.ts'
import { withHeader, type Api } from '../kube/schema/api.ts'
import { defaultOf, DEFAULTS, OWN_DEFAULTS } from '../kube/schema/defaults.ts'
import { fieldSchema, type Schema } from '../kube/schema/schema.ts'
import { fillDefaults } from '../kube/schema/structural.ts'
import { getIn, isMap, mapIn, setIn, setKey, type Value, type ValueMap } from '../yaml/value/values.ts'
import { eachMap } from '../kube/schema/admitted.ts'

type Default = Parameters<typeof defaultOf>[0]

/** kubectl crashes or misreports without these, since no real server leaves them out. */
const COUNTED_ON: Partial<Record<string, string[]>> = {
  'apps.v1.DeploymentSpec': ['replicas', 'strategy'],
  'apps.v1.DeploymentStrategy': ['type'],
  'apps.v1.StatefulSetSpec': ['replicas', 'updateStrategy'],
  'apps.v1.DaemonSetSpec': ['updateStrategy'],
  'apps.v1.DaemonSetUpdateStrategy': ['type'],
  'apps.v1.ReplicaSetSpec': ['replicas'],
  'core.v1.ReplicationControllerSpec': ['replicas'],
  'core.v1.ServiceSpec': ['type'],
  'core.v1.ServicePort': ['protocol', 'targetPort'],
  'core.v1.ContainerPort': ['protocol'],
  'core.v1.Probe': ['timeoutSeconds', 'periodSeconds', 'successThreshold', 'failureThreshold'],
  'core.v1.HTTPGetAction': ['scheme'],
  'core.v1.GRPCAction': ['service'],
  'core.v1.ServiceAccountTokenProjection': ['expirationSeconds'],
}

export const rootSchemaOf = (api: Api): Schema => api.schema ?? withHeader({})

/** What a client asks for, without what means nothing. */
export function tidied(api: Api, given: ValueMap): ValueMap {
  const object = api.groupKind === 'Secret' ? foldStringData(given) : given
  const tidy = eachMap(object, rootSchemaOf(api), (map, schema) => {
    for (const key of Object.keys(map).filter((name) => map[name] === null)) {
      const field = fieldSchema(schema, key)
      if (field && getIn(field as Value, ['nullable']) !== true) delete map[key]
    }
    if (schema.$ref === 'meta.v1.ObjectMeta') dropEmptyMaps(map)
  })
  return mapIn(tidy)
}

function defaultsOf({ $ref: type = '' }: Schema): [key: string, usual: Default][] {
  const shared = (COUNTED_ON[type] ?? []).map((key): [string, Default] => [
    key,
    DEFAULTS[type]?.[key] ?? null,
  ])
  return [...shared, ...Object.entries(OWN_DEFAULTS[type] ?? {})]
}

export function normalised(api: Api, given: ValueMap): ValueMap {
  const fill = (map: ValueMap, schema: Schema): void => {
    for (const [key, usual] of defaultsOf(schema)) {
      const value = Object.hasOwn(map, key) ? null : (defaultOf(usual, map, api.kind.kind) ?? null)
      if (value !== null) setKey(map, key, value)
    }
  }
  const object = eachMap(tidied(api, given), rootSchemaOf(api), fill)
  if (api.kind.crd) fillDefaults(object, mapIn(api.definition, 'schema', 'openAPIV3Schema'))
  const label = ['metadata', 'labels', 'kubernetes.io/metadata.name']
  const hasRoom = api.groupKind === 'Namespace' && isMap(getIn(object, label.slice(0, 2)) ?? {})
  return mapIn(hasRoom ? setIn(object, label, metadataOf(object, 'name')) : object)
}
