import { getIn, isFilled, isMap, mapIn, type Value, type ValueMap } from '../../yaml/value/values.ts'
import { guessPlural } from '../kinds/kinds.ts'
import { splitGroupKind } from '../object/identity.ts'
import { Resource } from '../object/resource.ts'

// A JSON schema of a custom kind, as catalogues publish them, turned back into a CustomResourceDefinition.

const DEEPEST = 40

export function definitionFrom(
  groupKind: string,
  schemas: ReadonlyMap<string, ValueMap>,
  isNamespaced: boolean,
): Resource {
  const { group, kind } = splitGroupKind(groupKind)
  const plural = guessPlural(kind)
  const versions = [...schemas].map(([name, schema]) => ({
    name,
    served: true,
    schema: isFilled(schema) ? { openAPIV3Schema: structural(schema, schema, []) } : null,
  }))
  const spec = { group, scope: isNamespaced ? 'Namespaced' : 'Cluster', names: { kind, plural }, versions }
  return Resource.from(
    {
      apiVersion: 'apiextensions.k8s.io/v1',
      kind: 'CustomResourceDefinition',
      metadata: { name: `${plural}.${group}` },
      spec,
    },
    '--schemas',
  )
}

/** A JSON schema allows any field unless it says otherwise, and a definition none. `trail` has the references that led here. */
function structural(given: Value, root: ValueMap, trail: readonly string[]): ValueMap {
  const { $ref, description: _, additionalProperties, ...schema } = mapIn(given)
  if (typeof $ref === 'string') {
    const target =
      $ref.startsWith('#/') && !trail.includes($ref) && trail.length < DEEPEST
        ? getIn(root, $ref.split('/').slice(1))
        : undefined
    return structural(target ?? {}, root, [...trail, $ref])
  }
  const inner = (value: Value): ValueMap => structural(value, root, trail)
  const types = [schema['type'] ?? []].flat()
  const [type, another] = types.filter((one) => one !== 'null')
  for (const key of ['type', 'definitions', '$defs']) delete schema[key]
  const { properties, items } = schema
  return {
    ...schema,
    ...(type !== undefined && another === undefined && { type }),
    ...(types.includes('null') && { nullable: true }),
    ...(isMap(properties) && {
      properties: Object.fromEntries(Object.entries(properties).map(([key, value]) => [key, inner(value)])),
    }),
    ...(isMap(items) && { items: inner(items) }),
    ...(isMap(additionalProperties) && { additionalProperties: inner(additionalProperties) }),
    ...((additionalProperties ?? true) === true &&
      type !== 'array' && { 'x-kubernetes-preserve-unknown-fields': true }),
  }
}
