// Reads a definition's schema. It is plain data as the user wrote it, so nothing in it is taken on trust.
import { getIn, isMap, mapIn, setKey, type Value, type ValueMap } from '../../yaml/value/values.ts'

/** Whether one of the `x-kubernetes-` switches is on. */
export function isOn(schema: Value | undefined, name: string): boolean {
  return getIn(schema, [`x-kubernetes-${name}`]) === true
}

/** The schema of a key or an item. */
export function innerSchema(schema: Value | undefined, step: string | number): ValueMap | undefined {
  const inner =
    typeof step === 'number'
      ? getIn(schema, ['items'])
      : (getIn(schema, ['properties', step]) ?? getIn(schema, ['additionalProperties']))
  return isMap(inner) ? inner : undefined
}

/** Changes the value in place. A null that the schema does not allow counts as nothing, so it is dropped or gets the default. */
export function fillDefaults(value: Value | undefined, schema: ValueMap): void {
  const filled = (item: Value | undefined, inner: ValueMap | undefined): Value | undefined => {
    const isAbsent = item === undefined || (item === null && inner && inner['nullable'] !== true)
    const result = isAbsent ? structuredClone(inner?.['default'] ?? undefined) : item
    if (inner) fillDefaults(result, inner)
    return result
  }
  if (Array.isArray(value))
    for (const [index, item] of value.entries())
      value[index] = filled(item, innerSchema(schema, index)) ?? null
  if (!isMap(value)) return
  for (const key of new Set([...Object.keys(value), ...Object.keys(mapIn(schema, 'properties'))])) {
    const result = filled(getIn(value, [key]), innerSchema(schema, key))
    if (result === undefined) delete value[key]
    else setKey(value, key, result)
  }
}
