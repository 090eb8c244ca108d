// Reads a definition's schema. It is plain data as the user wrote it, so nothing in it is taken on trust.
import { getIn, isMap, type Value, type ValueMap } from '../../yaml/values.ts'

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
