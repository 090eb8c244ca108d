// An object as the server stores it: without nulls, and with the defaults that clients count on.
import { randomInt } from 'node:crypto'
import { withHeader, type Api } from '../kube/api.ts'
import { foldStringData } from '../kube/config-data.ts'
import { defaultOf, DEFAULTS } from '../kube/defaults.ts'
import { dropEmptyMaps, metadataOf } from '../kube/metadata.ts'
import { fieldSchema, type Schema } from '../kube/schema.ts'
import { getIn, isMap, mapIn, setIn, setKey, type Value, type ValueMap } from '../yaml/values.ts'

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
}
/** More of the same, which the shared table lacks because `neat` keeps them. */
const ALSO: Partial<Record<string, ValueMap>> = {
  'core.v1.Secret': { type: 'Opaque' },
  'apps.v1.StatefulSetUpdateStrategy': { type: 'RollingUpdate' },
  'scheduling.v1.PriorityClass': { preemptionPolicy: 'PreemptLowerPriority' },
}

export const rootSchemaOf = (api: Api): Schema => api.schema ?? withHeader({})

export const now = (): string => new Date().toISOString().replace(/\.\d+/, '')

export function generatedName(prefix: string): string {
  const letters = 'bcdfghjklmnpqrstvwxz2456789'
  return prefix.slice(0, 58) + Array.from({ length: 5 }, () => letters[randomInt(letters.length)]).join('')
}

/** What a client asks for, without what means nothing. */
export function tidied(api: Api, given: ValueMap): ValueMap {
  const object = api.groupKind === 'Secret' ? foldStringData(given) : given
  const tidy = eachMap(object, rootSchemaOf(api), (map, schema) => {
    for (const key of Object.keys(map).filter((name) => map[name] === null)) {
      const field = fieldSchema(schema, key)
      if (field && !('nullable' in field)) delete map[key]
    }
    if (schema.$ref === 'meta.v1.ObjectMeta') dropEmptyMaps(map)
  })
  return mapIn(tidy)
}

export function normalised(api: Api, given: ValueMap): ValueMap {
  const fill = (map: ValueMap, schema: Schema): void => {
    const type = schema.$ref ?? ''
    const usual: [string, Value | undefined][] = [
      ...(COUNTED_ON[type] ?? []).map((key): [string, Value | undefined] => [
        key,
        defaultOf(DEFAULTS[type]?.[key] ?? null, map, api.kind.kind),
      ]),
      ...Object.entries(ALSO[type] ?? {}),
      // Only definitions state their defaults.
      ...(type ? [] : Object.entries(mapIn(schema as ValueMap, 'properties'))).map(
        ([key, field]): [string, Value | undefined] => [key, getIn(field, ['default'])],
      ),
    ]
    for (const [key, value] of usual) {
      if (value !== undefined && value !== null && !Object.hasOwn(map, key)) setKey(map, key, value)
    }
  }
  const object = eachMap(tidied(api, given), rootSchemaOf(api), fill)
  const label = ['metadata', 'labels', 'kubernetes.io/metadata.name']
  const hasRoom = api.groupKind === 'Namespace' && isMap(getIn(object, label.slice(0, 2)) ?? {})
  return mapIn(hasRoom ? setIn(object, label, metadataOf(object, 'name')) : object)
}

/** A copy in which `edit` has changed each map that has a schema, the outer ones first. */
function eachMap(
  value: Value,
  schema: Schema | undefined,
  edit: (map: ValueMap, schema: Schema) => void,
): Value {
  if (!schema) return value
  if (Array.isArray(value)) return value.map((item) => eachMap(item, fieldSchema(schema, 0), edit))
  if (!isMap(value)) return value
  const map = { ...value }
  edit(map, schema)
  for (const [key, item] of Object.entries(map))
    setKey(map, key, eachMap(item, fieldSchema(schema, key), edit))
  return map
}

/** The paths of the fields that a schema does not have. */
export function unknownFields(value: Value, schema: Schema | undefined, path = ''): string[] {
  if (!schema) return []
  if (Array.isArray(value))
    return value.flatMap((item, at) => unknownFields(item, fieldSchema(schema, at), `${path}[${at}]`))
  const isOpen =
    !schema.properties ||
    schema.additionalProperties ||
    schema['x-kubernetes-preserve-unknown-fields'] ||
    'x-kubernetes-embedded-resource' in schema
  return Object.entries(mapIn(value)).flatMap(([key, item]) => {
    const [field, below] = [fieldSchema(schema, key), path ? `${path}.${key}` : key]
    return field || isOpen ? unknownFields(item, field, below) : [below]
  })
}
